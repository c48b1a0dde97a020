"""Models and starting targets, checked from the keys of a scenario file.

A tables file stores the same keys, so both pass through the same checks.
"""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from .. import values
from ..earth import Site
from ..errors import BeamschedError, Refused, show
from ..files import read_toml
from ..limits import LONGEST_STEP, MAX_CLASSES, MAX_MAGNITUDE, MAX_TARGETS
from . import kinematic, markov
from .coverage import Coverage
from .radar import Radar, Search, Sensor, Spi, parse_search, parse_sensor, parse_site, parse_spi
from .reading import Array as Array
from .reading import TargetModel, read_revisit, read_table, sized, within
from .stations import Defaults, Station, parse_stations
from .zones import Zone, parse_zones, read_geojson

# How to read a [models.NAME] table, by its `kind`.
MODEL_KINDS: dict[str, Callable[[object], TargetModel]] = {
    "markov": markov.parse_model,
    "kinematic": kinematic.parse_model,
}
_KINEMATIC_KEYS = ("sensor", "sensors", "spi", "look_price", "search", "zones")
# The kinematic index has no horizon, so a scenario need not state a discount for it.
_UNUSED_DISCOUNT = 0.95
_Model = TypeVar("_Model", bound=TargetModel)


@dataclass(frozen=True, eq=False)
class StartingTarget:
    """A target that is there from the start. Without a `belief` it has its model's prior."""

    id: str
    model: str
    belief: list[float] | None = None
    offset: float = 0.0
    max_revisit: int | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    discount: float
    models: dict[str, TargetModel]
    targets: list[StartingTarget]
    default_model: str | None = None
    retire_cost: float | None = None
    step_seconds: float | None = None
    sensor: Sensor | None = None
    spi: Spi | None = None
    look_price: float | None = None
    search: Search | None = None
    site: Site | None = None
    sensors: dict[str, Station] | None = None
    zones: dict[str, Zone] | None = None

    @property
    def resting_index(self) -> float | None:
        """The beam rests while no index is below this."""
        return self.retire_cost if self.look_price is None else -self.look_price

    @property
    def kind(self) -> str:
        """The kind of its models, which is the same for all."""
        return next(iter(self.models.values())).kind

    @property
    def has_classes(self) -> bool:
        """Whether the tracker must tell which model each target is of."""
        return self.search is not None and len(self.models) > 1

    def radar(self) -> Radar:
        """What a kinematic scenario says of the radar. Of several sensors, that is the `lead`."""
        if self.sensors and self.spi:
            return Radar((lead := self.sensors[lead_of(self.sensors)]).sensor, self.spi, lead.step_seconds)
        if self.sensor is None or self.spi is None or self.step_seconds is None:
            raise BeamschedError("a kinematic scenario needs a sensor, an SPI and step_seconds")
        return Radar(self.sensor, self.spi, self.step_seconds)

    def models_of(self, wanted: type[_Model], purpose: str = "this") -> dict[str, _Model]:
        """The models, for a `purpose` that only one kind of them serves."""
        if self.kind != wanted.kind:
            raise BeamschedError(
                f"{purpose} needs {wanted.kind} models, and these are {self.kind}".replace("markov", "Markov")
            )
        return cast(dict[str, _Model], self.models)


def lead_of(stations: dict[str, Station]) -> str:
    """The first radar that is steered, or else the first radar, or else the first sensor that gives plots."""
    ranks = {
        name: (one.gives == "symbols", not one.steered, one.gives != "radar")
        for name, one in stations.items()
    }
    return min(ranks, key=ranks.__getitem__)


