"""What we take from a record of any category."""

import re
from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct

from beamsched_protocol.earth import Site

from ..geometry import KILOMETRES
from ..model import NOT_TRAFFIC
from .layout import Items, Layout

# Many aircraft have these Mode 3/A codes at once.
SHARED_CODES = (None, "0000", "1000", "1200", "2000", "7000")


class Report(Struct, gc=False):
    """In ASTERIX's own units. Any part may be absent."""

    tod_s: float | None = None
    sac: int | None = None
    sic: int | None = None
    track_number: int | None = None
    range_nm: float | None = None
    azimuth_deg: float | None = None
    icao24: str | None = None
    flight_level: float | None = None
    lat: float | None = None
    lon: float | None = None
    # East and north of the radar, or of the system's reference point.
    cartesian_nm: tuple[float, float] | None = None
    # Those of `NOT_TRAFFIC` that it is.
    marks: tuple[str, ...] = ()
    begins_track: bool = False
    ends_track: bool = False
    category: int = 0
    # A height from another item than the flight level, which goes before that.
    height_ft: float | None = None
    # If `icao24` is not the aircraft's own, or not its alone: what kind of address it is.
    address_kind: str | None = None
    # The Mode 3/A code, in four octal digits.
    code: str | None = None
    # In CAT001, the time of day less a multiple of 512 s.
    truncated_s: float | None = None
    # A message of the radar itself, and the azimuth that it says the antenna has just crossed, if any.
    is_service: bool = False
    crossed_deg: float | None = None
    # Where the radar says that it stands.
    site: Site | None = None
    # ADS-B's own: the radius that holds the true position 19 times in 20, which is infinite where the
    # aircraft says that it does not know; whether it is on the ground; and its Mode 3/A code.
    accuracy_m: float | None = None
    is_on_ground: bool = False
    broadcast_code: str | None = None

    @property
    def source(self) -> str:
        return f"{self.sac}/{self.sic}"

    @property
    def identity(self) -> str | None:
        """The code goes first, since a radar that reads addresses also has plots with a code alone."""
        return self.icao24 if self.code in SHARED_CODES else self.code

    @property
    def altitude_km(self) -> float | None:
        feet = (
            self.height_ft
            if self.height_ft is not None or self.flight_level is None
            else 100 * self.flight_level
        )
        return None if feet is None else feet * KILOMETRES["ft"]


class Edition(NamedTuple):
    name: str
    layout: Layout
    read: Callable[[Items], Report]


def radar_named(text: str) -> str | None:
    """SAC/SIC, from two numbers as a user may write them."""
    codes = re.fullmatch(r"(\d{1,3}) ?[/,:_] ?(\d{1,3})", text)
    return f"{int(codes[1])}/{int(codes[2])}" if codes and max(map(int, codes.groups())) < 256 else None


def marks(*flags: int) -> tuple[str, ...]:
    """The flags are in the order of `NOT_TRAFFIC`."""
    return tuple(name for name, flag in zip(NOT_TRAFFIC, flags, strict=False) if flag) if any(flags) else ()


def signed(item: bytes) -> int:
    return int.from_bytes(item, signed=True)


def lowest_bits(item: bytes, count: int) -> int:
    """The signed number in so many of an item's bits."""
    value = int.from_bytes(item) % (1 << count)
    return value - (value >> count - 1 << count)


def code_of(item: bytes | None) -> str | None:
    """Twelve bits, under two flags for "not validated" and "garbled"."""
    return None if item is None or item[0] >> 6 else f"{int.from_bytes(item) & 0xFFF:04o}"


def flight_level_of(item: bytes | None) -> float | None:
    """Quarters of a level in 14 signed bits, under the same two flags."""
    return None if item is None or item[0] >> 6 else lowest_bits(item, 14) / 4


def pair(item: bytes, unit: float) -> tuple[float, float]:
    """Two signed numbers of equal length."""
    half = len(item) // 2
    return signed(item[:half]) * unit, signed(item[half:]) * unit


def begun(category: int, source: bytes | None, time: bytes | None) -> Report:
    """A time of day counts in 1/128 s."""
    report = Report(None if time is None else int.from_bytes(time) / 128, category=category)
    if source is not None:
        report.sac, report.sic = source
    return report
