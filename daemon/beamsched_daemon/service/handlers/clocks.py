"""The senders' clocks. The radar's is the one that counts, and another that is far from it is corrected."""

import math
import time

from beamsched_protocol import Measurement, Reinit
from beamsched_protocol.messages.definition import Message

from ...journal.ledger import MOST_SENDERS, Reading, clock_reading
from ...journal.notes import Amendment, Shifted
from ...scheduler.bounded import remember
from ..config import Config
from ..engine import Engine
from ..host.logs import LimitedLog

# By default a clock may be this many seconds, or steps, ahead of the radar's. Messages can be held up on
# their way, so it may seem further behind.
_SECONDS_AHEAD, _STEPS_AHEAD, _SECONDS_BEHIND = 2.0, 2, 30.0
_DAY = 86_400.0
# Plots whose sender does not say what its clock shows are on another clock if they seem older than this.
_OLDEST_PLOT = 3600.0
_FAULT_SECONDS = 60.0


class Clocks:
    def __init__(self, config: Config, engine: Engine, log: LimitedLog) -> None:
        self.counts = {"skewed_messages": 0, "outdated_plots": 0, "untimed_measurements": 0}
        self._engine, self._ledger, self._log, self._max_skew = engine, engine.ledger, log, config.max_skew
        # By sender: its clock less the host's, and less the radar's.
        self._from_host: dict[str, float] = {}
        self._from_radar: dict[str, float] = {}
        # By sender: its last skew that was a fault, and when that was by the monotonic clock.
        self._faults: dict[str, tuple[float, float]] = {}

    def _limits(self) -> tuple[float, float]:
        """How far a clock may be behind the radar's, and ahead."""
        if self._max_skew is not None:
            return self._max_skew, self._max_skew
        ahead = max(_SECONDS_AHEAD, _STEPS_AHEAD * (self._engine.scheduler.tables.scenario.step_seconds or 0))
        return max(ahead, _SECONDS_BEHIND), ahead

    def _skew(self, time: float, arrived: float, reference: Reading) -> float:
        """How far a time is from what the reference clock shows now, or 0 if that is within the limits.

        A simulated clock may stand still, so any time since its last reading is within them.
        """
        (behind, ahead), present = self._limits(), reference.time + max(arrived - reference.arrived, 0)
        return 0.0 if reference.time - behind <= time <= present + ahead else time - present

    def warn_if_untimed(self, message: Message) -> None:
        scheduler = self._engine.scheduler
        if isinstance(message, Measurement) and scheduler.decision.looks is None:
            self.counts["untimed_measurements"] += 1
            if self.counts["untimed_measurements"].bit_count() == 1:
                step = scheduler.tables.scenario.step_seconds
                text = f"measurements have no time, so each look moves every target by a step of {step:g} s"
                self._log.warning("untimed", text, count=self.counts["untimed_measurements"])

    def meet_radar(self, sender: str, time: float, arrived: float) -> None:
        """Before the radar's first time: if the scheduler has followed a wrong clock so far, move it over."""
        forerunner = self._ledger.forerunner
        if forerunner is None or forerunner.sender == sender or not self._engine.scheduler.view.follows_times:
            return
        gap = self._skew(time, arrived, forerunner)
        # A radar that is ahead may simply be later, unless it is the one that agrees with the host.
        if gap < 0 or (gap and abs(time - arrived) <= self._limits()[1]):
            self._engine.note(Shifted(gap), arrived)
            self._ledger.forerunner = Reading(sender, time, arrived)
            self._note_skew(forerunner.sender, -gap)

    def amendment(self, sender: str, message: Message, arrived: float, known: float) -> Amendment | None:
        """For a message that is not the radar's: what must change, beyond the `known` offset of its clock."""
        resets = message.targets.values() if isinstance(message, Reinit) else ()
        newest = max(
            (t for reset in resets if (t := reset.time) is not None and not math.isnan(t)), default=None
        )
        reading = clock_reading(message)
        reading, newest = (None if time is None else time - known for time in (reading, newest))
        skew = self._measure(sender, reading, newest, arrived)
        outdated = self._outdated(message, reading, newest, skew, arrived) if newest is not None else []
        if skew and self._engine.scheduler.view.follows_times:
            self._note_skew(sender, skew)
        else:
            self._faults.pop(sender, None)
            skew = 0.0
        return Amendment(skew, outdated) if skew or outdated else None

    def _measure(self, sender: str, reading: float | None, newest: float | None, arrived: float) -> float:
        """The sender's skew if that is beyond the limits. A plot's time can only show a clock to be ahead."""
        time, radar = newest if reading is None else reading, self._ledger.radar
        if time is None:
            return 0.0
        if not radar or radar[0].sender == sender:
            return 0.0
        skew = min((self._skew(time, arrived, one) for one in radar), key=abs)
        if reading is None and skew <= 0:
            return 0.0
        gap = skew or time - radar[0].time - max(arrived - radar[0].arrived, 0)
        remember(self._from_radar, sender, gap, MOST_SENDERS)
        days = round(skew / _DAY) * _DAY
        return days if days and not self._skew(time - days, arrived, radar[0]) else skew

    def _note_skew(self, sender: str, skew: float) -> None:
        """A skew of whole days is a time of day, as in ASTERIX, and no fault."""
        remember(self._from_radar, sender, skew, MOST_SENDERS)
        behind, _ = self._limits()
        if abs(skew) > _DAY / 2 and abs(math.remainder(skew, _DAY)) < behind:
            return
        self.counts["skewed_messages"] += 1
        self._faults[sender] = skew, time.monotonic()
        text = "a clock is off the radar's, so its times are corrected"
        self._log.warning("skew", text, sender=sender, seconds=round(skew, 3))

    def _outdated(
        self, reinit: Message, reading: float | None, newest: float, skew: float, arrived: float
    ) -> list[str]:
        """A Markov belief is replaced whole, so a plot that is older than the last look would set it back."""
        radar = self._ledger.radar
        if not isinstance(reinit, Reinit) or self._engine.scheduler.decision.looks is not None:
            return []
        if reading is None:
            present = radar[0].time + arrived - radar[0].arrived if radar else arrived
            if abs(newest - skew - present) > _OLDEST_PLOT:
                return []
            reading = present + skew
        seen_after = self._engine.scheduler.view.seen_after
        return [
            name
            for name, reset in reinit.targets.items()
            if reset.time is not None
            and seen_after(name, reset.time - skew, arrived - (reading - reset.time))
        ]

    def note_applied(self, sender: str, message: Message, arrived: float) -> None:
        self._ledger.hear_time(sender, message, arrived)
        if (reading := clock_reading(message)) is not None:
            remember(self._from_host, sender, reading - arrived, MOST_SENDERS)

    def report(self) -> dict[str, dict[str, float | None]]:
        return {
            sender: {
                "from_host_seconds": self._from_host.get(sender),
                "from_radar_seconds": self._from_radar.get(sender),
            }
            for sender in self._from_host | self._from_radar
        }

    def faults(self) -> list[str]:
        now = time.monotonic()
        self._faults = {sender: one for sender, one in self._faults.items() if now < one[1] + _FAULT_SECONDS}
        return [
            f"the clock of {sender} is {abs(skew):,.0f} s {'ahead of' if skew > 0 else 'behind'} the radar's"
            for sender, (skew, _) in list(self._faults.items())[:8]
        ]
