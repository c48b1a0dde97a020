"""From what each sender has sent to faults that name the likely cause."""

import itertools
import math
import time
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from beamsched_protocol import Detections, Measurement, Pose, Reinit, Scenario
from beamsched_protocol.errors import printable, show
from beamsched_protocol.limits import MAX_SENSORS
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
    """A program in one role, or else one `sensor` of several, whichever programs speak for it."""

    name: str
    is_radar: bool
    sensor: str | None
    heard_at: float = 0.0
    units: Units = field(default_factory=Units)
    quality: Quality = field(default_factory=Quality)

    def radar(self, scenario: Scenario) -> Radar:
        if self.sensor is None or scenario.sensors is None:
            return scenario.radar()
        station = scenario.sensors[self.sensor]
        return Radar(station.sensor, scenario.radar().spi, station.step_seconds)

    def stated(self, scenario: Scenario) -> Sensor | Spi:
        return self.radar(scenario).sensor if self.is_radar else scenario.radar().spi

    @property
    def who(self) -> str:
        role = "the radar" if self.is_radar else "the SPI"
        if self.sensor is not None:
            return f"the sensor {show(self.sensor)}"
        return role if self.name == role else f"{role} ({self.name})"

    @property
    def table(self) -> str:
        """That of the scenario in which its sensor is stated."""
        return "[sensor]" if self.sensor is None else f"[sensors.{printable(self.sensor)}]"


