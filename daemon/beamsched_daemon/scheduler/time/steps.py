"""The time bases of Markov targets, which move in whole steps."""

import math

from beamsched_protocol import Tables, Tick

from ..state import Options
from .base import Answer, TimeBase
from .clock import Clock, Moment
from .sender import Limits, SenderTime

# A time this share of a step before a boundary counts as on it.
_ROUNDING = 1e-6
_LIMITS = Limits(step=1, jitter=2, sudden=20, behind=100, ahead=2**20)
# Decisions by the Gittins index recur in every release, so there a step back must be wild to be followed.
_GITTINS_LIMITS = _LIMITS._replace(jitter=_LIMITS.behind)


class Frozen(TimeBase):
    """The paper's assumption: a target moves only when it is looked at, so it is always step 0."""

    moving = False

    def of_look(self, sent: float | None, arrived: float, answer: Answer) -> int:
        return 0

    def tick(self, tick: Tick, arrived: float, cycle: int) -> None:
        pass

    def restore(self, clock: Clock, step_pending: bool) -> None:
        """Beliefs stay as they are from now on, whatever the options were before."""


class MessageTimes(SenderTime):
    """A step for each `step_seconds` of the messages' own times, or for each cycle if they have none."""

    def __init__(self, counts: dict[str, int], step_seconds: float, limits: Limits = _LIMITS) -> None:
        super().__init__(counts, limits)
        self._step_seconds = step_seconds

    def _moment(self, elapsed: float) -> int:
        return math.floor(elapsed / self._step_seconds + _ROUNDING) + 1

    def _set(self, time: float, moment: Moment) -> None:
        self.clock.now, self.clock.origin = moment, time - (moment - 1) * self._step_seconds

    def of_look(self, sent: float | None, arrived: float, answer: Answer) -> Moment:
        return (
            super().of_look(sent, arrived, answer) if sent is None else self._of_answer(sent, arrived, answer)
        )

    def hear(self, sent: float | None, arrived: float) -> None:
        if sent is not None:
            self.follow(sent, arrived)

    def tick(self, tick: Tick, arrived: float, cycle: int) -> None:
        if tick.time is None:
            super().tick(tick, arrived, cycle)
        else:
            self._of_answer(tick.time, arrived, Answer(cycle, True))


class Period(TimeBase):
    """Only ticks move targets: a step for each `step_seconds` that they bring, or else a step a period."""

    def __init__(self, period: float, step_seconds: float | None) -> None:
        super().__init__()
        self._period, self._step_seconds = period, step_seconds

    def of_look(self, sent: float | None, arrived: float, answer: Answer) -> Moment:
        return self.now + answer.is_current

    def tick(self, tick: Tick, arrived: float, cycle: int) -> None:
        clock = self.clock
        if self._step_seconds is None:
            clock.now += tick.periods
            return
        clock.remainder += tick.periods * self._period
        steps = math.floor(clock.remainder / self._step_seconds + _ROUNDING)
        clock.remainder -= steps * self._step_seconds
        clock.now += min(steps, _LIMITS.ahead)


def choose(tables: Tables, options: Options, counts: dict[str, int]) -> TimeBase:
    step_seconds = tables.scenario.step_seconds
    limits = _GITTINS_LIMITS if tables.kind == "gittins" else _LIMITS
    if not (options.predict or tables.moving):
        return Frozen()
    if options.period is not None:
        return Period(options.period, step_seconds)
    return TimeBase() if step_seconds is None else MessageTimes(counts, step_seconds, limits)
