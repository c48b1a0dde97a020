"""Which columns may play each role, and in what unit, by the names that exports usually give them."""

import itertools
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from beamsched_protocol.errors import show

from ..model import Reading, Tally
from .sources import Known
from .units import UNITS, stated_unit, stem_and_unit, words_of

# Within a role, an earlier name wins, unless its values rule it out.
_NAMES = {
    "target": "target targetid icao24 mmsi trackid tracknumber trackno tracknum tracknr icao icaoaddress "
    "icaohex hex hexident hexid modes aircraftaddress targetaddress address aircraftid vesselid shipid "
    "objectid flightid userid track tn id imo callsign flight aircraft vessel vesselname shipname name",
    "time": "positiontime time timestamp basedatetime datetime epoch unixtime epochtime postime "
    "timegenerated utctime tod timeofday msgtime tstamp ts t utc seconds now date lastcontact",
    "range": "range slantrange groundrange distance dist rng rho",
    "lat": "lat latitude",
    "lon": "lon longitude lng long",
    "position": "position latlon latlong latlng coordinates coords location pos geometry geom",
    "east": "east x",
    "north": "north y",
    "symbol": "symbol observation obs",
    "azimuth": "azimuth azimuthangle az azi azim bearing truebearing brg theta",
    "elevation": "elevation elevationangle elev el ele",
    "altitude": "geoaltitude altgeom geometricaltitude geometricheight gnssaltitude gpsaltitude altellipsoid "
    "altitude altitudeabovesealevel baroaltitude barometricaltitude pressurealtitude altbaro galt alt "
    "height hae flightlevel fl",
    "identity": "identity mode3a modea",
    # A category or a type, as in ADS-B and AIS, is seldom meant as a class, so the user must name it.
    "class": "class",
    "snr": "snr snrdb",
    "rcs": "rcs rcsdbsm rcsdb rcsdbm2 rcsm2 rcssqm",
    "age": "",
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
PLACES = ("range", "lat", "lon", "position", "east", "north")
ECHOES = {"snr": "dB", "rcs": "dBsm"}
TRAITS = ("class", *ECHOES)
ROLES = ("target", "time", "date", *PLACES, "symbol", "radar", *DIRECTIONS, "identity", *TRAITS)
# A column such as airline_icao or origin.position.latitude tells of something else than the target.
_OTHER_THINGS = {
    "airline",
    "airport",
    "owner",
    "operator",
    "carrier",
    "origin",
    "destination",
    "dest",
    "dep",
    "arr",
}
_OTHER_THINGS |= {"departure", "arrival", "model", "manufacturer", "receiver", "home"}
# As in I048/040 RHO.
_ITEM_NUMBER = re.compile(r"(?:(?<![^\W_])(?:I|CAT)?\d{3}[\W_]+)+", re.IGNORECASE)
# Names are short, and this bounds the work on a line that is no header.
_LONGEST_NAME = 100


class Column(NamedTuple):
    """`unit` is what the name states or its source is known to use, or else empty."""

    at: int
    unit: str = ""


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("μ", "u"))


def is_of_another_thing(name: str) -> bool:
    return not _OTHER_THINGS.isdisjoint(words_of(name))


def _unit_after(name: str, stem: str) -> str | None:
    """The unit after the stem in a plain name: "" if none is stated, and None if it is another name."""
    if not name.startswith(stem):
        return None
    rest = name[len(stem) :]
    if len(stem) < 3 and rest:
        return None
    return UNITS.get(rest, UNITS.get(rest.removeprefix("in"))) if rest else ""


def _unqualified(name: str) -> str:
    return re.split(r"(?<=\w)\.(?=[^\W\d])", _ITEM_NUMBER.sub("", name))[-1]


def short_names(header: list[str]) -> list[str]:
    """Plain, and without what qualifies them. A column that tells of another thing has none."""
    header = [name[:_LONGEST_NAME] for name in header]
    return ["" if is_of_another_thing(name) else plain(_unqualified(name)) for name in header]


def _is_wanted(role: str, reading: Reading) -> bool:
    if role in TRAITS and (reading.without_traits or not reading.named):
        return False
    if role in DIRECTIONS or role in ECHOES:
        return reading.directions
    return role != ("identity" if reading.named else "target")


def candidates(header: list[str], reading: Reading) -> dict[str, list[Column]]:
    """For each role that has any, the columns whose names fit it, best first."""
    header, short = [name[:_LONGEST_NAME] for name in header], short_names(header)
    whole, known = [plain(name) for name in header], Known(short)
    taken = {plain(name) for name in reading.columns.values()}
    free = [at for at, name in enumerate(whole) if name not in taken and short[at]]
    spellings = [
        [(at, plain(names[at]), *stem_and_unit(names[at])) for at in free]
        for names in (header, [_unqualified(name) for name in header])
    ]
    found = {}
    for role, stems in _NAMES_OF.items():
        if not _is_wanted(role, reading):
            continue
        fitting = {at: stated_unit(header[at]) for at in free if short[at] == known.columns.get(role)}
        for names, stem in itertools.product(spellings, stems):
            for at, name, bare, own in names:
                if (unit := own if bare == stem else _unit_after(name, stem)) is not None:
                    fitting.setdefault(at, unit)
        found[role] = [Column(at, unit or known.units.get(short[at], "")) for at, unit in fitting.items()]
    for role, name in reading.columns.items():
        wanted = plain(name[:_LONGEST_NAME])
        found[role] = [
            Column(at, stated_unit(one) or known.units.get(short[at], ""))
            for at, one in enumerate(header)
            if whole[at] == wanted
        ]
    return {role: columns for role, columns in found.items() if columns}


def has_place(roles: Collection[str]) -> bool:
    ways = ({"range"}, {"symbol"}, {"position"}, {"lat", "lon"}, {"east", "north"})
    return any(way <= set(roles) for way in ways)


@dataclass(frozen=True)
class Columns:
    """The choice that was made."""

    header: list[str]
    chosen: dict[str, Column]
    # For a role, the columns to try in a row where its own is empty.
    spares: dict[str, list[Column]]

    def __contains__(self, role: str) -> bool:
        return role in self.chosen

    def at(self, role: str) -> int:
        return self.chosen[role].at

    def unit(self, role: str) -> str:
        return self.chosen[role].unit

    def name(self, role: str) -> str:
        return show(self.header[self.at(role)])

    def warn_of_unknown_unit(self, role: str, taken: str, flag: str, tally: Tally) -> None:
        stated = re.search(r"[(\[]([^\W\d]{1,20})[)\]]$", self.header[self.at(role)])
        if stated and stated[1].casefold() not in UNITS:
            tally.warn(
                f"the unit in {self.name(role)} is unknown, and is taken as {taken}: if not, give {flag}"
            )
