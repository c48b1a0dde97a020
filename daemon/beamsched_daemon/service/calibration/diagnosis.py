"""From what each sender has sent to faults that name the likely cause."""

import itertools
import math
import time
from dataclasses import dataclass, field
from typing import Any

from beamsched_protocol import Detections, Measurement, Reinit
from beamsched_protocol.messages.definition import Message
from beamsched_protocol.scenario.radar import Radar, Sensor, Spi

from ...journal.ledger import is_from_radar
from ...scheduler.bounded import remember
from ..engine import Engine
from .pace import Pace
from .quality import Quality
from .units import Units

_MOST_SENDERS, _MOST_PLOTS = 16, 16
_HALF_TURN = 180.0
# A sender that has been quiet for so many seconds is no longer judged.
_FORGOTTEN = 120.0
# No fault rests on fewer looks or plots than these.
_FEWEST_LOOKS, _FEWEST_WOBBLES = 15, 100
_MOST_OUTLIERS = 0.3
# The share of hits is wrong if it is this far from the expected, and so many standard deviations.
_HIT_GAP, _DEVIATIONS = 0.15, 6.0
# Errors are wrong if they are this many times the stated ones, or as many times less. Far less is a
# simulation.
_WORSE, _BETTER, _NOISELESS = 2.2, 4.0, 50.0


@dataclass
class _Sender:
    is_radar: bool
    heard_at: float = 0.0
    units: Units = field(default_factory=Units)
    quality: Quality = field(default_factory=Quality)

    def stated(self, radar: Radar) -> Sensor | Spi:
        return radar.sensor if self.is_radar else radar.spi


