"""What each event does. A rule checks everything before it changes anything.

It takes the cycle, the event and the time of arrival, and returns whether a new decision is due.
"""

from collections.abc import Callable
from typing import Any

from beamsched_protocol import Measurement, Reinit, Tick, Track

from ..cycle import Cycle
from . import clock, measurement, playback, reinit, tick, track

Rule = Callable[[Cycle, Any, float], bool]
RULES: dict[type, Rule] = {
    Measurement: measurement.apply,
    Reinit: reinit.apply,
    Track: track.apply,
    Tick: tick.apply,
    clock.ClockShift: clock.apply,
    playback.Reconsider: playback.reconsider,
}


def inherited_rule(event: object) -> Rule:
    """The rule for a caller's own subclass of an event."""
    for kind in type(event).__mro__:
        if kind in RULES:
            return RULES[kind]
    raise TypeError(f"a {type(event).__name__} is not an event")
