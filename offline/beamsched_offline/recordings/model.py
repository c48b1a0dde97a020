"""What reading takes and gives, whatever the format."""

import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from msgspec import Struct

from beamsched_protocol.earth import Site
from beamsched_protocol.errors import BeamschedError, BeamschedWarning, Refused
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.messages import parse
from beamsched_protocol.messages.definition import Message

NEEDS_SITE = "positions that need --site LAT,LON"
NO_NAMES = "with no track number or address"
# The kinds of report that are left out unless the user asks for them.
NOT_TRAFFIC = (
    *("simulated", "test", "field-monitor", "ghost", "no-detection", "suspect"),
    *("own-ship", "base-station", "navigation-aid"),
)
_WHY_UNUSED = {
    "site": "no position was read, and ranges are from the radar already",
    "altitude_unit": "no column of altitudes was read",
    "angle_unit": "no column of angles was read",
    "range_unit": "no column of ranges was read",
    "radar_sites": "it is for tracking ASTERIX, or for a table that names its sensors and not their places",
}
_FLAGS = {"columns": "column", "radar_sites": "radar-site"}
_MOST_REASONS = 64
_PLURAL = re.compile(
    r"\b(block|datagram|duplicate|line|message|outlier|packet|position|record|report|row|target|value)s\b"
)


@dataclass(frozen=True)
class Reading:
    """The user's overrides. Whatever is None is worked out from the file."""

    site: Site | None = None
    # The header to take for a role, such as target or time, or its number from 1.
    columns: dict[str, str] = field(default_factory=dict)
    range_unit: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    # Whether to read azimuth, elevation and altitude too.
    directions: bool = False
    altitude_unit: str | None = None
    # As `datetime.strptime` takes it.
    time_format: str | None = None
    # The id for every row, in a file that has no column of them.
    one_target: str | None = None
    # Only this radar, as SAC/SIC or by its name in a column, and only this ASTERIX category.
    radar: str | None = None
    category: int | None = None
    # Those of `NOT_TRAFFIC` to keep.
    keep: frozenset[str] = frozenset()
    angle_unit: str | None = None
    # Whether reports must name their target. If not, every sighting's is empty.
    named: bool = True
    # Whether to pass over the columns of class, snr and rcs.
    without_traits: bool = False
    # Whether ranges and azimuths stay as from the sensor that measured them, wherever it then was. If not,
    # they are from the origin of the recording's fixed frame.
    keeps_sensors: bool = False
    # By SAC/SIC, or by the name in a column.
    radar_sites: dict[str, Site] = field(default_factory=dict)
    # Whether to read snr, rcs and range rate even with no directions.
    with_echoes: bool = False
    # The fields that the user has set, so that one which does nothing can be pointed out.
    given: frozenset[str] = frozenset()

    @property
    def needs_target(self) -> bool:
        """Whether a table must have a column of targets."""
        return self.named and self.one_target is None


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
    # Where `range` is a slant range that was worked out: the distance over the ground.
    ground_range: float | None = None
    # An address or a code, which may tell one target from another.
    identity: str | None = None
    # The target's class, the echo's strength in dB, and the cross section in dBsm.
    kind: str | None = None
    snr: float | None = None
    rcs: float | None = None
    sensor: str | None = None
    # Where `range` and `azimuth` are from, in km east and north in the fixed frame. None is its origin.
    sensor_place: tuple[float, float] | None = None
    # In km/s and positive outward, as the sensor measured it.
    range_rate: float | None = None


class Ended(Struct, gc=False):
    """The source says that a track is over."""

    line: int
    target: str


class Logged(Struct, gc=False):
    """One message of a JSON Lines log, not yet checked."""

    line: int
    topic: bytes
    fields: dict[str, Any]

    def checked(self, tally: "Tally") -> Message | None:
        """None for one that is not valid, which is counted."""
        try:
            return parse(self.topic, self.fields)
        except Refused as error:
            tally.bad(self.line, BadRow("messages that are not valid", str(error)))
            return None


Entry = Sighting | Ended | Logged


class Unnamed(BeamschedError):
    """The recording does not say which target each report is of."""


class BadRow(Exception):
    """`reason` is the phrase under which such rows are counted. The message can stand by itself."""

    def __init__(self, reason: str, message: str = "") -> None:
        super().__init__(message or f"the row has {reason.removeprefix('with ')}")
        self.reason = reason


