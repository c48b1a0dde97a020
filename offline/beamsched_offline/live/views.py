"""The daemon's answers, laid out for a terminal."""

import datetime
import math
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ..terminal import clock_time, grid, plain
from .classes import alerts_views, class_text
from .sensors import sensors_views

_BARS = " ▁▂▃▄▅▆▇█"
_MOST_CLOCKS = 8


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {n:,}" for name, n in counts.items() if n) or "none"


def _source(source: dict[str, Any]) -> str:
    state = f"silent for {source['quiet_seconds']:.0f} s" if source["silent"] else "active"
    link = ", not connected" if source["connected"] is False else ""
    return f"{source['endpoint']}: {source['messages']:,} messages, {state}{link}"


def _pauses(seconds: dict[str, float]) -> str:
    lately, ever = seconds["last_minute"] * 1e3, seconds["longest"] * 1e3
    return f"up to {lately:,.1f} ms in the last minute, and {ever:,.1f} ms since the start"


def _beam(reply: dict[str, Any]) -> str:
    if reply["reason"] == "rest":
        return "resting"
    return f"{', '.join(reply['beam'][:16]) or 'searching'} (by {reply['reason']})"


def _search(search: dict[str, Any]) -> list[tuple[str, str]]:
    shares = ", ".join(f"{share:.0%} {purpose}" for purpose, share in search["shares"].items())
    prices = "; ".join(
        ", ".join(f"{price:.3g} {purpose}" for purpose, price in look.items())
        for look in search["prices"][:4]
    )
    tracks = f"{search['confirmed']:,} confirmed, {search['tentative']:,} tentative"
    false, new = search["false_plots"], 60 * search["new_targets"]
    return [
        ("tracks", f"{tracks}, about {search['unseen']:,.1f} unseen"),
        ("looks", f"{shares}; {search['in_flight']:,} in flight"),
        ("worth", f"of the open look: {prices}" if prices else "-"),
        ("learned", f"{false:.3g} false plots a look, {new:.3g} new targets a minute"),
    ]


def _quality(found: dict[str, Any]) -> str:
    words = {
        "hit_share": "hits {hit_share:.0%} (expected {expected_hit_share:.0%})",
        "detection": "detection {detection:.2f} (stated {stated_detection:.2f})",
        "outlier_share": "outliers {outlier_share:.0%}",
        "innovation": "innovation {innovation:.1f} (expected 2)",
        "range_error": "errors {range_error:.2g} km and {azimuth_error:.2g}° "
        "(stated {stated_range_error:g} and {stated_azimuth_error:g})",
    }
    parts = [text.format_map(found) for key, text in words.items() if found[key] is not None]
    return ", ".join([f"{found['plots']:,} plots", *parts])


def _bias(bias: dict[str, Any]) -> str:
    basis = "stated" if bias["stated"] else f"from {bias['pairs']:,} pairs"
    return f"{bias['azimuth']:+.3f}°, {bias['range']:+.3f} km, {bias['time']:+.2f} s ({basis})"


def _kernels(kernels: dict[str, Any] | None) -> list[tuple[str, str]]:
    """An older daemon has none."""
    return (
        [("kernels", "compiled" if kernels["compiled"] else f"not compiled: {kernels['why_not']}")]
        if kernels
        else []
    )


def status_view(status: dict[str, Any]) -> RenderableType:
    tables, journal, latency = status["tables"], status["journal"], status["latency_seconds"]
    uptime = datetime.timedelta(seconds=round(status["uptime_seconds"]))
    used = f", used in {status['share_used']:.0%} of recent cycles" if "share_used" in status else ""
    span = (
        f", going back {datetime.timedelta(seconds=round(journal['seconds']))}"
        if "seconds" in journal
        else ""
    )
    biases, sensors = status.get("biases", {}), status.get("sensors", {})
    rows = [
        ("time", clock_time(status["time"])),
        ("daemon", f"pid {status['pid']}, up {uptime}"),
        ("tables", f"{tables['path']} ({tables['index']}{', predicting' if tables['predict'] else ''})"),
        ("cycle", f"{status['cycle']:,}, at {status['cycles_per_second']:,.1f} a second"),
        ("beam", _beam(status) + used),
        *(_search(status["search"]) if "search" in status else [("targets", f"{status['targets']:,}")]),
        ("latency", ", ".join(f"{k} {v * 1e6:,.0f} µs" for k, v in latency.items() if v is not None) or "-"),
        *([("pause", _pauses(status["pause_seconds"]))] if "pause_seconds" in status else []),
        *_kernels(status.get("kernels")),
        ("journal", f"{journal['bytes'] / 1e6:,.1f} MB{span}" + (", suspended" if journal["error"] else "")),
        ("accepted", _counted(status["accepted"])),
        ("refused", _counted(status["refused"])),
        ("events", _counted(status["counters"])),
        *(("source", _source(source)) for source in status["sources"]),
        *((one["role"], f"{name}: {_quality(one)}") for name, one in status.get("quality", {}).items()),
        *(("bias", f"{name}: {_bias(bias)}") for name, bias in biases.items() if name not in sensors),
        *(("lost", f"{s['lost']:,} from {name}") for name, s in status["senders"].items() if s["lost"]),
        *(
            ("clock", f"{name}: {clock['from_radar_seconds']:+,.1f} s from the radar's")
            for name, clock in list(status.get("clocks", {}).items())[-_MOST_CLOCKS:]
            if clock["from_radar_seconds"] is not None
        ),
    ]
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    table.add_row("health", Text("healthy", "green") if status["healthy"] else Text("DEGRADED", "bold red"))
    for fault in status["faults"]:
        table.add_row("fault", plain(fault, "red"))
    for name, text in rows:
        table.add_row(name, plain(text))
    return Group(table, *sensors_views(status))


