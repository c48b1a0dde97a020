"""Which column is which, and in what unit, from the names that exports usually give them."""

import re
import unicodedata
from dataclasses import dataclass

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ..model import Reading

KILOMETRES = {"km": 1.0, "m": 1e-3, "nm": 1.852, "mi": 1.609344, "ft": 3.048e-4}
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
    "rad": "rad radians",
    "": "deg degrees dd utc gmt z wgs84",
}
_SUFFIXES = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
# Within a role, an earlier name wins.
_NAMES = {
    "target": "target targetid icao24 mmsi trackid tracknumber trackno tracknum tracknr icao icaoaddress "
    "icaohex hex hexident hexid modes aircraftaddress address aircraftid vesselid shipid objectid flightid "
    "userid track tn id imo callsign flight aircraft vessel vesselname shipname name",
    "time": "time timestamp basedatetime datetime epoch unixtime epochtime timeposition postime positiontime "
    "utctime tod timeofday msgtime tstamp ts t utc seconds date lastcontact",
    "range": "range slantrange groundrange distance dist rng rho",
    "lat": "lat latitude",
    "lon": "lon longitude lng long",
    "symbol": "symbol observation obs",
    "azimuth": "azimuth az azi bearing brg theta",
    "elevation": "elevation elevationangle elev el",
    "altitude": "altitude geoaltitude altgeom baroaltitude altbaro alt height flightlevel fl",
    "date": "date",
    "sac": "sac",
    "sic": "sic",
    "track_number": "tracknumber trackno tracknum",
    "address": "icao24 aircraftaddress",
    "missed": "missed",
}
_NAMES_OF = {role: names.split() for role, names in _NAMES.items()}
DIRECTIONS = ("azimuth", "elevation", "altitude")
ROLES = ("target", "time", "range", "lat", "lon", "symbol", *DIRECTIONS)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("μ", "u"))


def _unit_after(name: str, stem: str) -> str | None:
    """The unit after the stem in a plain name: "" if none is stated, and None if it is another name."""
    if not name.startswith(stem):
        return None
    rest = name[len(stem) :]
    if len(stem) < 3 and rest:
        return None
    return _SUFFIXES.get(rest, _SUFFIXES.get(rest.removeprefix("in"))) if rest else ""


@dataclass(frozen=True)
class Columns:
    header: list[str]
    places: dict[str, int]
    # The units that the header states, by role.
    units: dict[str, str]

    def name(self, role: str) -> str:
        return show(self.header[self.places[role]])

    def lacks(self) -> str | None:
        """What is missing for these columns to be a recording."""
        has = self.places.keys()
        if "target" not in has:
            return "no column names the target: give --column target=NAME"
        if "range" not in has and "symbol" not in has and not {"lat", "lon"} <= has:
            return "no column holds a range, a position or a symbol: give --column range=NAME"
        return None


def find_columns(header: list[str], reading: Reading) -> Columns:
    plain = [_plain(name) for name in header]
    places, units = {}, {}
    for role, stems in _NAMES_OF.items():
        if role in DIRECTIONS and not reading.directions and role not in reading.columns:
            continue
        if role in reading.columns:
            wanted = _plain(reading.columns[role])
            last_word = _plain((re.findall(r"[^\W_]+", reading.columns[role]) or [""])[-1])
            found = [(at, _SUFFIXES.get(last_word, "")) for at, name in enumerate(plain) if name == wanted]
        else:
            taken = {_plain(name) for name in reading.columns.values()}
            found = [
                (at, unit)
                for stem in stems
                for at, name in enumerate(plain)
                if name not in taken and (unit := _unit_after(name, stem)) is not None
            ]
        if found:
            places[role], units[role] = found[0]
    if "target" in reading.columns or not {"sac", "sic", "track_number"} <= places.keys():
        places.pop("sac", None)
    if places.get("date") == places.get("time"):
        places.pop("date", None)
    return Columns(header, places, units)


def require(columns: Columns, reading: Reading) -> None:
    names = ", ".join(map(show, columns.header[:20]))
    for role, name in reading.columns.items():
        if role not in columns.places:
            raise BeamschedError(f"there is no column {show(name)}. The columns are {names}")
    if lack := columns.lacks():
        raise BeamschedError(f"{lack}. The columns are {names}")
    plain = [_plain(name) for name in columns.header]
    for role in ROLES:
        if role in columns.places and plain.count(plain[columns.places[role]]) > 1:
            raise BeamschedError(f"two columns are named {columns.name(role)}: rename one")
