"""What a display needs beside the picture: the models, the radar's answers, and the reasons for a rank."""

import math
from typing import Any

import numpy as np

from beamsched_protocol import Detections, Measurement, Model, Refused, Scenario, Tables
from beamsched_protocol.errors import show
from beamsched_protocol.messages.definition import VERSION
from beamsched_protocol.scenario import to_fields
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.radar import Sensor
from beamsched_protocol.tables.indices import IndexTable

from ...scheduler.core import Scheduler
from ...scheduler.view import View

# An offset that an operator would notice moves an index by this share of its range.
_OFFSET_STEP = 0.25


def _markov_model(model: Model, table: IndexTable) -> dict[str, Any]:
    in_km = model.edges is not None and model.positions is not None
    places = model.positions.tolist() if in_km and model.positions is not None else range(model.size)
    beliefs = np.vstack([np.eye(model.size), np.full(model.size, 1 / model.size)])
    step = np.ptp(table.values(beliefs)) / table.offset_factor * _OFFSET_STEP
    states = model.states or [f"{place:.4g}" for place in places]
    return {"states": states, "in_km": in_km, "offset_step": float(f"{step:.1g}") or 1.0}


def _sensor(scenario: Scenario, sensor: Sensor) -> dict[str, Any]:
    coverage = Coverage(sensor, bool(scenario.search))
    has_ranges = scenario.search or sensor.ranges
    return {
        "beamwidth": sensor.beamwidth,
        "searches": bool(scenario.search),
        "coverage": {
            "ranges": [coverage.nearest / 1e3, coverage.farthest / 1e3] if has_ranges else None,
            "sector": [round(math.degrees(coverage.middle + side * coverage.half), 9) for side in (-1, 1)],
            "blanked": sensor.blanked or [],
        },
    }


def describe_models(tables: Tables) -> dict[str, Any]:
    """`states` names the entries of a belief. `in_km` says whether positions are ranges."""
    scenario = tables.scenario
    sensors = {
        name: {"gives": one.gives, "steered": one.steered, "platform": one.platform}
        | (_sensor(scenario, one.sensor) if one.gives in ("radar", "symbols") else {})
        for name, one in (scenario.sensors or {}).items()
    }
    return {
        "index": tables.kind,
        "models": {
            name: _markov_model(model, tables.indices[name])
            if isinstance(model, Model)
            else {"states": model.meaning, "in_km": True}
            for name, model in scenario.models.items()
        },
        **(_sensor(scenario, scenario.radar().sensor) if scenario.kind == "kinematic" else {}),
        **({"sensors": sensors} if sensors else {}),
        **({"zones": to_fields(scenario.zones)} if scenario.zones else {}),
        **({"site": vars(site)} if (site := scenario.site) else {}),
    }


def plots_of(message: object, view: View) -> dict[str, Any] | None:
    """The plots of a sensor's message, in km east and north. None if it has none."""
    if not isinstance(message, Detections | Measurement):
        return None
    places = [(round(east / 1e3, 4), round(north / 1e3, 4)) for east, north in view.places(message)]
    sensor = {"sensor": name} if (name := view.sensor_of(message.sensor)) else {}
    return {"v": VERSION, "time": view.on_wire(view.now), "places": places, **sensor} if places else None


def answer_of(measurement: Measurement, open_cycle: int) -> dict[str, Any]:
    cycle = open_cycle if measurement.cycle is None else measurement.cycle
    return {"v": VERSION, "cycle": cycle, "target": measurement.target, "missed": measurement.missed}


def explain(scheduler: Scheduler, name: str) -> dict[str, Any]:
    if (known := scheduler.view.id_of(name)) is None:
        raise Refused(f"there is no target {show(name)}", "unknown_target")
    found: dict[str, Any] = {"target": name, "terms": scheduler.view.terms(known)}
    if reasons := scheduler.view.reasons(known):
        (estimate,) = scheduler.estimates([known])
        found |= {
            "model": estimate.model,
            "classes": estimate.classes,
            "rcs": estimate.rcs,
            "reasons": reasons,
        }
    return found