def warn_user(text: str) -> None:
    warnings.warn(text, BeamschedWarning, stacklevel=1)


def counted(count: int, phrase: str) -> str:
    """The phrase is in the plural."""
    if count == 1:
        phrase = (
            _PLURAL.sub(r"\1", phrase, count=1)
            .replace("that are ", "that is ")
            .replace("that need ", "that needs ")
        )
    return f"{count:,} {phrase}"


@dataclass
class Tally:
    """What was taken from a file, and what was left out and why."""

    say: Callable[[str], None] = lambda text: None
    on_bad_row: Callable[[str], None] = lambda text: None
    on_warning: Callable[[str], None] = warn_user
    # Hears how many bytes have been read.
    on_progress: Callable[[int], None] = lambda size: None
    unit: str = "line"
    left_out: Counter[str] = field(default_factory=Counter)
    # For each reason: where it first came up, and with a bad row, what was wrong there.
    first: dict[str, str] = field(default_factory=dict)
    bad_rows: int = 0
    # The fields of `Reading` that have played a part.
    used: set[str] = field(default_factory=set)
    # That of the fixed frame, once a sensor's latitude and longitude have been placed in it.
    origin: Site | None = None
    _warned: set[str] = field(default_factory=set)

    def skip(self, reason: str, line: int | None = None, count: int = 1) -> None:
        """Leave out rows that are normal in such a file."""
        if count:
            if reason not in self.left_out and len(self.left_out) >= _MOST_REASONS:
                reason = "for other reasons"
            self.left_out[reason] += count
            if line is not None and reason not in self.first:
                self.first[reason] = f"{self.unit} {line}"

    def bad(self, line: int, error: BadRow) -> None:
        if str(error) != str(BadRow(error.reason)):
            self.first.setdefault(error.reason, f"{self.unit} {line}: {error}")
        self.skip(error.reason, line)
        self.bad_rows += 1
        self.on_bad_row(f"{self.unit} {line}: {error}")

    def warn(self, text: str) -> None:
        """Once for each text."""
        if text not in self._warned and len(self._warned) < _MOST_REASONS:
            self._warned.add(text)
            self.on_warning(text)

    def leaves_out(self, kind: str, reading: Reading) -> bool:
        """Whether a report of one of the kinds in `NOT_TRAFFIC` is left out. If so, it is counted."""
        if kind not in reading.keep:
            self.skip(f"{kind} reports")
        return kind not in reading.keep

    def warn_of_unused(self, reading: Reading) -> None:
        for name in sorted(reading.given - self.used):
            flag = _FLAGS.get(name, name.replace("_", "-"))
            self.warn(f"--{flag} does nothing here: {_WHY_UNUSED.get(name, 'it is for another format')}")

    def summary(self) -> str:
        parts = [
            counted(count, reason)
            + (f" ({'first ' * (count > 1)}at {self.first[reason]})" if reason in self.first else "")
            for reason, count in self.left_out.most_common()
        ]
        return f"left out {self.left_out.total():,}: {', '.join(parts)}" if parts else "left out none"

    def nothing_usable(self, path: object) -> BeamschedError:
        if NEEDS_SITE in self.left_out:
            return BeamschedError(f"{path} has positions, so give the sensor's own with --site LAT,LON")
        if NO_NAMES in self.left_out or "with no target" in self.left_out:
            return Unnamed(
                f"{path} has no usable rows: {self.summary()}. `beamsched track` finds its targets"
            )
        why = self.summary() if self.left_out else "it holds no reports, only a header or blank lines"
        return BeamschedError(f"{path} has no usable rows: {why}")


class Repeats:
    """Finds, in a stream, a range that came twice, as it does over two redundant networks.

    Symbols are never repeats: two looks within one tick of a coarse clock often give the same symbol.
    """

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._last: dict[object, tuple[float, float]] = {}

    def is_repeat(self, sighting: Sighting) -> bool:
        if sighting.time is None or sighting.range is None:
            return False
        report = sighting.time, sighting.range
        # A plot with no name goes by its azimuth.
        key = sighting.target or sighting.azimuth
        if self._last.get(key) == report:
            self._tally.skip("duplicates", sighting.line)
            return True
        if len(self._last) > MAX_TARGETS:
            self._last.clear()
        self._last[key] = report
        return False
