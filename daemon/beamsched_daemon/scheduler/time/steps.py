"""The time bases of Markov targets, which move in whole steps."""

import math

from beamsched_protocol import Tick

from ..state import Clock, Options
from .base import TimeBase

# A time this share of a step before a boundary counts as on it.
_ROUNDING = 1e-6
# A time is wild if it is more steps than this ahead of the clock, or behind it.
_FARTHEST_AHEAD = 2**20
_FARTHEST_BEHIND = 100
# A jump of more steps than this is on trial until the next timed message.
_SUDDEN_JUMP = 20


class Frozen(TimeBase):
    """The paper's assumption: a target moves only when it is looked at, so it is always step 0."""

    moving = False
    now = 0

    def of_look(self, sent: float | None, arrived: float, current: bool) -> int:
        return 0

    def tick(self, tick: Tick, arrived: float) -> None:
        pass

    def restore(self, clock: Clock, step_pending: bool) -> None:
        """Beliefs stay as they are from now on, whatever the options were before."""


class StepEachCycle(TimeBase):
    """Every target takes one step in each cycle that brought an answer or a tick."""

    @property
    def now(self) -> int:
        return self.clock.step

    def of_look(self, sent: float | None, arrived: float, current: bool) -> int:
        self.step_pending |= current
        return self.clock.step + current

    def tick(self, tick: Tick, arrived: float) -> None:
        # Once a message has carried a time, a tick that has none moves nothing.
        self.step_pending |= self.clock.origin is None


class MessageTimes(StepEachCycle):
    """Every target takes one step for each `step_seconds` of the messages' own times.

    A measurement with no time counts as in `StepEachCycle`.
    """

    follows_times = True

    def __init__(self, counts: dict[str, int], step_seconds: float) -> None:
        super().__init__(counts)
        self._step_seconds = step_seconds

    def of_look(self, sent: float | None, arrived: float, current: bool) -> int:
        return super().of_look(sent, arrived, current) if sent is None else self._follow(sent)

    def hear(self, sent: float | None, arrived: float) -> None:
        if sent is not None:
            self._follow(sent)

    def tick(self, tick: Tick, arrived: float) -> None:
        if tick.time is None:
            super().tick(tick, arrived)
        else:
            self._follow(tick.time)

    def shift(self, seconds: float) -> None:
        if self.clock.origin is not None:
            self.clock.origin += seconds

    def _follow(self, time: float) -> int:
        clock, before, jumped_from = self.clock, self.clock.step, self.clock.before_jump
        step = self.step_at(time)
        if clock.step < before and jumped_from is not None:
            self.on_rewind(before, jumped_from)
        self._counts["bad_times"] += clock.wild or clock.step < before
        return step

    def step_at(self, time: float) -> int:
        """The step of a message, floor((time - origin) / step_seconds) + 1. The clock moves on to it.

        One bad time must not age every belief, so the clock is in one of four states:

            unset      no time heard yet        any time sets the origin, and it is steady
            steady                              a sudden jump puts it on trial, a wild time in doubt
            on trial   `before_jump` is set     the next time confirms the jump, or takes it back
            in doubt   `wild` is set            a second wild time shows that the sender's clock was set
        """
        clock = self.clock
        if clock.origin is None:
            return self._set_origin(time)
        step = math.floor((time - clock.origin) / self._step_seconds + _ROUNDING) + 1
        if clock.before_jump is not None and self._denies_jump(step, clock.before_jump):
            clock.step = clock.before_jump
        clock.before_jump = None
        ahead = step - clock.step
        is_wild = not -_FARTHEST_BEHIND <= ahead <= _FARTHEST_AHEAD
        if is_wild and clock.wild:
            return self._set_origin(time)
        clock.wild = is_wild
        if is_wild:
            return clock.step
        if ahead > _SUDDEN_JUMP:
            clock.before_jump = clock.step
        clock.step = max(clock.step, step)
        return step

    def _denies_jump(self, step: int, before_jump: int) -> bool:
        """Whether this step lies nearer to where the clock was than to where it went, and is not far back."""
        is_nearer = abs(step - before_jump) < self.clock.step - step
        return is_nearer and step >= before_jump - _SUDDEN_JUMP

    def _set_origin(self, time: float) -> int:
        """Let the next step begin at this time."""
        clock = self.clock
        clock.origin, clock.wild = time - clock.step * self._step_seconds, False
        clock.step += 1
        return clock.step


class Period(TimeBase):
    """Only ticks move targets: a step for each `step_seconds` that they bring, or else a step a period."""

    def __init__(self, counts: dict[str, int], period: float, step_seconds: float | None) -> None:
        super().__init__(counts)
        self._period, self._step_seconds = period, step_seconds

    @property
    def now(self) -> int:
        return self.clock.step

    def of_look(self, sent: float | None, arrived: float, current: bool) -> int:
        return self.clock.step + current

    def tick(self, tick: Tick, arrived: float) -> None:
        clock = self.clock
        if self._step_seconds is None:
            clock.step += tick.periods
            return
        clock.remainder += tick.periods * self._period
        steps = math.floor(clock.remainder / self._step_seconds + _ROUNDING)
        clock.remainder -= steps * self._step_seconds
        clock.step += min(steps, _FARTHEST_AHEAD)


def choose(moving: bool, options: Options, step_seconds: float | None, counts: dict[str, int]) -> TimeBase:
    if not moving:
        return Frozen(counts)
    if options.period is not None:
        return Period(counts, options.period, step_seconds)
    return StepEachCycle(counts) if step_seconds is None else MessageTimes(counts, step_seconds)
