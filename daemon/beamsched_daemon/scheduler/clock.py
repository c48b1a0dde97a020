"""When targets move: once a cycle, or once every `step_seconds` where there is a time to go by."""

import math

from .state import Clock

_ROUNDING = 1e-6
_LONGEST_JUMP = 2**20
_LATEST_REPORT = 100


def tick(clock: Clock, seconds: float, step_seconds: float) -> None:
    clock.remainder += seconds
    steps = math.floor(clock.remainder / step_seconds + _ROUNDING)
    clock.remainder -= steps * step_seconds
    clock.step += min(steps, _LONGEST_JUMP)


def step_at(clock: Clock, time: float, step_seconds: float) -> int:
    """The step of a message with this time. The clock moves on to it, and never back.

    A time far from the others means that the sender's clock was set. The origin then moves, since one
    wild time would otherwise put every later message in the past.
    """
    step = (
        clock.step + 1
        if clock.origin is None
        else math.floor((time - clock.origin) / step_seconds + _ROUNDING) + 1
    )
    if clock.origin is None or not -_LATEST_REPORT <= step - clock.step <= _LONGEST_JUMP:
        step = clock.step + min(max(step - clock.step, 1), _LONGEST_JUMP)
        clock.origin = time - (step - 1) * step_seconds
    clock.step = max(clock.step, step)
    return step
