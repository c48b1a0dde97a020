"""The time base of several sensors: one clock for the picture, and for each sender a step from it.

A sender's time is believed if it fits the picture's, or follows on from that sender's own last time.
Otherwise the sender is taken to be on another clock, from then on. So no one sender can age the tracks or
hold them back. What a step leaves over, such as the time that its message took, registration learns as an
offset.
"""

from collections.abc import Callable

from msgspec.structs import replace

from beamsched_protocol import Reinit, Tick

from ...sensors.network import Network
from ...sensors.sensor import Sensor
from .base import Answer
from .clock import Moment, Pace, Source
from .continuous import ContinuousTime

# In seconds: how far clocks and messages may stray from each other, and how late a report may be that nobody
# asked for. Until such a sender has shown its own pace, it is expected every so often.
_JITTER, _LATEST, _UNASKED_GAP = 2.0, 30.0, 10.0
# A sender is live for so many of its usual gaps. A long gap is forgotten at this rate, message by message.
_GAPS, _GAP_KEPT = 3.0, 0.9
# The picture's clock keeps pace with the host's once it has stayed within the jitter of it for so long. The
# two may drift apart at this rate. The host's alone moves it by at most so many seconds, and a sender by the
# last.
_PACED, _DRIFT, _SUDDEN, _FARTHEST = 5.0, 1e-3, 60.0, 1e6
# It has lost that pace when it strays by the first number, and no one sender may lead by more than the
# second.
_OFF_PACE, _MOST_LEAD = 1.0, 0.9
_DAY = 86_400.0
# No sensor's name holds a slash.
SPI, PLATFORM = "/", "/platform/"