def _belief(belief: list[float]) -> str:
    if len(belief) <= 4:
        return " ".join(f"{chance:.2f}" for chance in belief)
    width = -(-len(belief) // 16)
    sums = [sum(belief[at : at + width]) for at in range(0, len(belief), width)]
    bars = "".join(_BARS[round(min(total, 1) * 8)] for total in sums)
    return f"|{bars}|"


def _place(row: dict[str, Any], has_sensors: bool) -> list[str]:
    """With several sensors `position` is the range from the first, which would not go with the azimuth."""
    if "east" not in row:
        return ["no plot yet", "-", "-", "-"]
    return [
        f"{math.hypot(row['east'], row['north']) if has_sensors else row['position']:.2f}",
        f"{math.degrees(math.atan2(row['east'], row['north'])) % 360:.1f}",
        f"{math.hypot(*row['velocity']):,.0f}",
        f"{row['error'] * 1e3:,.0f}",
    ]


def _likeliest_mode(row: dict[str, Any], modes: dict[str, list[str]]) -> str:
    chance, name = max(zip(row["belief"], modes[row["model"]], strict=False))
    chance, name = max((chance * (1 - (hovering := row.get("hovering") or 0)), name), (hovering, "hovering"))
    return f"{name} {chance:.0%}"


def _standing(row: dict[str, Any]) -> str:
    return f"{row['existence']:.3f}" + (" confirmed" if row["confirmed"] else "")


def targets_view(reply: dict[str, Any]) -> RenderableType:
    targets, modes = reply["targets"], reply.get("modes")
    searches = any("confirmed" in row for row in targets)
    bounded = any(row["due"] is not None for row in targets)
    has_sensors = any("sensors" in row for row in targets)
    has_classes = any(row.get("classes") for row in targets)
    rows = [
        [
            ("> " if row["target"] in reply["beam"] else "  ") + row["target"],
            _standing(row) if searches else row["model"] + (" (lost)" if row.get("lost") else ""),
            *[class_text(row)] * has_classes,
            f"{row['index']:.{3 if modes else 6}g}",
            f"{row['offset']:g}",
            *(_place(row, has_sensors) if modes else [f"{row['position']:.4g}"]),
            *(["never", "-"] if row["age"] is None else [f"{row['age']:,}", f"{row['seconds'] or 0:,.1f}"]),
            *(["-" if row["due"] is None else f"{row['due'] - reply['cycle']:+,}"] if bounded else []),
            _likeliest_mode(row, modes) if modes else _belief(row["belief"]),
            *([", ".join(row.get("sensors") or ["-"])] if has_sensors else []),
        ]
        for row in targets
    ]
    position = "range, km" if reply.get("in_km") else "position"
    place = ["km", "azimuth°", "m/s", "error, m"] if modes else [position]
    looks = ["age, cycles", "age, s", *["due, cycles"] * bounded]
    header = [
        "  target",
        "existence" if searches else "model",
        *["class"] * has_classes,
        "index",
        "offset",
        *place,
        *looks,
        "mode" if modes else "belief",
        *["sensors"] * has_sensors,
    ]
    when = f" at {clock_time(reply['time'])}" if "time" in reply else ""
    caption = f"Cycle {reply['cycle']:,}{when}, beam: {_beam(reply)}."
    return Group(
        plain(f"{caption} Showing {len(targets):,} of {reply['count']:,} targets."),
        grid(header, rows, left=(0, 1, 1 + has_classes, len(header) - 1 - has_sensors, len(header) - 1)),
        *alerts_views(reply),
    )
