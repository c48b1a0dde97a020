"""How fast the journal grows beside its input, and whether a sound radar ever raises a fault."""

from collections import Counter
from pathlib import Path

from beamsched_protocol.archive import Archive, archives
from beamsched_protocol.messages.wire import pack

from .common import heading, row
from .servers import serving
from .steering import Circles

_LOOKS_A_SECOND, _SWEEP_SECONDS, _SECONDS = 100, 5, 600
_DAY, _CHECK_EVERY = 86_400, 20


def _growth(folder: Path, count: int) -> None:
    circles = Circles(count, 0.1, 1 / _LOOKS_A_SECOND)
    with serving(folder, circles.case()) as server:
        server.join()
        for _ in range(_SECONDS // _SWEEP_SECONDS):
            server.round_trips(_LOOKS_A_SECOND * _SWEEP_SECONDS)
            server.ask("send", topic="reinit", payload=pack(circles.sweep(noisy=True)))
        server.kill()
        server.start()
        recovery = server.first_decision()
    records = [record for path in archives(folder / "journal") for record in Archive(path)]
    seconds = sum(record.kind == b"measurement" for record in records) / _LOOKS_A_SECOND
    taken = sum(len(record.input) for record in records if record.kind not in (b"head", b"part"))
    stored = sum(path.stat().st_size for path in archives(folder / "journal"))
    row(
        f"{count:,}",
        *(f"{size / seconds * _DAY / 1e9:.2f}" for size in (taken, stored)),
        f"{stored / taken:.2f}",
        f"{recovery:.1f}",
    )


def run(folder: Path) -> None:
    heading("The journal", "Tracks", "Input, GB a day", "Archives, GB a day", "Ratio", "Recovery, s")
    for count in (200, 1000):
        _growth(folder / str(count), count)


def run_day(folder: Path) -> None:
    circles, faults = Circles(30), Counter[str]()
    with serving(folder / "day", circles.case()) as server:
        server.join()
        for _ in range(checks := round(_DAY / 0.5 / _CHECK_EVERY)):
            server.round_trips(_CHECK_EVERY)
            server.ask("send", topic="reinit", payload=pack(circles.sweep(noisy=True)))
            faults.update((status := server.ask("status"))["faults"])
    heading(
        "A simulated day of a sound radar",
        "Times that the status was read",
        "Faults seen",
        "Biases at the end",
    )
    row(f"{checks:,}", dict(faults) or "none", status["biases"])