class NetworkTime(ContinuousTime):
    """Its `step` is the mean time from one decision to the next, over all sensors."""

    def __init__(self, counts: dict[str, int], network: Network, has_period: bool) -> None:
        steps = [mount.sensor.step for mount in network.mounts.values() if mount.station.steered]
        super().__init__(counts, 1 / sum(1 / step for step in steps or [network.lead.sensor.step]))
        self._network, self._has_period, self._has_stepped = network, has_period, False
        # Told of a sensor whose clock has stepped.
        self.on_step: Callable[[Sensor], None] = lambda sensor: None

    @property
    def has_jumped(self) -> bool:
        """Whether the last time began a step. It may be one wild time, and is not known well."""
        return self._has_stepped

    def step_of(self, name: str) -> float:
        """Of a sender that has not been heard, that of the reference."""
        sources = self.clock.sources
        source = sources.get(name) or sources.get(self._network.reference.name)
        return source.step if source else 0.0

    def on_wire(self, moment: float, sensor: str | None = None) -> float:
        """On a sensor's own clock, and by default on the reference's."""
        mount = self._network.mount(sensor)
        return moment + (self.clock.origin or 0.0) + self.step_of(mount.sensor.name) + mount.offsets.time

    def _by_host(self, arrived: float, most: float) -> float:
        """The present moment, by how the host's clock has gone on."""
        clock = self.clock
        ahead = (
            arrived + clock.skew - (clock.origin or 0) - self.now
            if arrived and clock.skew is not None
            else 0.0
        )
        return self.now + (ahead if 0 < ahead < most else 0.0)

    def _is_paced(self) -> bool:
        return (pace := self.clock.pace) is not None and pace.until - pace.since >= _PACED

    def _untimed(self, arrived: float, step: float) -> float:
        """A log with no times has no times of arrival either, and each of its looks takes a step."""
        self._has_stepped, clock = False, self.clock
        if clock.origin is None and arrived:
            self._start(arrived)
            clock.skew = 0.0
        clock.now = self._by_host(arrived, _SUDDEN) if arrived else self.now + step
        return self.now

    def of_look(self, sent: float | None, arrived: float, answer: Answer) -> float:
        if sent is None:
            return self._untimed(arrived, self.step)
        mount = self._network.mount(answer.sensor)
        sensor, is_steered = mount.sensor, mount.station.steered
        usual, late = (
            (sensor.step, sensor.delay + _JITTER)
            if is_steered and answer.is_asked
            else (_UNASKED_GAP, _LATEST)
        )
        moment = self._moment_of(
            sensor.name, sent - mount.offsets.time, arrived, max(usual, sensor.step), late, answer.due
        )
        if self._has_stepped:
            self.on_step(sensor)
        return self._advance(self._held_back(sensor.name, moment, arrived), arrived)

    def _held_back(self, name: str, moment: float, arrived: float) -> float:
        """While the others keep pace with the host, one that races must not take the picture with it."""
        pace, sources = self.clock.pace, self.clock.sources
        if not (arrived and pace and self._is_paced() and name in sources):
            return moment
        latest = max(arrived + pace.skew - (self.clock.origin or 0.0) + _MOST_LEAD, self.now)
        if moment <= latest or not (others := self._live(name)) or any(one.is_racing for one in others):
            return moment
        self._has_stepped, sources[name] = True, replace(sources[name], last=latest, is_racing=True)
        return latest

    def _live(self, but: str) -> list[Source]:
        return [
            one
            for key, one in self.clock.sources.items()
            if key != but and one.last > self.now - _GAPS * one.gap - _JITTER
        ]

    def tick(self, tick: Tick, arrived: float, cycle: int) -> None:
        """The daemon's own goes by the host's clock only where that is known to say something."""
        if tick.time is not None or not tick.periods or self._has_period or self._is_paced():
            self.of_look(tick.time, arrived, Answer(cycle, True, sensor=tick.sensor))
        else:
            self._has_stepped = False

    def of_pose(self, platform: str, sent: float | None, arrived: float) -> float:
        """A pose moves no target, so it does not move the picture's clock either."""
        if sent is None:
            return self._by_host(arrived, _SUDDEN)
        return self._moment_of(PLATFORM + platform, sent, arrived, _JITTER / _GAPS, _JITTER, None)

    def hear(self, sent: float | None, arrived: float) -> None:
        if sent is not None:
            self._advance(self._moment_of(SPI, sent, arrived, _UNASKED_GAP, _LATEST, None), arrived)

    hear_of_drop = hear

    def hear_of_reinit(self, reinit: Reinit, arrived: float) -> None:
        """A plot may be of any age, so its own time reads the clock only if nothing else has yet."""
        reading = reinit.time if reinit.clock_time is None else reinit.clock_time
        if reading is None and self.clock.origin is None:
            reading = max((one.time for one in reinit.targets.values() if one.time is not None), default=None)
        self.hear(reading, arrived)
        if reading is None and (self.clock.origin is None or self._is_paced()):
            self._untimed(arrived, 0.0)
        self._reinit_at, self._reinit_origin = self.now, (self.clock.origin or 0.0) + self.step_of(SPI)
        self._reinit_at = self.of_plot(reinit.time)

    def _moment_of(
        self, name: str, sent: float, arrived: float, usual: float, late: float, due: Moment | None
    ) -> float:
        """The moment of a sender's time, which is `usual` seconds from its last and may be so `late`.

        An answer was `due` at the moment of its look.
        """
        clock, self._has_stepped = self.clock, False
        if clock.origin is None:
            self._start(sent)
        known, elapsed, step = clock.sources.get(name), sent - (clock.origin or 0.0), self.step_of(name)
        gap, expected = (
            max(known.gap, usual) if known and due is not None else known.gap if known else usual,
            self.now,
        )
        follows_on = (
            known is not None and -late <= elapsed - step - known.last <= _GAPS * gap + _JITTER / _GAPS
        )
        if due is not None and abs(elapsed - step - due) < _JITTER:
            # It has given its look's own time, however long ago that was.
            return self._note(name, step, elapsed - step, gap, known) if known else elapsed - step
        earliest = self.now - late
        if known and due is not None:
            # No look is made before it is asked for, whatever the times before it were.
            expected = max(min(due, self.now), self.now - _LATEST)
            earliest = expected - 2 * _JITTER
            follows_on &= elapsed - step > earliest
        live = self._live(name)
        latest = self._by_host(arrived, _FARTHEST) + max(
            _JITTER, _GAPS * min([gap, *(one.gap for one in live)])
        )
        steps = (
            step,
            self.step_of(self._network.reference.name),
            0.0,
            round((elapsed - self.now) / _DAY) * _DAY,
        )
        fitting = [one for one in steps if earliest <= elapsed - one <= latest]
        if follows_on and elapsed - step > self.now - _LATEST - late:
            fitting.append(step)
        if fitting:
            step = min(fitting, key=lambda one: abs(elapsed - one - expected))
            return self._note(name, step, elapsed - step, gap, known)
        return self._leap(
            name,
            elapsed,
            step,
            expected
            if due is not None and known
            else self._by_host(arrived, _SUDDEN)
            if self._is_paced()
            else self.now,
            live,
            gap,
        )

    def _leap(
        self, name: str, elapsed: float, step: float, expected: float, live: list[Source], gap: float
    ) -> float:
        """Where time runs free of the host's, as in a replay, a leap that all share is time that passed."""
        leap, sources = elapsed - step - expected, self.clock.sources
        alike = [
            key for key, one in sources.items() if key != name and abs(one.leap - leap) < _JITTER < one.leap
        ]
        if 0 < leap < _FARTHEST and not self._is_paced() and name in sources and (alike or not live):
            for key in alike:
                sources[key] = Source(sources[key].step - sources[key].leap, sources[key].last + leap, leap)
            sources[name] = Source(step, elapsed - step, leap)
            return elapsed - step
        self._has_stepped, sources[name] = True, Source(step + leap, expected, gap, leap * (name in sources))
        self._counts["clock_steps"] += 1
        return expected

    def _note(self, name: str, step: float, moment: float, gap: float, known: Source | None) -> float:
        last = known.last if known else moment
        if moment > last:
            gap = max(min(moment - last, _LATEST), _GAP_KEPT * gap)
        self.clock.sources[name] = Source(
            step, max(moment, last) if known and known.step == step else moment, gap
        )
        return moment

    def _advance(self, moment: float, arrived: float) -> float:
        clock, skew = self.clock, moment + (self.clock.origin or 0.0) - arrived
        if arrived and not self._has_stepped:
            pace = clock.pace or Pace(skew, arrived, arrived)
            if moment < self.now and clock.skew is not None:
                skew = max(skew, clock.skew - _DRIFT * abs(arrived - pace.until))
            is_steady = abs(skew - pace.skew) < _OFF_PACE
            clock.skew, clock.pace = (
                skew,
                Pace(pace.skew, pace.since, arrived) if is_steady else Pace(skew, arrived, arrived),
            )
        clock.now = max(self.now, moment)
        return moment
