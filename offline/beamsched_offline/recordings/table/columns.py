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
from .units import RANGE_KILOMETRES, SPEEDS, UNITS, stated_speed, stated_unit, stem_and_unit, words_of


def _of_sensor(names: str) -> str:
    return " ".join(owner + name for owner in ("sensor", "ownship", "platform") for name in names.split())


def _of_axis(letter: str, *words: str) -> str:
    forms = (
        "{}",
        "pos{}",
        "position{}",
        "{}pos",
        "{}position",
        "{}coord",
        "{}coordinate",
        "target{}",
        "rel{}",
    )
    return " ".join(form.format(name) for form in forms for name in (*words, letter))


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
    "east": _of_axis("x", "east", "easting"),
    "north": _of_axis("y", "north", "northing"),
    "up": _of_axis("z", "up"),
    "sensor": "sensor sensorname",
    "sensor_east": _of_sensor("east easting x"),
    "sensor_north": _of_sensor("north northing y"),
    "sensor_latitude": _of_sensor("latitude lat"),
    "sensor_longitude": _of_sensor("longitude lon lng long"),
    "heading": _of_sensor("heading") + " heading hdg",
    "range_rate": "rangerate radialvelocity radialspeed radialvel dopplervelocity dopplerspeed doppler rdot "
    "vradial vrad",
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
SENSOR_OFFSETS, SENSOR_DEGREES = ("sensor_east", "sensor_north"), ("sensor_latitude", "sensor_longitude")
SENSOR_PLACES = (*SENSOR_OFFSETS, *SENSOR_DEGREES)
# A file can be read without these.
EXTRAS = (*TRAITS, "range_rate", "sensor", "heading")
ROLES = (
    "target",
    "time",
    "date",
    *PLACES,
    "up",
    "symbol",
    "radar",
    *DIRECTIONS,
    "identity",
    *EXTRAS,
    *SENSOR_PLACES,
)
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
    if (role in TRAITS and reading.without_traits) or (role == "class" and not reading.named):
        return False
    if role in ECHOES or role == "range_rate":
        return reading.directions or reading.with_echoes
    if role in ("altitude", "up"):
        return reading.directions
    return role != ("identity" if reading.named else "target")


def _given(name: str, whole: list[str]) -> list[int]:
    """The columns that the user means, by a name or else by a number."""
    found = [at for at, one in enumerate(whole) if one == plain(name[:_LONGEST_NAME])]
    return found or [at for at in range(len(whole)) if str(at + 1) == name.strip()]


def _speed_after(name: str, stem: str) -> str | None:
    """As `_unit_after`."""
    rest = name.removeprefix(stem).removeprefix("in")
    return rest if name.startswith(stem) and (not rest or rest in SPEEDS) else None


def _without_rivals(found: dict[str, list[Column]], owners: Collection[str]) -> dict[str, list[Column]]:
    """A name such as sensor.latitude or pos_z fits a second role by one of its parts."""
    owned = {column.at for role in owners for column in found.get(role, ())}
    rest = {
        role: [one for one in own if role in owners or one.at not in owned] for role, own in found.items()
    }
    return {role: columns for role, columns in rest.items() if columns}


def candidates(header: list[str], reading: Reading) -> dict[str, list[Column]]:
    """For each role that has any, the columns whose names fit it, best first."""
    header, short = [name[:_LONGEST_NAME] for name in header], short_names(header)
    whole, known = [plain(name) for name in header], Known(short)
    given = {role: _given(name, whole) for role, name in reading.columns.items()}
    taken = set(itertools.chain(*given.values()))
    free = [at for at in range(len(header)) if at not in taken and short[at]]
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
                if role == "range_rate":
                    unit = _speed_after(name, stem)
                else:
                    unit = own if bare == stem else _unit_after(name, stem)
                if unit is not None:
                    fitting.setdefault(at, unit)
        found[role] = [Column(at, unit or known.units.get(short[at], "")) for at, unit in fitting.items()]
    found = _without_rivals(found, ["up"])
    for role, places in given.items():
        unit_of = stated_speed if role == "range_rate" else stated_unit
        found[role] = [Column(at, unit_of(header[at]) or known.units.get(short[at], "")) for at in places]
    if has_place(apart := _without_rivals(found, SENSOR_PLACES)):
        found = apart
    # A range from a sensor elsewhere needs its direction, to become one from the origin.
    is_needless = not (reading.directions or reading.radar_sites or found.keys() & set(SENSOR_PLACES))
    return {
        role: columns
        for role, columns in found.items()
        if columns and not (is_needless and role in (*DIRECTIONS, "heading") and role not in given)
    }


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

    def places_sensors(self, reading: Reading) -> bool:
        """Whether each row's sensor has a place of its own."""
        is_named = any(role in self for role in ("sensor", "radar", "sic"))
        has_direction = "azimuth" in self or "range" not in self
        return any(role in self for role in SENSOR_PLACES) or bool(
            is_named and has_direction and reading.radar_sites
        )

    def length_unit(self, role: str) -> str:
        return self.unit(role) if self.unit(role) in RANGE_KILOMETRES else ""

    def name(self, role: str) -> str:
        return show(self.header[self.at(role)])

    def warn_of_unknown_unit(self, role: str, taken: str, flag: str, tally: Tally) -> None:
        stated = re.search(r"[(\[]([^\W\d]{1,20})[)\]]$", self.header[self.at(role)])
        if stated and stated[1].casefold() not in UNITS:
            tally.warn(
                f"the unit in {self.name(role)} is unknown, and is taken as {taken}: if not, give {flag}"
            )