class Diagnosis:
    """One program may be both the radar and the SPI, so each of its roles is judged by itself."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._pace = engine, Pace()
        self._senders: dict[tuple[str, bool], _Sender] = {}
        self.totals = {"hits": 0, "misses": 0}

    def _sender(self, name: str, message: Message) -> _Sender:
        is_radar = is_from_radar(message)
        sender = self._senders.get((name, is_radar)) or _Sender(is_radar)
        sender.heard_at = time.monotonic()
        return remember(self._senders, (name, is_radar), sender, _MOST_SENDERS)

    def hear(self, name: str, message: Message, arrived: float) -> None:
        """Every message as it was sent, before it is applied or refused."""
        sender, asked = self._sender(name, message), self._engine.answers
        if (sent := getattr(message, "time", None)) is not None:
            sender.units.add_time(sent, arrived)
        if self._engine.scheduler.decision.looks is None:
            return
        if isinstance(message, Measurement) and message.range is not None and message.azimuth is not None:
            look = next(
                (look for look in asked.looks_of(message.cycle) if look.target == message.target), None
            )
            sender.units.add_plot(message.target, message.range, message.azimuth, look)
        elif isinstance(message, Detections):
            is_asked = message.is_asked
            looks = asked.looks_of(message.cycle) if is_asked else []
            # Plots may come in any order, so the sample is spread over them. A sector gives only one, so
            # that the latest plots go round the sky.
            is_sector = not is_asked and message.beam is not None and (message.beam.width or 0) < _HALF_TURN
            stride = len(message.plots) // (1 if is_sector else _MOST_PLOTS) or 1
            for plot in message.plots[stride // 2 :: stride]:
                # A search may rightly dwell near north, so there the plots count as those of one target.
                target, look = "" if is_asked else f"{plot.range:.0f}", looks[0] if len(looks) == 1 else None
                sender.units.add_plot(target, plot.range, plot.azimuth, look)
        elif isinstance(message, Reinit):
            for target, reset in itertools.islice(message.targets.items(), _MOST_PLOTS):
                if reset.range is not None and reset.azimuth is not None:
                    sender.units.add_plot(target, reset.range, reset.azimuth, None)

    def note_applied(
        self, name: str, message: Message, open_cycle: int, is_passive: bool, arrived: float
    ) -> None:
        quality, scheduler = self._sender(name, message).quality, self._engine.scheduler
        for seen in scheduler.view.innovations:
            seen.inside = None if is_passive else seen.inside
            quality.add(seen)
            if seen.detection:
                self.totals["misses" if seen.plot is None else "hits"] += 1
        if isinstance(message, Measurement | Detections) and not is_passive:
            answered, has_ended = (
                open_cycle if message.cycle is None else message.cycle,
                scheduler.decision.cycle > open_cycle,
            )
            self._pace.hear(
                answered, open_cycle, has_ended, arrived if message.time is None else message.time, arrived
            )

    def _live(self) -> list[tuple[str, _Sender]]:
        since = time.monotonic() - _FORGOTTEN
        return [(name, sender) for (name, _), sender in self._senders.items() if sender.heard_at > since]

    def report(self) -> dict[str, dict[str, Any]]:
        """By sender. If one is both the radar and the SPI, its second role has " (SPI)" after its name."""
        scenario, found = self._engine.scheduler.tables.scenario, {}
        for name, sender in self._live() if scenario.kind == "kinematic" else ():
            if sender.quality.plots or sender.quality.misses:
                stated = sender.stated(scenario.radar())
                key = name + " (SPI)" * (not sender.is_radar and (name, True) in self._senders)
                errors = {
                    "stated_range_error": stated.range_error,
                    "stated_azimuth_error": stated.azimuth_error,
                }
                found[key] = (
                    {"role": "radar" if sender.is_radar else "SPI"} | sender.quality.report() | errors
                )
        return found

    def unit_faults(self) -> list[str]:
        scenario, live, faults = self._engine.scheduler.tables.scenario, self._live(), []
        for name, sender in live:
            units, who = sender.units, _who(name, sender.is_radar)
            others = [time for _, other in live if other is not sender and (time := other.units.latest_time)]
            step = scenario.step_seconds if sender.is_radar and scenario.sensor else None
            if self._engine.scheduler.view.follows_times and units.has_milliseconds(others, step):
                faults.append(f"the times of {who} seem to be in milliseconds: send seconds")
            if scenario.sensor and units.has_metres(scenario.sensor):
                faults.append(
                    f"the ranges of {who} seem to be in metres: send km, or state ranges under [sensor]"
                )
            if scenario.sensor and units.has_radians(scenario.sensor):
                faults.append(
                    f"the azimuths of {who} seem to be in radians: send degrees, or state a narrow sector"
                )
        return faults

    def other_faults(self) -> list[str]:
        """Those that a wrong unit would also cause."""
        scheduler, faults = self._engine.scheduler, []
        if scheduler.tables.scenario.kind != "kinematic":
            return []
        for name, sender in self._live():
            stated = sender.stated(scheduler.tables.scenario.radar())
            faults += _quality_faults(_who(name, sender.is_radar), sender.quality, stated)
        is_heard = any(sender.is_radar for _, sender in self._live())
        return faults + [fault for fault in [self._pace.fault(scheduler)] if fault and is_heard]


def _who(name: str, is_radar: bool) -> str:
    role = "the radar" if is_radar else "the SPI"
    return role if name == role else f"{role} ({name})"


def _quality_faults(who: str, quality: Quality, stated: Sensor | Spi) -> list[str]:
    found, faults, table = quality.report(), [], "[sensor]" if isinstance(stated, Sensor) else "[spi]"
    if (share := found["outlier_share"] or 0) > _MOST_OUTLIERS:
        faults.append(
            f"{share:.0%} of the plots of {who} fit no track: check its ids, its offsets and its errors"
        )
    if (looks := len(quality.looks)) >= _FEWEST_LOOKS:
        hits, expected = found["hit_share"], found["expected_hit_share"]
        # A target may keep to the beam better than its model fears, so more hits are held against
        # `detection`.
        gap = max(expected - hits, hits - found["stated_detection"])
        if gap > max(_HIT_GAP, _DEVIATIONS * math.sqrt(max(expected * (1 - expected), 0) / looks)):
            faults.append(
                f"{who} hits in {hits:.0%} of its looks, where {expected:.0%} is expected: "
                "check detection under [sensor], and that it points where it is told"
            )
    for key, unit in (
        (("range_error", "km"), ("azimuth_error", "degrees"))
        if len(quality.wobbles) >= _FEWEST_WOBBLES
        else ()
    ):
        ratio = found[key] / getattr(stated, key)
        if ratio > _WORSE or 1 / _NOISELESS < ratio < 1 / _BETTER:
            faults.append(
                f"the {key} of {who} is about {found[key]:.2g} {unit}, "
                f"where {table} says {getattr(stated, key):g}: "
                "`beamsched fit` on the state folder writes a scenario that fits"
            )
    return faults
