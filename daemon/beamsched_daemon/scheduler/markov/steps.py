"""When targets move: once a cycle, or once every `step_seconds` where there is a time to go by."""

import math

from ..state import Clock

_ROUNDING = 1e-6
_LONGEST_JUMP = 2**20
_LATEST_REPORT = 100
_SUDDEN = 20


def tick(clock: Clock, seconds: float, step_seconds: float) -> None:
    clock.remainder += seconds
    steps = math.floor(clock.remainder / step_seconds + _ROUNDING)
    clock.remainder -= steps * step_seconds
    clock.step += min(steps, _LONGEST_JUMP)


def step_at(clock: Clock, time: float, step_seconds: float) -> int:
    """The step of a message with this time. The clock moves on to it.

    One bad time must not age every belief. A wild one counts as the present, until a second in a row shows
    that the sender's clock was set. A sudden jump is believed, and taken back if the next time denies it.
    """
    if clock.origin is not None:
        step = math.floor((time - clock.origin) / step_seconds + _ROUNDING) + 1
        before, clock.before_jump = clock.before_jump, None
        if before is not None and abs(step - before) < clock.step - step <= clock.step - before + _SUDDEN:
            clock.step = before
        if -_LATEST_REPORT <= step - clock.step <= _LONGEST_JUMP:
            if step - clock.step > _SUDDEN:
                clock.before_jump = clock.step
            clock.step, clock.wild = max(clock.step, step), False
            return step
        if not clock.wild:
            clock.wild = True
            return clock.step
    clock.origin, clock.wild = time - clock.step * step_seconds, False
    clock.step += 1
    return clock.step
