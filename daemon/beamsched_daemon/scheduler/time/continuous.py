"""The time base of kinematic targets: seconds, by the latest time heard.

A moment is a sender's time less the origin, which is zero until a sender's clock is set. A message with no
time is given its time of arrival plus the skew, which is the gap between the senders' clock and the host's.
"""

from beamsched_protocol import Reinit, Tick

from .base import Answer
from .clock import Moment, Pace, State
from .sender import Limits, SenderTime

_JITTER, _SUDDEN, _FARTHEST = 1.0, 60.0, 1e6
# Beyond this a time has too few digits left for a fraction of a second, so it becomes the origin.
_LARGEST = 1e11
# A clock keeps pace with the host's once it has stayed within so many seconds of it for so many.
_PACE_TOLERANCE, _PACED = 0.5, 5.0
_UNBELIEVED = (State.IN_DOUBT, State.BEHIND)


class ContinuousTime(SenderTime):
    def __init__(self, counts: dict[str, int], step: float) -> None:
        self.step, sudden = step, max(_SUDDEN, 4 * step)
        super().__init__(counts, Limits(step, max(_JITTER, 2 * step), sudden, sudden, _FARTHEST))
        # For the reinit in hand: its moment, and the origin of its plots' own times.
        self._reinit_at = self._reinit_origin = 0.0

    @property
    def next_look(self) -> float:
        return self.now + self._limits.step

    @property
    def has_jumped(self) -> bool:
        """Whether the last time was so far ahead that the next may yet undo it."""
        return self.clock.state is State.JUMPED and self.now - self.clock.before[0] > self._limits.sudden

    def on_wire(self, moment: float, sensor: str | None = None) -> float:
        return moment + (self.clock.origin or 0.0)

    def _moment(self, elapsed: float) -> float:
        return elapsed

    def _set(self, time: float, moment: Moment) -> None:
        self.clock.now, self.clock.origin = moment, time - moment

    def _start(self, time: float) -> None:
        self._set(time, 0.0 if abs(time) > _LARGEST else time)

    def _present(self, arrived: float) -> Moment:
        by_host = arrived + (self.clock.skew or 0) - self.on_wire(0)
        is_sound = arrived and by_host < self.now + self._limits.sudden
        return max(super()._present(arrived), by_host if is_sound else self.now)

    def shift(self, seconds: float) -> None:
        if self.clock.skew is not None:
            super().shift(seconds)
            self.clock.skew += seconds

    def of_look(self, sent: float | None, arrived: float, answer: Answer) -> float:
        clock = self.clock
        if sent is None and clock.skew is not None and clock.state is State.BEHIND:
            return self.now
        if sent is None:
            # A log with no times has no times of arrival either, and each of its looks takes a step.
            sent = arrived + (clock.skew or 0) if arrived else self.on_wire(self.next_look)
            return self.follow(sent, arrived, self._is_behind(sent) and clock.skew is None, True)
        self._meet(sent, arrived)
        if arrived:
            self._follow_pace(sent, arrived, answer.is_current)
        moment = self._of_answer(sent, arrived, answer)
        if clock.state not in _UNBELIEVED and (answer.is_current or moment >= self.now):
            clock.skew = sent - arrived
        return max(moment, self.now - _FARTHEST)

    def _follow_pace(self, sent: float, arrived: float, is_current: bool) -> None:
        """A clock that has kept pace with the host's, and leaps ahead while that does not, has been set.

        Answers that were on their way still go by the clock as it was, and so does all that follows one wrong
        time. So the step is taken back, and made again, as each time asks.
        """
        clock, skew, jitter = self.clock, sent - arrived, self._limits.jitter
        pace = clock.pace or Pace(skew, arrived, arrived)
        ahead, leap = skew - pace.skew, sent - self.on_wire(self.now)
        if abs(ahead) <= _PACE_TOLERANCE:
            clock.pace = Pace(pace.skew, pace.since, arrived, pace.step)
        elif abs(ahead) > jitter >= abs(ahead - pace.step):
            self.shift(pace.step)
            clock.pace = Pace(pace.skew + pace.step, pace.since, arrived, -pace.step)
        elif pace.until - pace.since >= _PACED and jitter < min(ahead, leap) < _FARTHEST:
            self.shift(ahead)
            self._counts["clock_steps"] += 1
            clock.pace = Pace(skew, pace.since, arrived, -ahead)
        elif is_current or ahead > 0:
            clock.pace = Pace(skew, arrived, arrived)

    def _is_behind(self, time: float) -> bool:
        return time < self.on_wire(self.now) - self._limits.jitter

    def tick(self, tick: Tick, arrived: float, cycle: int) -> None:
        self.of_look(tick.time, arrived, Answer(cycle, True))

    def hear(self, sent: float | None, arrived: float) -> None:
        if sent is not None:
            self._hear(sent, arrived)
        elif arrived and self.clock.origin is not None and self.clock.skew is None:
            self.follow(arrived, arrived)

    hear_of_drop = hear

    def hear_of_reinit(self, reinit: Reinit, arrived: float) -> None:
        """A plot may be of any age, so its own time moves the clock only forward, or sets it."""
        clock, sudden = self.clock, self._limits.sudden
        plots = [reset.time for reset in reinit.targets.values() if reset.range is not None]
        newest = max([time for time in plots if time is not None], default=None)
        if reinit.time is not None:
            self._reinit_at = self._hear(reinit.time, arrived)
            self._reinit_origin = reinit.time - self._reinit_at
            if newest is not None and 0 < newest - self._reinit_origin - self.now <= sudden:
                clock.now = newest - self._reinit_origin
            return
        if newest is None or (clock.skew is None and arrived and -sudden < arrived - newest < _FARTHEST):
            if plots and arrived:
                self.follow(arrived + (clock.skew or 0), arrived)
        elif clock.skew is None or newest > self.on_wire(self.now):
            self._hear(newest, arrived)
        self._reinit_at, self._reinit_origin = self.now, self.on_wire(0)

    def of_plot(self, sent: float | None) -> float:
        """The moment of a plot in the reinit that was just heard. None lies in the future."""
        if sent is None:
            return self._reinit_at
        return max(min(sent - self._reinit_origin, self.now), self.now - _FARTHEST)

    def _meet(self, sent: float, arrived: float) -> None:
        """Until the first time, the clock has gone by the host's, which may be another clock altogether."""
        clock = self.clock
        if clock.skew is None:
            if clock.origin is not None and abs(sent - arrived) > self._limits.sudden:
                self._set(sent, self.follow(arrived, arrived) if arrived else self.now)
            clock.skew = sent - arrived

    def _hear(self, sent: float, arrived: float) -> float:
        """Another sender's time may be old, but it can confirm that all clocks have stepped back."""
        self._meet(sent, arrived)
        clock, before = self.clock, self.now
        moment = self.follow(sent, arrived, clock.state is State.BEHIND and self._is_behind(sent))
        if self.now != before and clock.state not in _UNBELIEVED:
            clock.skew = sent - arrived
        return moment
