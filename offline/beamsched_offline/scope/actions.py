"""What an operator may do to a track. Each action is an ordinary message, so the journal has it."""

from typing import Any, Literal

from msgspec import Struct

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show
from beamsched_protocol.messages.wire import pack

from ..live.daemons import Daemon

# A click multiplies or divides a kinematic track's weight by the first, up to the second or its inverse.
_WEIGHT_STEP, _MOST_WEIGHT = 4.0, 4.0**5
_STEPS = {"raise": 1, "lower": -1}
_SOURCE = "scope"


class Action(Struct, forbid_unknown_fields=True):
    target: str
    action: Literal["raise", "lower", "normal", "drop"]


def _priority(action: str, row: dict[str, Any], model: dict[str, Any]) -> dict[str, float]:
    """A Markov target has only its offset, and a lower one gets it looked at sooner."""
    if "offset_step" in model:
        offset = 0.0 if action == "normal" else row["offset"] - _STEPS[action] * model["offset_step"]
        return {"offset": round(offset, 12)}
    if action == "normal":
        return {"weight": 1.0, "offset": 0.0}
    weight = row.get("weight", 1.0) * _WEIGHT_STEP ** _STEPS[action]
    return {
        "weight": max(weight, 1 / _MOST_WEIGHT) if action == "lower" else min(weight or 1.0, _MOST_WEIGHT)
    }


def carry_out(daemon: Daemon, order: Action) -> None:
    # A reinit would add a target that has gone.
    if not (rows := daemon.ask("targets", only={order.target: None})["targets"]):
        raise BeamschedError(f"there is no target {show(order.target)}")
    row = rows[0]
    if order.action == "drop":
        topic, fields = "track", {"target": row["target"], "action": "drop"}
    else:
        model = daemon.ask("models")["models"][row["model"]]
        topic, fields = "reinit", {"targets": {row["target"]: _priority(order.action, row, model)}}
    daemon.ask("send", topic=topic, payload=pack(fields | {"source": _SOURCE}))
