"""The daemon's answers, laid out for a terminal."""

import datetime
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ..terminal import grid, plain

_BARS = " ▁▂▃▄▅▆▇█"


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {n:,}" for name, n in counts.items() if n) or "none"


def _source(source: dict[str, Any]) -> str:
    state = f"silent for {source['quiet_seconds']:.0f} s" if source["silent"] else "active"
    link = ", not connected" if source["connected"] is False else ""
    return f"{source['endpoint']}: {source['messages']:,} messages, {state}{link}"


def _beam(reply: dict[str, Any]) -> str:
    return f"{', '.join(reply['beam'][:16])} (by {reply['reason']})" if reply["beam"] else "resting"


def status_view(status: dict[str, Any]) -> RenderableType:
    tables, journal, latency = status["tables"], status["journal"], status["latency_seconds"]
    uptime = datetime.timedelta(seconds=round(status["uptime_seconds"]))
    rows = [
        ("daemon", f"pid {status['pid']}, up {uptime}"),
        ("tables", f"{tables['path']} ({tables['index']}{', predicting' if tables['predict'] else ''})"),
        ("cycle", f"{status['cycle']:,}, at {status['cycles_per_second']:,.1f} a second"),
        ("beam", _beam(status)),
        ("targets", f"{status['targets']:,}"),
        ("latency", ", ".join(f"{k} {v * 1e6:,.0f} us" for k, v in latency.items() if v is not None) or "-"),
        ("journal", f"{journal['bytes'] / 1e6:,.1f} MB" + (", suspended" if journal["error"] else "")),
        ("accepted", _counted(status["accepted"])),
        ("refused", _counted(status["refused"])),
        ("events", _counted(status["counters"])),
        *(("source", _source(source)) for source in status["sources"]),
        *(("lost", f"{s['lost']:,} from {name}") for name, s in status["senders"].items() if s["lost"]),
    ]
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    table.add_row("health", Text("healthy", "green") if status["healthy"] else Text("DEGRADED", "bold red"))
    for fault in status["faults"]:
        table.add_row("fault", plain(fault, "red"))
    for name, text in rows:
        table.add_row(name, plain(text))
    return table


def _belief(belief: list[float]) -> str:
    if len(belief) <= 4:
        return " ".join(f"{chance:.2f}" for chance in belief)
    width = -(-len(belief) // 16)
    sums = [sum(belief[at : at + width]) for at in range(0, len(belief), width)]
    bars = "".join(_BARS[round(min(total, 1) * 8)] for total in sums)
    return f"|{bars}|"


def targets_view(reply: dict[str, Any]) -> RenderableType:
    targets = reply["targets"]
    bounded = any(row["due"] is not None for row in targets)
    rows = [
        [
            ("> " if row["target"] in reply["beam"] else "  ") + row["target"],
            row["model"],
            f"{row['index']:.6g}",
            f"{row['offset']:g}",
            f"{row['position']:.4g}",
            "never" if row["age"] is None else f"{row['age']:,} ago",
            *(["-" if row["due"] is None else f"{row['due'] - reply['cycle']:+,}"] if bounded else []),
            _belief(row["belief"]),
        ]
        for row in targets
    ]
    header = ["  target", "model", "index", "offset", "position", "last look", *["due"] * bounded, "belief"]
    caption = f"Cycle {reply['cycle']:,}, beam: {_beam(reply)}."
    return Group(
        plain(f"{caption} Showing {len(targets):,} of {reply['count']:,} targets."),
        grid(header, rows, left=(0, 1, len(header) - 1)),
    )
