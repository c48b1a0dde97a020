"""The [sensors.NAME] tables: several sensors, each with its place or its platform."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple

from .. import values
from ..errors import Refused, show
from ..files import check_keys
from ..limits import LONGEST_STEP, MAX_SENSORS, MAX_STATES
from ..places import PLACE_KEYS, read_place
from .coverage import Coverage
from .radar import MOST_FALSE_PLOTS, Sensor, parse_sensor
from .reading import check_class, sized, within

_SENSOR_KEYS = [field.name for field in fields(Sensor)]
_OF_ANY = [*PLACE_KEYS, "kind", "step_seconds", "platform", "mount", "stabilised"]
_KEYS = [*_SENSOR_KEYS, *_OF_ANY, "false_plots", "steered"]
_CAMERA_KEYS = [*_OF_ANY, "symbols", "observation", "beamwidth", "elevation_beamwidth", "delay"]
_CAMERA_KEYS += ["ranges", "sector", "elevations", "blanked"]
_LONGEST_MOUNT = 1e4
# What stands for the keys that a sensor with no beam need not state. Its errors, in km and degrees, are those
# of satellite navigation and of a small direction finder.
_NO_BEAM = {"beamwidth": 360.0, "range_error": 0.03, "azimuth_error": 2.0, "detection": 1.0}
# A sensor that takes no orders has no step of its own, so this many seconds stand for one.
_UNSTEERED_STEP = 1.0


class Defaults(NamedTuple):
    """What the rest of the scenario says. `false_plots` is None where it says nothing."""

    step_seconds: float | None
    false_plots: float | None
    searches: bool
    has_site: bool
    classes: list[str]


@dataclass(frozen=True)
class Station:
    """One of several sensors. `keys` are as the scenario has them, and `place` holds those of its place.

    A "radar" has a beam, so a look with no plot is a miss. One that gives "bearings" or "positions" says
    nothing of the targets that it leaves out. A camera gives "symbols", each with the chance that its class's
    row of `observation` has.
    """

    keys: dict[str, Any]
    sensor: Sensor
    gives: Literal["radar", "bearings", "positions", "symbols"]
    step_seconds: float
    false_plots: float
    place: dict[str, float]
    platform: str | None
    # Metres forward, right and up.
    mount: list[float]
    stabilised: bool
    steered: bool
    symbols: list[str] | None = None
    observation: list[list[float]] | None = None


def _switch(keys: dict[str, Any], key: str, default: bool) -> bool:
    if not isinstance(value := keys.get(key, default), bool):
        raise Refused(f"{key} must be true or false, not {show(value)}")
    return value


def _carriage(keys: dict[str, Any], has_site: bool) -> tuple[dict[str, float], str | None, list[float]]:
    """Its place, or its platform and its mount."""
    place, mount = read_place(keys), keys.get("mount", [0, 0, 0])
    if "latitude" in place and not has_site:
        raise Refused("latitude and longitude need a [site] table, which places the picture on the earth")
    if "platform" not in keys:
        for key in ("mount", "stabilised"):
            if keys.get(key):
                raise Refused(f"{key} is for a sensor that has a platform")
        return place, None, [0.0, 0.0, 0.0]
    if place:
        raise Refused(f"{next(iter(place))} cannot go with platform, whose poses give the place: use mount")
    if not isinstance(mount, list) or len(mount) != 3:
        raise Refused(f"mount must be three numbers, the metres forward, right and up, not {show(mount)}")
    mount = [values.between(one, "each entry of mount", -_LONGEST_MOUNT, _LONGEST_MOUNT) for one in mount]
    return place, values.identifier(keys["platform"], "platform"), mount


def _observation(value: object, symbols: list[str], classes: list[str]) -> list[list[float]]:
    if not isinstance(value, dict):
        raise Refused(f"observation must be a table with a row for each class, not {show(value)}")
    for name in value:
        check_class(name, classes, "observation")
    rows = []
    for name in classes:
        if name not in value:
            raise Refused(f"observation has no row for the class {show(name)}")
        row = f"the row of {show(name)} in observation"
        rows.append(
            values.distribution(sized(values.weights(value[name], row), len(symbols), row, "symbol"), row)
        )
    return rows


def _camera(keys: dict[str, Any], defaults: Defaults) -> Station:
    check_keys(keys, _CAMERA_KEYS)
    for key in ("beamwidth", "symbols", "observation"):
        if key not in keys:
            raise Refused(f"the key {key!r} is missing")
    if not defaults.searches:
        raise Refused("an identifier needs a [search] table, under which the models are classes")
    if not isinstance(keys["symbols"], list) or not 0 < len(keys["symbols"]) <= MAX_STATES:
        raise Refused(f"symbols must be a list of up to {MAX_STATES} names, not {show(keys['symbols'])}")
    symbols = [values.identifier(one, "each of symbols") for one in keys["symbols"]]
    if len(set(symbols)) < len(symbols):
        raise Refused("symbols has a name twice")
    station = _plotter(_NO_BEAM | keys, defaults._replace(searches=False))
    observation = _observation(keys["observation"], symbols, defaults.classes)
    return replace(station, keys=keys, gives="symbols", symbols=symbols, observation=observation)


def _station(keys: object, defaults: Defaults) -> Station:
    if not isinstance(keys, dict):
        raise Refused(f"expected a table of keys, not {show(keys)}")
    if (kind := keys.get("kind", "radar")) == "identifier":
        return _camera(keys, defaults)
    if kind != "radar":
        raise Refused(f"kind must be 'identifier' for a camera, and otherwise left out, not {show(kind)}")
    if "symbols" in keys or "observation" in keys:
        raise Refused('a sensor with symbols needs kind = "identifier"')
    check_keys(keys, _KEYS)
    return _plotter(keys, defaults)


def _plotter(keys: dict[str, Any], defaults: Defaults) -> Station:
    steered, own = _switch(keys, "steered", True), {key: keys[key] for key in _SENSOR_KEYS if key in keys}
    gives: Literal["radar", "bearings", "positions"] = "radar"
    if not steered and not {"range_error", "azimuth_error"} <= own.keys():
        gives, own = "bearings" if "azimuth_error" in own else "positions", _NO_BEAM | own
    sensor = parse_sensor(own)
    Coverage(sensor).check(defaults.searches and gives == "radar")
    step = keys.get("step_seconds", defaults.step_seconds or (None if steered else _UNSTEERED_STEP))
    if step is None:
        raise Refused("the key 'step_seconds' is missing, here and at the top of the scenario")
    false_plots = keys.get("false_plots", defaults.false_plots)
    if false_plots is None and defaults.searches and gives == "radar":
        raise Refused("the key 'false_plots' is missing, here and under [search]")
    return Station(
        keys,
        sensor,
        gives,
        values.between(step, "step_seconds", 1e-6, LONGEST_STEP),
        values.between(false_plots or 0, "false_plots", 0, MOST_FALSE_PLOTS),
        *_carriage(keys, defaults.has_site),
        _switch(keys, "stabilised", False),
        steered,
    )


def parse_stations(value: object, defaults: Defaults) -> dict[str, Station]:
    if not isinstance(value, dict) or not value:
        raise Refused("there must be at least one [sensors.NAME] table")
    if len(value) > MAX_SENSORS:
        raise Refused(f"there are {len(value)} sensors, and the limit is {MAX_SENSORS}")
    stations = {}
    for name, keys in value.items():
        with within(f"sensor {show(name)}"):
            if "/" in values.identifier(name, "the name"):
                raise Refused("the name cannot hold a slash, since it is part of the topic decision/NAME/")
            stations[name] = _station(keys, defaults)
    if all(station.gives == "symbols" for station in stations.values()):
        raise Refused("every sensor is an identifier, and those need another sensor's tracks to look at")
    return stations


def unknown(kind: str, name: str, known: Collection[str]) -> Refused:
    """For a message that names a sensor or a platform which the scenario does not have."""
    names = f"the {kind}s are {', '.join(map(show, known))}" if known else f"the scenario has no {kind}"
    return Refused(f"unknown {kind} {show(name)}: {names}", "invalid")