def to_fields(value: Any) -> Any:
    """A scenario, or a part of one, as the plain keys that it was read from."""
    if isinstance(value, Station):
        return value.keys
    if dataclasses.is_dataclass(value):
        # The first kind of model is stored without the key, as releases that know no other expect.
        kind = getattr(value, "kind", "markov") if not isinstance(value, Scenario) else "markov"
        value = vars(value) | {"kind": None if kind == "markov" else kind}
    if isinstance(value, dict):
        return {key: to_fields(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [to_fields(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def model_name(value: object, models: Mapping[str, object], key: str = "model") -> str:
    name = values.identifier(value, key)
    if name not in models:
        known = ", ".join(map(show, list(models)[:12]))
        raise Refused(f"unknown {key} {show(name)}: the models are {known}", "invalid")
    return name


def _model(value: object) -> TargetModel:
    if not isinstance(value, dict):
        raise Refused(f"expected a table of keys, not {show(value)}")
    fields = dict(value)
    kind = fields.pop("kind", "markov")
    if not isinstance(kind, str) or kind not in MODEL_KINDS:
        raise Refused(f"kind must be {' or '.join(map(repr, MODEL_KINDS))}, not {show(kind)}")
    if "kind" not in value and "modes" in fields:
        raise Refused('a model with modes needs kind = "kinematic"')
    if kind == "kinematic" and (strays := [key for key in fields if key in ("transition", "observation")]):
        raise Refused(f"{strays[0]!r} belongs to a Markov model, and this one is kinematic")
    return MODEL_KINDS[kind](fields)


def _models(value: object) -> dict[str, TargetModel]:
    if not isinstance(value, dict) or not value:
        raise Refused("there must be at least one [models.NAME] table")
    models = {}
    for name, entry in value.items():
        with within(f"model {show(name)}"):
            models[values.identifier(name, "the name")] = _model(entry)
    examples = {model.kind: name for name, model in models.items()}
    if len(examples) > 1:
        mixed = " and ".join(f"{show(name)} is {kind}" for kind, name in examples.items())
        raise Refused(f"the models of a scenario must all be of one kind, but {mixed}")
    return models


def _sensor(fields: dict[str, Any]) -> Sensor:
    for key in ("sensor", "step_seconds"):
        if key not in fields:
            raise Refused(f"the key {key!r} is missing, and kinematic models need it")
    with within("sensor"):
        sensor = parse_sensor(fields["sensor"])
        Coverage(sensor).check("search" in fields)
    return sensor


def _stations(fields: dict[str, Any], classes: list[str]) -> dict[str, Station]:
    if "sensor" in fields:
        raise Refused("give [sensor] or [sensors.NAME] tables, not both")
    false_plots = fields.get("search", {}).get("false_plots")
    defaults = Defaults(
        fields.get("step_seconds"), false_plots, "search" in fields, "site" in fields, classes
    )
    return parse_stations(fields["sensors"], defaults)


def _radar(fields: dict[str, Any], models: dict[str, Any]) -> dict[str, Any]:
    """The checked keys that only a kinematic scenario has."""
    if "step_seconds" in fields:
        values.between(fields["step_seconds"], "step_seconds", 1e-6, LONGEST_STEP)
    with within("search"):
        search = parse_search(fields["search"], "sensors" not in fields) if "search" in fields else None
    stations = _stations(fields, list(models)) if "sensors" in fields else None
    sensor = stations[lead_of(stations)].sensor if stations else _sensor(fields)
    with within("spi"):
        spi = parse_spi(fields.get("spi", {}), sensor)
    if search is not None:
        if len(models) > MAX_CLASSES:
            raise Refused(f"there are {len(models)} models, and with [search] the limit is {MAX_CLASSES}")
    elif any(
        one.dwells for one in ([station.sensor for station in stations.values()] if stations else [sensor])
    ):
        raise Refused("dwells needs a [search] table: a look at a named target takes step_seconds")
    kinematic.shares_of(models)
    price = fields.get("look_price")
    if price is not None and "retire_cost" in fields:
        raise Refused("give look_price or retire_cost, not both: one is minus the other")
    price = None if price is None else values.between(price, "look_price", 0, MAX_MAGNITUDE)
    return {
        "sensor": None if stations else sensor,
        "sensors": stations,
        "spi": spi,
        "look_price": price,
        "search": search,
        "zones": parse_zones(fields["zones"], list(models)) if "zones" in fields else None,
    }


def _target(value: object, models: dict[str, TargetModel]) -> StartingTarget:
    fields = read_table(value, StartingTarget, ("id", "model"))
    model = model_name(fields["model"], models)
    belief = fields.get("belief")
    return StartingTarget(
        values.identifier(fields["id"], "id"),
        model,
        None
        if belief is None
        else sized(values.distribution(belief, "belief"), models[model].size, "belief"),
        values.number(fields.get("offset", 0.0), "offset"),
        read_revisit(fields),
    )


def _targets(value: object, models: dict[str, TargetModel]) -> list[StartingTarget]:
    if not isinstance(value, list):
        raise Refused("each target needs a [[targets]] heading, with two brackets")
    if len(value) > MAX_TARGETS:
        raise Refused(f"{len(value):,} targets are over the limit of {MAX_TARGETS:,}")
    targets: dict[str, StartingTarget] = {}
    for at, entry in enumerate(value):
        name = entry.get("id") if isinstance(entry, dict) else None
        with within(f"target number {at + 1}" if name is None else f"target {show(name)}"):
            target = _target(entry, models)
            if targets.setdefault(target.id, target) is not target:
                raise Refused("the id is used twice")
    return list(targets.values())


def _site(fields: dict[str, Any]) -> Site | None:
    with within("site"):
        return parse_site(fields["site"]) if "site" in fields else None


def parse_scenario(value: object) -> Scenario:
    """Check the keys of a scenario, or raise `BeamschedError` with the model, key and row named."""
    fields = read_table(value, Scenario, ("models",))
    models = _models(fields["models"])
    is_kinematic = next(iter(models.values())).kind == "kinematic"
    if not is_kinematic and (strays := [key for key in _KINEMATIC_KEYS if key in fields]):
        raise Refused(f"{strays[0]!r} is for kinematic models, and these are Markov models")
    if not is_kinematic and "discount" not in fields:
        raise Refused("the key 'discount' is missing")
    discount = values.number(fields.get("discount", _UNUSED_DISCOUNT), "discount")
    if not 0 < discount < 1:
        raise Refused(f"discount must be above 0 and below 1, not {discount:g}")
    default, retire, step = (fields.get(key) for key in ("default_model", "retire_cost", "step_seconds"))
    if retire is not None and any("idle_cost" in entry for entry in fields["models"].values()):
        raise Refused("retire_cost and idle_cost cannot be combined: no index solves that problem")
    if step is not None and values.number(step, "step_seconds") < 1e-9:
        raise Refused(f"step_seconds must be positive, not {show(step)}")
    return Scenario(
        discount,
        models,
        _targets(fields.get("targets", []), models),
        None if default is None else model_name(default, models, "default_model"),
        None if retire is None else values.number(retire, "retire_cost"),
        None if step is None else float(step),
        site=_site(fields),
        **(_radar(fields, models) if is_kinematic else {}),
    )


def load_scenario(path: str | Path) -> Scenario:
    """Read and check a scenario file."""
    fields = read_toml(Path(path))
    try:
        if isinstance(fields.get("zones"), dict):
            read_geojson(fields["zones"], _site(fields), Path(path).parent)
        return parse_scenario(fields)
    except Refused as error:
        raise BeamschedError(f"{path}: {error}") from None
