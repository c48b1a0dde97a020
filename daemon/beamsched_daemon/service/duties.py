"""What the daemon does by the clock: ticks, timeouts, and dropping the tracks that have gone silent."""

import contextlib
import time

from beamsched_protocol import Refused

from .answers import Answers
from .config import Config
from .engine import Engine
from .host.timers import Timers
from .jobs import Job

_LONGEST_CHECK = 0.1
_SLICE = 32
# The most that a tick may say, which is more than any outage.
_MOST_PERIODS = 2**36
# The host's clock has been set if it has moved this many seconds against the monotonic one.
_CLOCK_STEP = 0.5
# Under a flood, a look is given up after this many times its timeout, although its answer may be queued.
_FLOOD_PATIENCE = 4


class Duties:
    def __init__(self, config: Config, engine: Engine, timers: Timers) -> None:
        self.counts = dict.fromkeys(
            ("drops_for_silence", "overruns", "answer_timeouts", "unanswered_looks"), 0
        )
        # Every message that came before this monotonic time has been handled.
        self.heard_until = time.monotonic()
        self._config, self._engine, self._timers = config, engine, timers
        # By sensor: a cycle that is partly answered and since when, and the periods since its last tick.
        self._partial_since: dict[str | None, tuple[int, float]] = {}
        self._waited: dict[str | None, int] = {}
        self._clock_gap, self._steady_since = time.time() - time.monotonic(), time.monotonic()
        self._outage_periods = 0
        if config.period is not None:
            timers.every(config.period, self._tick)
        elif config.beams > 1:
            timers.every(min(config.answer_timeout / 4, _LONGEST_CHECK), self._end_stalled_cycle)
        if config.miss_after is not None:
            timers.every(min(config.miss_after / 4, _LONGEST_CHECK), self._miss_unanswered)
        if config.drop_after_seconds:
            timers.every(min(max(config.drop_after_seconds / 4, 0.01), 1), self._start_dropping)

    def cover_outage(self, earlier_period: float | None) -> None:
        """The periods that passed with no daemon make one long tick.

        It comes at once, unless the period has been changed. Then they join the first tick of the new one.
        """
        period, ledger = self._config.period, self._engine.ledger
        if period is None or ledger.ticked_at is None or earlier_period is None:
            return
        periods = min(round(max(time.time() - ledger.ticked_at, 0) / period), _MOST_PERIODS // 2)
        if periods and period == earlier_period:
            for sensor in list(self._engine.answers):
                self._engine.tick(periods, None, sensor)
        else:
            self._outage_periods = periods

    def _tick(self, periods: int) -> None:
        """Each of several sensors is ticked at the period that is nearest to its own step."""
        self.counts["overruns"] += periods - 1
        stations = self._engine.scheduler.tables.scenario.sensors or {}
        for sensor in list(self._engine.answers):
            step = stations[sensor].step_seconds / (self._config.period or 1) if sensor else 1
            waited = self._waited[sensor] = self._waited.get(sensor, 0) + periods + self._outage_periods
            if waited >= round(step):
                self._engine.tick(self._waited.pop(sensor), self._timers.was_due, sensor)
        self._outage_periods = 0

    def _end_stalled_cycle(self, periods: int) -> None:
        for sensor, answers in list(self._engine.answers.items()):
            if not self._engine.scheduler.view.is_partly_answered(sensor):
                continue
            cycle, since = self._partial_since.get(sensor, (-1, 0.0))
            if cycle != answers.cycle:
                self._partial_since[sensor] = answers.cycle, time.monotonic()
            elif self._has_expired(since, self._config.answer_timeout):
                self.counts["answer_timeouts"] += 1
                self._engine.tick(sensor=sensor)

    def _has_expired(self, since: float, seconds: float) -> bool:
        return (
            self.heard_until >= since + seconds or time.monotonic() >= since + _FLOOD_PATIENCE * seconds + 1
        )

    def _miss_unanswered(self, periods: int) -> None:
        for sensor, answers in list(self._engine.answers.items()):
            if sensor is not None or self._engine.scheduler.view.searches:
                self._give_up(sensor, answers)
            else:
                self._miss(answers.unanswered)

    def _give_up(self, sensor: str | None, answers: Answers) -> None:
        """A look that was never made says nothing of its beam, so the cycle merely ends.

        Nor does a silent sensor say anything of a named target that another may see.
        """
        answers.unanswered.clear()
        is_waiting = self._config.period is None and not answers.is_resting
        if is_waiting and self._has_expired(answers.asked_at, self._config.miss_after or 0):
            self.counts["unanswered_looks"] += 1
            self._engine.originate(
                b"tick", {"time": self._radar_time()} if sensor is None else {"periods": 1, "sensor": sensor}
            )

    def _miss(self, unanswered: dict[str, tuple[int, float]]) -> None:
        engine = self._engine
        while unanswered:
            name, (cycle, asked_at) = next(iter(unanswered.items()))
            if not self._has_expired(asked_at, self._config.miss_after or 0):
                return
            del unanswered[name]
            if not engine.scheduler.view.has_answered(name, cycle):
                self.counts["unanswered_looks"] += 1
                miss = {"target": name, "missed": True, "cycle": cycle, "time": self._radar_time()}
                with contextlib.suppress(Refused):
                    engine.originate(b"measurement", miss)

    def _radar_time(self) -> float | None:
        """What the radar's clock shows now. A miss with no time would count as a whole step."""
        readings = self._engine.ledger.radar
        return min((one.time + max(time.time() - one.arrived, 0) for one in readings), default=None)

    def _start_dropping(self, periods: int) -> None:
        """No track is dropped in the first interval after a start, or after the host's clock is set."""
        limit, gap = self._config.drop_after_seconds or 0, time.time() - time.monotonic()
        if abs(gap - self._clock_gap) > _CLOCK_STEP:
            self._steady_since = time.monotonic()
        self._clock_gap = gap
        if self.heard_until - self._steady_since > limit:
            self._engine.jobs.start("drops", self._drop_silent(self.heard_until + gap - limit))

    def _drop_silent(self, since: float) -> Job:
        engine = self._engine
        silent = engine.scheduler.view.silent_since(since)
        while silent:
            # The targets in the beam go last, or the beam would be sent to one that is about to go.
            named = engine.scheduler.decision.targets
            some, silent[-_SLICE:] = silent[-_SLICE:], []
            if silent and not set(some) <= set(named):
                silent[:0] = [name for name in some if name in named]
                some = [name for name in some if name not in named]
            for name in sorted(some, key=named.__contains__):
                if engine.scheduler.view.is_silent(name, since):
                    engine.originate(b"track", {"target": name, "action": "drop"})
                    self.counts["drops_for_silence"] += 1
            engine.wake()
            yield
