"""Which columns may play each role, and in what unit, by the names that exports usually give them."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from beamsched_protocol.errors import show

from ..model import Reading

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_UNIT_WORDS = {
    "km": "km kilometers kilometres",
    "m": "m meters metres meter metre",
    "nm": "nm nmi nauticalmiles",
    "mi": "mi miles",
    "ft": "ft feet",
    "s": "s sec secs seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us usec microseconds",
    "ns": "ns nanoseconds",
    "min": "min minutes",
    "h": "h hours",
    "d": "days",
    "hhmmss": "hhmmss",
    "rad": "rad radians",
    "": "deg degrees dd utc gmt z wgs84",
}
_SUFFIXES = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
# Within a role, an earlier name wins, unless its values rule it out.
_NAMES = {
    "target": "target targetid icao24 mmsi trackid tracknumber trackno tracknum tracknr icao icaoaddress "
    "icaohex hex hexident hexid modes aircraftaddress targetaddress address aircraftid vesselid shipid "
    "objectid flightid userid track tn id imo callsign flight aircraft vessel vesselname shipname name",
    "time": "time timestamp basedatetime datetime epoch unixtime epochtime timeposition postime positiontime "
    "timegenerated utctime tod timeofday msgtime tstamp ts t utc seconds now date lastcontact",
    "range": "range slantrange groundrange distance dist rng rho",
    "lat": "lat latitude",
    "lon": "lon longitude lng long",
    "position": "position latlon latlong latlng coordinates coords location pos geometry geom",
    "symbol": "symbol observation obs",
    "azimuth": "azimuth az azi bearing brg theta",
    "elevation": "elevation elevationangle elev el",
    "altitude": "altitude geoaltitude altgeom baroaltitude altbaro alt height flightlevel fl",
    "sac": "sac",
    "sic": "sic",
    "radar": "radar radarid radarname sensorid",
    "track_number": "tracknumber trackno tracknum tracknr tn trn trackid",
    "address": "icao24 aircraftaddress targetaddress address ta",
    "missed": "missed",
    **{part: part for part in ("year", "month", "day", "hour", "minute")},
    "second": "second sec",
}
_NAMES_OF = {role: names.split() for role, names in _NAMES.items()}
DIRECTIONS = ("azimuth", "elevation", "altitude")
ROLES = ("target", "time", "date", "range", "lat", "lon", "position", "symbol", "radar", *DIRECTIONS)
# As in I048/040 RHO.
_ITEM_NUMBER = re.compile(r"(?:(?<![^\W_])(?:I|CAT)?\d{3}[\W_]+)+", re.IGNORECASE)
# Names are short, and this bounds the work on a line that is no header.
_LONGEST_NAME = 100


class Column(NamedTuple):
    """`unit` is what the name states, or empty."""

    at: int
    unit: str = ""


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("μ", "u"))


def unit_at_end(name: str) -> str:
    return _SUFFIXES.get(plain((re.findall(r"[^\W_]+", name) or [""])[-1]), "")


def _unit_after(name: str, stem: str) -> str | None:
    """The unit after the stem in a plain name: "" if none is stated, and None if it is another name."""
    if not name.startswith(stem):
        return None
    rest = name[len(stem) :]
    if len(stem) < 3 and rest:
        return None
    return _SUFFIXES.get(rest, _SUFFIXES.get(rest.removeprefix("in"))) if rest else ""


def _unqualified(name: str) -> str:
    return re.split(r"(?<=\w)\.(?=[^\W\d])", _ITEM_NUMBER.sub("", name))[-1]


def candidates(header: list[str], reading: Reading) -> dict[str, list[Column]]:
    """For each role that has any, the columns whose names fit it, best first."""
    header = [name[:_LONGEST_NAME] for name in header]
    whole = [plain(name) for name in header]
    taken = {plain(name) for name in reading.columns.values()}
    spellings = [
        [(at, form) for at, form in enumerate(forms) if whole[at] not in taken]
        for forms in (whole, [plain(_unqualified(name)) for name in header])
    ]
    found = {}
    for role, stems in _NAMES_OF.items():
        if role not in DIRECTIONS or reading.directions:
            fitting = (
                Column(at, unit)
                for names in spellings
                for stem in stems
                for at, name in names
                if (unit := _unit_after(name, stem)) is not None
            )
            found[role] = list(dict.fromkeys(fitting))
    for role, name in reading.columns.items():
        wanted = plain(name[:_LONGEST_NAME])
        found[role] = [Column(at, unit_at_end(name)) for at, one in enumerate(whole) if one == wanted]
    return {role: columns for role, columns in found.items() if columns}


def has_place(roles: Collection[str]) -> bool:
    return any(role in roles for role in ("range", "symbol", "position")) or (
        "lat" in roles and "lon" in roles
    )


@dataclass(frozen=True)
class Columns:
    """The choice that was made."""

    header: list[str]
    chosen: dict[str, Column]

    def __contains__(self, role: str) -> bool:
        return role in self.chosen

    def at(self, role: str) -> int:
        return self.chosen[role].at

    def unit(self, role: str) -> str:
        return self.chosen[role].unit

    def name(self, role: str) -> str:
        return show(self.header[self.at(role)])
