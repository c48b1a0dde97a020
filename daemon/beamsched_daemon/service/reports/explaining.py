"""What a display needs beside the picture: the models, the radar's answers, and the reasons for a rank."""

from typing import Any

from beamsched_protocol import Measurement, Model, Refused, Tables
from beamsched_protocol.errors import show
from beamsched_protocol.messages.definition import VERSION
from beamsched_protocol.scenario.coverage import Coverage

from ...scheduler.core import Scheduler


def describe_models(tables: Tables) -> dict[str, Any]:
    """`states` names the entries of a belief. `in_km` says whether positions are ranges."""
    scenario, models = tables.scenario, {}
    for name, model in scenario.models.items():
        if isinstance(model, Model):
            in_km = model.edges is not None and model.positions is not None
            places = model.positions.tolist() if in_km and model.positions is not None else range(model.size)
            models[name] = {"states": model.states or [f"{place:.4g}" for place in places], "in_km": in_km}
        else:
            models[name] = {"states": model.meaning, "in_km": True}
    beam = {"beamwidth": scenario.radar().sensor.beamwidth} if scenario.kind == "kinematic" else {}
    if scenario.search:
        beam["reach"] = Coverage(scenario.radar().sensor, True).farthest / 1e3
    return {
        "index": tables.kind,
        "models": models,
        **beam,
        **({"site": vars(site)} if (site := scenario.site) else {}),
    }


def answer_of(measurement: Measurement, open_cycle: int) -> dict[str, Any]:
    cycle = open_cycle if measurement.cycle is None else measurement.cycle
    return {"v": VERSION, "cycle": cycle, "target": measurement.target, "missed": measurement.missed}


def explain(scheduler: Scheduler, name: str) -> dict[str, Any]:
    if (known := scheduler.view.id_of(name)) is None:
        raise Refused(f"there is no target {show(name)}", "unknown_target")
    return {"target": name, "terms": scheduler.view.terms(known)}
