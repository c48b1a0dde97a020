"""What reading takes and gives, whatever the format."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from msgspec import Struct

from beamsched_protocol.limits import MAX_TARGETS


@dataclass(frozen=True)
class Reading:
    """The user's overrides. Whatever is None is worked out from the file."""

    site: tuple[float, float] | None = None
    # The header to take for a role, such as target or time.
    columns: dict[str, str] = field(default_factory=dict)
    range_unit: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    # Whether to read azimuth, elevation and altitude too.
    directions: bool = False
    altitude_unit: str | None = None


class Sighting(Struct, gc=False):
    """One report of one target, in seconds, km and degrees. With no range and no symbol, it is a miss."""

    line: int
    target: str
    time: float | None
    range: float | None = None
    symbol: int | str | None = None
    azimuth: float | None = None
    elevation: float | None = None
    altitude: float | None = None


class Logged(Struct, gc=False):
    """One message of a JSON Lines log, not yet checked."""

    line: int
    topic: bytes
    fields: dict[str, Any]


class BadRow(Exception):
    """`reason` is the short phrase under which such rows are counted."""

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(f"{reason}: {detail}" if detail else reason)
        self.reason = reason


@dataclass
class Tally:
    """What was taken from a file, and what was left out and why."""

    say: Callable[[str], None] = lambda text: None
    on_bad_row: Callable[[str], None] = lambda text: None
    unit: str = "line"
    left_out: Counter[str] = field(default_factory=Counter)
    first: dict[str, int] = field(default_factory=dict)
    bad_rows: int = 0

    def skip(self, reason: str, line: int | None = None, count: int = 1) -> None:
        """Leave out rows that are normal in such a file."""
        if count:
            self.left_out[reason] += count
            if line is not None:
                self.first.setdefault(reason, line)

    def bad(self, line: int, error: BadRow) -> None:
        self.skip(error.reason, line)
        self.bad_rows += 1
        self.on_bad_row(f"{self.unit} {line}: {error}")

    def summary(self) -> str:
        parts = [
            f"{count:,} {reason}"
            + (f" (first at {self.unit} {self.first[reason]})" if reason in self.first else "")
            for reason, count in self.left_out.most_common()
        ]
        return f"left out {self.left_out.total():,}: {', '.join(parts)}" if parts else "left out none"


class Repeats:
    """Finds, in a stream, a range that came twice, as it does over two redundant networks.

    Symbols are never repeats: two looks within one tick of a coarse clock often give the same symbol.
    """

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._last: dict[str, tuple[float, float]] = {}

    def is_repeat(self, sighting: Sighting) -> bool:
        if sighting.time is None or sighting.range is None:
            return False
        report = sighting.time, sighting.range
        if self._last.get(sighting.target) == report:
            self._tally.skip("duplicates", sighting.line)
            return True
        if len(self._last) > MAX_TARGETS:
            self._last.clear()
        self._last[sighting.target] = report
        return False
