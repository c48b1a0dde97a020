"""The messages as Python values, one module for each.

What depends on a model, such as the length of a belief, is checked by the scheduler.
"""

from ..errors import Refused, show
from . import detections, measurement, pose, reinit, tick, track
from .definition import Definition, Fields, Message

INPUTS: dict[bytes, Definition] = {
    definition.topic: definition
    for definition in (
        measurement.DEFINITION,
        reinit.DEFINITION,
        track.DEFINITION,
        tick.DEFINITION,
        detections.DEFINITION,
        pose.DEFINITION,
    )
}


def unknown_topic(topic: bytes) -> Refused:
    return Refused(f"unknown topic {show(topic.decode(errors='replace'))}", "unknown_topic")


def definition_of(topic: bytes) -> Definition:
    definition = INPUTS.get(topic)
    if definition is None:
        raise unknown_topic(topic)
    return definition


def parse(topic: bytes, fields: Fields) -> Message:
    """Check the fields of an incoming message, or raise `Refused`."""
    return definition_of(topic).parse(fields)
