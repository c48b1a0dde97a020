"""What we know of the columns of particular sources. Names are plain: lower case, with no punctuation."""

from collections.abc import Collection, Mapping
from typing import NamedTuple


class Source(NamedTuple):
    """A file is taken to be of a source if it has all the columns in `signs`."""

    name: str
    signs: str
    # For a role, the column that goes before those with the usual names.
    columns: Mapping[str, str] = {}
    # For each unit, the columns that have it and do not say so.
    units: Mapping[str, str] = {}
    # Columns that are named like a time, but may hold only the second of the minute.
    seconds_of_minute: str = ""
    # For each kind of report that is no traffic: columns, and the pattern of the cells that mark it.
    not_traffic: Mapping[str, Mapping[str, str]] = {}


_AIS_KIND = "typeofmobile mobiletype stationtype aisclass class msgtype messagetype messageid"
# An earlier source wins.
_SOURCES = (
    Source("the traffic library", "icao24 groundspeed", units={"ft": "altitude geoaltitude baroaltitude"}),
    Source("the traffic library", "lastposition", {"time": "lastposition"}),
    Source("OpenSky", "lastposupdate", {"time": "lastposupdate"}),
    Source("OpenSky", "timeposition", {"time": "timeposition"}),
    Source("OpenSky", "baroaltitude", units={"m": "baroaltitude geoaltitude"}),
    Source("OpenSky", "geoaltitude", units={"m": "geoaltitude"}),
    Source("readsb", "now seenpos", {"age": "seenpos"}),
    Source("readsb", "altbaro", units={"ft": "altbaro altgeom"}),
    Source("readsb", "altgeom", units={"ft": "altgeom"}),
    Source("dump1090", "hex", units={"ft": "altitude alt"}),
    Source("BaseStation", "hexident", units={"ft": "altitude alt"}),
    Source("Virtual Radar Server", "icao postime", {"time": "postime"}, {"ft": "alt galt"}),
    Source("Flightradar24", "utc callsign position direction", units={"ft": "altitude"}),
    Source("Flightradar24", "gspeed vspeed", units={"ft": "alt altitude"}),
    Source("FlightAware", "altitudechange", units={"fl": "altitude"}),
    Source("PX4", "timeutcusec", {"time": "timeutcusec"}, {"mm": "alt altellipsoid"}),
    Source("MAVLink", "timebootms relativealt", units={"mm": "alt"}),
    Source("ASTERIX", "sac sic", units={"nm": "rho"}),
    Source("flight levels", "", units={"fl": "flightlevel fl"}),
    Source(
        "AIS",
        "mmsi",
        seconds_of_minute="timestamp second seconds utcsecond ts",
        not_traffic={
            # By ITU-R M.585, a coast station's number is 00MIDxxxx and an aid's 99MIDxxxx.
            "base-station": {"mmsi": r"(00)?[2-7]\d{6}", _AIS_KIND: r"4|base ?station.*"},
            "navigation-aid": {"mmsi": r"99[2-7]\d{6}", _AIS_KIND: r"21|aton|aids? ?to ?nav.*"},
            "own-ship": {"ownship own isown": "1|true|yes", "sentence sentencetype": r".*VDO.*"},
        },
    ),
)


class Known:
    """All that the sources which fit a header say of it."""

    def __init__(self, names: Collection[str]) -> None:
        sources = [one for one in reversed(_SOURCES) if set(one.signs.split()) <= set(names)]
        self.columns = {role: name for one in sources for role, name in one.columns.items()}
        self.units = {
            name: unit for one in sources for unit, own in one.units.items() for name in own.split()
        }
        self.seconds_of_minute = {name for one in sources for name in one.seconds_of_minute.split()}
        self.not_traffic = [
            (name, pattern, kind)
            for one in sources
            for kind, marks in one.not_traffic.items()
            for own, pattern in marks.items()
            for name in own.split()
            if name in names
        ]
