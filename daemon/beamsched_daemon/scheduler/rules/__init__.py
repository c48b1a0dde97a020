"""What each event does. A rule checks everything before it changes anything.

It takes the cycle, the event and the time of arrival, and returns whether a new decision is due.
"""

from collections.abc import Callable
from typing import Any

from beamsched_protocol import Detections, Measurement, Pose, Reinit, Tick, Track

from ..cycle import Cycle
from . import clock, detections, measurement, pose, reinit, track

# The version of all that turns events into decisions, filters and rankings included. A journal names the one
# that wrote it, and only a journal of this version must replay exactly. Raise it with any change that can
# alter a decision, and renew the reference runs with `make references`.
RULES_VERSION = 7

Rule = Callable[[Cycle, Any, float], bool]
RULES: dict[type, Rule] = {
    Measurement: measurement.apply,
    Detections: detections.apply,
    Pose: pose.apply,
    Reinit: reinit.apply,
    Track: track.apply,
    Tick: clock.tick,
    clock.ClockShift: clock.shift,
    clock.Reconsider: clock.reconsider,
}


def rule_for(event: object) -> Rule:
    """A caller may have a subclass of its own."""
    for kind in type(event).__mro__:
        if kind in RULES:
            return RULES[kind]
    raise TypeError(f"a {type(event).__name__} is not an event")