class Diagnosis:
    """One program may be both the radar and the SPI, so each of its roles is judged by itself."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._paces = engine, defaultdict[str | None, Pace](Pace)
        self._senders: dict[tuple[str, bool], _Sender] = {}
        self.totals = {"hits": 0, "misses": 0}

    def _sender(self, name: str, sensor: str | None, message: Message) -> _Sender:
        key = sensor or name, sensor is not None or is_from_radar(message)
        sender = self._senders.get(key)
        sender = sender if sender and sender.sensor == sensor else _Sender(*key, sensor)
        sender.heard_at = time.monotonic()
        return remember(self._senders, key, sender, _MOST_SENDERS + MAX_SENSORS * (sensor is not None))

    def hear(self, name: str, sensor: str | None, message: Message, arrived: float) -> None:
        """Every message as it was sent, before it is applied or refused."""
        if isinstance(message, Pose):
            return
        sender, asked = self._sender(name, sensor, message), self._engine.answers.get(sensor)
        if (sent := getattr(message, "time", None)) is not None:
            sender.units.add_time(sent, arrived)
        if self._engine.scheduler.decision.looks is None:
            return
        if isinstance(message, Measurement) and message.range is not None and message.azimuth is not None:
            looks = asked.looks_of(message.cycle) if asked else []
            look = next((look for look in looks if look.target == message.target), None)
            sender.units.add_plot(message.target, message.range, message.azimuth, look)
        elif isinstance(message, Detections):
            is_asked = message.is_asked
            looks = asked.looks_of(message.cycle) if asked and is_asked else []
            # Plots may come in any order, so the sample is spread over them. A sector gives only one, so
            # that the latest plots go round the sky.
            is_sector = not is_asked and message.beam is not None and (message.beam.width or 0) < _HALF_TURN
            stride = len(message.plots) // (1 if is_sector else _MOST_PLOTS) or 1
            for plot in message.plots[stride // 2 :: stride]:
                if plot.range is not None and plot.azimuth is not None:
                    # A search may rightly dwell near north, so there the plots count as those of one target.
                    target, look = (
                        "" if is_asked else f"{plot.range:.0f}",
                        looks[0] if len(looks) == 1 else None,
                    )
                    sender.units.add_plot(target, plot.range, plot.azimuth, look)
        elif isinstance(message, Reinit):
            for target, reset in itertools.islice(message.targets.items(), _MOST_PLOTS):
                if reset.range is not None and reset.azimuth is not None:
                    sender.units.add_plot(target, reset.range, reset.azimuth, None)

    def note_applied(
        self,
        name: str,
        sensor: str | None,
        message: Message,
        open_cycle: int,
        is_passive: bool,
        arrived: float,
    ) -> None:
        if isinstance(message, Pose):
            return
        quality, scheduler = self._sender(name, sensor, message).quality, self._engine.scheduler
        station = (scheduler.tables.scenario.sensors or {}).get(sensor or "")
        # A deck's own motion would pass for errors of measurement.
        is_steady = station is None or (station.platform is None and station.gives == "radar")
        for seen in scheduler.view.innovations:
            seen.inside = None if is_passive else seen.inside
            quality.add(seen, is_steady)
            if seen.detection:
                self.totals["misses" if seen.plot is None else "hits"] += 1
        asked = self._engine.answers.get(sensor)
        if asked and isinstance(message, Measurement | Detections) and not is_passive:
            answered, sent = open_cycle if message.cycle is None else message.cycle, message.time
            self._paces[sensor].hear(
                answered, open_cycle, asked.cycle > open_cycle, arrived if sent is None else sent, arrived
            )

    def _live(self) -> list[_Sender]:
        """A sensor that a reload has taken away is not, and nor is the one radar of before."""
        since, stations = time.monotonic() - _FORGOTTEN, self._engine.scheduler.tables.scenario.sensors
        return [
            one
            for one in self._senders.values()
            if one.heard_at > since and (not one.is_radar or one.sensor in (stations or [None]))
        ]

    def report(self) -> dict[str, dict[str, Any]]:
        """By sender. If one is both the radar and the SPI, its second role has " (SPI)" after its name."""
        scenario, found = self._engine.scheduler.tables.scenario, {}
        for sender in self._live() if scenario.kind == "kinematic" else ():
            if sender.quality.plots or sender.quality.misses:
                stated = sender.stated(scenario)
                key = sender.name + " (SPI)" * (not sender.is_radar and (sender.name, True) in self._senders)
                errors = {
                    "stated_range_error": stated.range_error,
                    "stated_azimuth_error": stated.azimuth_error,
                }
                found[key] = (
                    {"role": "radar" if sender.is_radar else "SPI"} | sender.quality.report() | errors
                )
        return found

    def unit_faults(self, sensor: str | None) -> list[str]:
        """Of one of several sensors, or with None, of all other senders."""
        scenario, live, faults = self._engine.scheduler.tables.scenario, self._live(), []
        for sender in (one for one in live if one.sensor == sensor):
            units, who = sender.units, sender.who
            radar = sender.radar(scenario) if scenario.kind == "kinematic" else None
            others = [time for other in live if other is not sender and (time := other.units.latest_time)]
            step = radar.step_seconds if sender.is_radar and radar else None
            if self._engine.scheduler.view.follows_times and units.has_milliseconds(others, step):
                faults.append(f"the times of {who} seem to be in milliseconds: send seconds")
            if radar and units.has_metres(radar.sensor):
                faults.append(
                    f"the ranges of {who} seem to be in metres: send km, or state ranges under {sender.table}"
                )
            if radar and units.has_radians(radar.sensor):
                faults.append(
                    f"the azimuths of {who} seem to be in radians: send degrees, or state a narrow sector"
                )
        return faults

    def other_faults(self, sensor: str | None) -> list[str]:
        """Those that a wrong unit would also cause."""
        scenario, faults = self._engine.scheduler.tables.scenario, list[str]()
        if scenario.kind != "kinematic":
            return []
        live = [one for one in self._live() if one.sensor == sensor]
        for sender in live:
            faults += _quality_faults(sender, sender.stated(scenario))
        if radar := next((one for one in live if one.is_radar), None):
            who, period = (
                radar.who if sensor else "the radar",
                None if sensor else self._engine.scheduler.options.period,
            )
            faults += filter(
                None, [self._paces[sensor].fault(who, radar.table, radar.radar(scenario), period)]
            )
        return faults


def _quality_faults(sender: _Sender, stated: Sensor | Spi) -> list[str]:
    who, quality, table = sender.who, sender.quality, sender.table if sender.is_radar else "[spi]"
    found, faults = quality.report(), []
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
                f"check detection under {sender.table}, and that it points where it is told"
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
                f"where {table} says {getattr(stated, key):g}"
                + ": `beamsched fit` on the state folder writes a scenario that fits"
                * (sender.sensor is None)
            )
    return faults
