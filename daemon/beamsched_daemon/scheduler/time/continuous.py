"""The time base of kinematic targets: seconds, by the latest time heard.

A moment is a sender's time less `shift`, which is zero until a sender's clock is set. A message with no time
is given its time of arrival plus `skew`, the gap between the sender's clock and the host's.

One bad time must not age every track, so the clock is in one of four states:

    unset      `latest` is None         the first time sets it
    steady                              a sudden jump puts it on trial, a wild time in doubt
    on trial   `jumped_from` is set     the next time confirms the jump, or takes it back
    in doubt   `wild` is set            a second wild time shows that the sender's clock was set
"""

import copy

from beamsched_protocol import Reinit, Tick

from .base import TimeBase

# A time is sudden if it is this many seconds ahead of the clock, and wild if it is as far behind.
_SUDDEN = 60.0
_FARTHEST_AHEAD = 1e6
# Beyond this a time has too few digits left for a fraction of a second, so it is always shifted.
_LARGEST = 1e11


class ContinuousTime(TimeBase):
    follows_times = True

    def __init__(self, counts: dict[str, int], step_seconds: float) -> None:
        super().__init__(counts)
        self._step = step_seconds
        self._sudden = max(_SUDDEN, 4 * step_seconds)
        # For the reinit in hand: its moment, and what to take from its plots' own times.
        self._reinit_at = self._reinit_shift = 0.0

    @property
    def now(self) -> float:
        return self.clock.latest or 0.0

    @property
    def next_look(self) -> float:
        return self.now + self._step

    def on_wire(self, moment: float) -> float:
        return moment + self.clock.shift

    def of_look(self, sent: float | None, arrived: float, current: bool) -> float:
        clock = self.clock
        if sent is None:
            # A log with no times has no times of arrival either, and each of its looks takes a step.
            return self._follow(arrived + (clock.skew or 0) if arrived else self.on_wire(self.next_look))
        if not current and clock.skew is not None and sent <= self.on_wire(self.now):
            # A late answer may be of any age, and says nothing of the present.
            return sent - clock.shift
        moment = self._hear(sent, arrived)
        if not clock.wild:
            clock.skew = sent - arrived
        return moment

    def tick(self, tick: Tick, arrived: float) -> None:
        self.of_look(tick.time, arrived, True)

    def hear(self, sent: float | None, arrived: float) -> None:
        if sent is not None:
            self._hear(sent, arrived)
        elif arrived and self.clock.latest is not None and self.clock.skew is None:
            self._follow(arrived)

    def shift(self, seconds: float) -> None:
        clock = self.clock
        if clock.skew is not None:
            clock.shift, clock.skew = clock.shift + seconds, clock.skew + seconds

    def after(self, reinit: Reinit, arrived: float) -> "ContinuousTime":
        """A copy of this time base that has heard of the reinit."""
        other = ContinuousTime(dict(self._counts), self._step)
        other.clock = copy.copy(self.clock)
        other.hear_of_reinit(reinit, arrived)
        return other

    def time_of_plots(self, reinit: Reinit, arrived: float) -> float:
        other = self.after(reinit, arrived)
        return other.on_wire(other.of_plot(None))

    def hear_of_drop(self, sent: float | None, arrived: float) -> None:
        self.hear(sent, arrived)

    def hear_of_reinit(self, reinit: Reinit, arrived: float) -> None:
        """A plot may be of any age, so its own time moves the clock only forward, or sets it."""
        clock = self.clock
        plots = [reset.time for reset in reinit.targets.values() if reset.range is not None]
        newest = max((time for time in plots if time is not None), default=None)
        if reinit.time is not None:
            self._reinit_at = self._hear(reinit.time, arrived)
            self._reinit_shift = reinit.time - self._reinit_at
            if newest is not None and 0 < newest - self._reinit_shift - self.now <= self._sudden:
                clock.latest = newest - self._reinit_shift
            return
        if newest is None or (clock.skew is None and self._is_on_hosts_clock(newest, arrived)):
            if plots and arrived:
                self._follow(arrived + (clock.skew or 0))
        elif clock.skew is None or newest > self.on_wire(self.now):
            self._hear(newest, arrived)
        self._reinit_at, self._reinit_shift = self.now, clock.shift

    def _is_on_hosts_clock(self, plotted: float, arrived: float) -> bool:
        return arrived > 0 and -self._sudden < arrived - plotted < _FARTHEST_AHEAD

    def of_plot(self, sent: float | None) -> float:
        """The moment of a plot in the reinit that was just heard. None lies in the future."""
        return (
            self._reinit_at
            if sent is None
            else max(min(sent - self._reinit_shift, self.now), self.now - _FARTHEST_AHEAD)
        )

    def _hear(self, sent: float, arrived: float) -> float:
        """The moment of a message that carries a time."""
        clock = self.clock
        if clock.skew is None:
            # Until now the clock has gone by the host's, which may be another clock altogether.
            if clock.latest is not None and abs(sent - arrived) > self._sudden:
                clock.shift = sent - (self._follow(arrived) if arrived else clock.latest)
            clock.skew = sent - arrived
        before = clock.latest
        moment = self._follow(sent)
        if clock.latest != before and not clock.wild:
            clock.skew = sent - arrived
        return moment

    def _follow(self, time: float) -> float:
        """The moment of a time on the senders' clock. The clock moves on to it."""
        clock = self.clock
        if clock.latest is None:
            clock.shift = time if abs(time) > _LARGEST else 0.0
            clock.latest = time - clock.shift
            return clock.latest
        moment = time - clock.shift
        if clock.jumped_from is not None:
            self._judge_jump(moment, clock.jumped_from)
        ahead = moment - clock.latest
        if -self._sudden <= ahead <= _FARTHEST_AHEAD:
            clock.wild = False
            if ahead > self._sudden:
                clock.jumped_from = clock.latest
            if ahead > 0:
                clock.latest = moment
            return moment
        clock.wild = not clock.wild
        if clock.wild:
            self._counts["bad_times"] += 1
        else:
            clock.latest += self._step
            clock.shift = time - clock.latest
        return clock.latest

    def _judge_jump(self, moment: float, jumped_from: float) -> None:
        """Take a jump back if this moment is near where the clock was, and nearer than to where it went."""
        false, self.clock.jumped_from = self.now, None
        if moment >= jumped_from - self._sudden and abs(moment - jumped_from) < false - moment:
            self.clock.latest = jumped_from
            self._counts["bad_times"] += 1
            self.on_rewind(false, jumped_from)
