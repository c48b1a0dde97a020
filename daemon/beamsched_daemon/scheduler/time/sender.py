"""Going by the times in messages, for every kind of target. One bad time must not age every track."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple

from .base import Answer, TimeBase
from .clock import Moment, State


class Limits(NamedTuple):
    """In moments. A time may be out of order by `jitter`, and is wild beyond `behind` and `ahead`."""

    step: Moment
    jitter: Moment
    sudden: Moment
    behind: Moment
    ahead: Moment


class Reading(Enum):
    """What a time looks like."""

    PLAUSIBLE = auto()
    # More than `jitter` ahead.
    LEAP = auto()
    WILD = auto()
    # Earlier than a time that must have come before it.
    BACKWARD = auto()
    # Where the clock would be without its last jump or step back.
    RETURN = auto()


class SenderTime(TimeBase, ABC):
    follows_times = True

    def __init__(self, counts: dict[str, int], limits: Limits) -> None:
        super().__init__()
        self._counts, self._limits = counts, limits

    @abstractmethod
    def _moment(self, elapsed: float) -> Moment:
        """That of a time so many seconds after the origin."""

    @abstractmethod
    def _set(self, time: float, moment: Moment) -> None:
        """Move the clock to this moment, and its origin so that this time means it."""

    def _start(self, time: float) -> None:
        self._set(time, self.now + self._limits.step)

    def _present(self, arrived: float) -> Moment:
        """The best guess at the moment of an answer whose time cannot be believed."""
        return max(self.now, (self.clock.answered or (0, self.now))[1] + self._limits.step)

    def shift(self, seconds: float) -> None:
        if self.clock.origin is not None:
            self.clock.origin, self.clock.state = self.clock.origin + seconds, State.STEADY

    def _of_answer(self, sent: float, arrived: float, answer: Answer) -> Moment:
        """The radar's times rise with the cycle, and from one plot of a target to the next."""
        clock, is_backward = self.clock, False
        if clock.origin is not None:
            moment, (cycle, earlier) = self._moment(sent - clock.origin), clock.answered or (-1, None)
            if moment < self.now - self._limits.jitter:
                is_next = answer.is_asked and answer.cycle > cycle and earlier is not None
                is_backward = is_next and moment < (earlier or 0) - self._limits.jitter
                is_backward |= answer.last_time is not None and sent < answer.last_time
            if not (answer.is_current or is_backward) and (moment <= self.now or answer.cycle < cycle):
                # A late answer may be of any age, and says nothing of the present.
                return min(moment, self.now)
        moment = self.follow(sent, arrived, is_backward, answer.is_certain)
        if clock.state is not State.BEHIND or answer.is_certain:
            clock.answered = (answer.cycle, moment) if answer.is_asked else None
        return moment

    def _read(self, time: float, moment: Moment, is_backward: bool, is_certain: bool) -> Reading:
        clock, limits, (before, origin) = self.clock, self._limits, self.clock.before
        if clock.state is State.SET_BACK and self._moment(time - origin) >= before:
            return Reading.RETURN
        if clock.state is State.JUMPED and abs(moment - before) < self.now - moment:
            # After a short leap, only an answer that has gone backward tells against it.
            is_long = self.now - before > limits.sudden
            if moment >= before - limits.sudden * is_long and (is_long or (is_backward and is_certain)):
                return Reading.RETURN
        if not -limits.behind <= moment - self.now <= limits.ahead:
            return Reading.WILD
        if is_backward:
            return Reading.BACKWARD
        return Reading.LEAP if moment - self.now > min(limits.jitter, limits.sudden) else Reading.PLAUSIBLE

    def follow(
        self, time: float, arrived: float, is_backward: bool = False, is_certain: bool = False
    ) -> Moment:
        """The moment of a time, which the clock moves on to. This is every transition between its states."""
        clock = self.clock
        if clock.origin is None:
            self._start(time)
            return self.now
        moment, (before, origin) = self._moment(time - clock.origin), clock.before
        match clock.state, self._read(time, moment, is_backward, is_certain):
            case _, Reading.RETURN:
                # The jump or the step back was false, so what came since is undone.
                false, clock.now, clock.origin = self.now, before, origin
                clock.state, clock.answered = State.STEADY, None
                self._counts["bad_times"] += 1
                self.on_rewind(false, before)
                return self.follow(time, arrived)
            case State.IN_DOUBT, Reading.WILD:
                # Two in a row: the sender's clock was set.
                self._set(time, self.now + self._limits.step)
                clock.state = State.STEADY
                self._counts["clock_steps"] += 1
            case State.BEHIND, Reading.BACKWARD:
                clock.state, clock.before = State.SET_BACK, (self.now, clock.origin)
                self._set(time, self._present(arrived))
                self._counts["clock_steps"] += 1
            case _, Reading.WILD:
                clock.state = State.IN_DOUBT
                self._counts["bad_times"] += 1
            case _, Reading.BACKWARD if is_certain:
                clock.state, clock.now = State.BEHIND, self._present(arrived)
                self._counts["bad_times"] += 1
            case _, Reading.BACKWARD:
                # It may be only late.
                clock.state = State.BEHIND
                return moment
            case State.SET_BACK, _ if moment - before < before - self._moment(time - origin):
                # A return can be told until the new clock has made up half of its step.
                clock.now = max(self.now, moment)
                return moment
            case _, Reading.LEAP:
                clock.state, clock.before, clock.now = State.JUMPED, (self.now, clock.origin), moment
            case _, Reading.PLAUSIBLE:
                clock.state, clock.now = State.STEADY, max(self.now, moment)
                return moment
        return self.now
