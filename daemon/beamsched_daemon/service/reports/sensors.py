"""The health of each of several sensors and platforms: counters, and faults that name who is at fault."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from beamsched_protocol import Detections, Measurement, Scenario
from beamsched_protocol.errors import show
from beamsched_protocol.messages.definition import Message

from ...scheduler.standing import OfPlatform, OfSensor, Standing
from ..config import Config
from ..engine import Engine

# A sensor is silent after so many seconds, or so many of its usual gaps. A flood is a fault for so many
# seconds.
_SILENCE, _GAPS, _FAULT_SECONDS = 5.0, 3.0, 60.0
# Offsets beyond these are mistakes: in radians, as a share of the picture's reach, and in seconds.
_WRONG_NORTH, _WRONG_PLACE, _WRONG_CLOCK = math.radians(0.9), 2e-3, 1.0
# A sensor floods the daemon if it takes this share of the picture's time, or answers so many times too often.
# That is judged over so many seconds of that time.
_MOST_WORK, _TOO_OFTEN, _JUDGED = 0.5, 5.0, 3.0
_DAY = 86_400.0


@dataclass
class _Tally:
    """`heard` is when it last reported, by the monotonic clock and by the picture's."""

    heard: tuple[float, float | None]
    counters: dict[str, int] = field(
        default_factory=lambda: dict.fromkeys(("messages", "plots", "refused"), 0)
    )
    # Since a moment of the picture's: its messages, and the seconds that they took.
    since: float | None = None
    messages: int = 0
    work: float = 0.0
    floods: int = 0
    # When its looks were last flooded with plots, and when it last flooded the daemon, by the monotonic
    # clock.
    jammed_at: float = -math.inf
    flooded_at: float = -math.inf


def _clock(seconds: float) -> str | None:
    """A clock that is off by whole days is a time of day, as in ASTERIX, and no fault."""
    if abs(math.remainder(seconds, _DAY)) < _WRONG_CLOCK:
        return None
    return f"has a clock that is {abs(seconds):,.1f} s {'ahead' if seconds > 0 else 'behind'}"


def _north(radians: float) -> str | None:
    if abs(radians) < _WRONG_NORTH:
        return None
    way = "high" if radians > 0 else "low"
    return f"has its north wrong: its azimuths are {abs(math.degrees(radians)):.1f} degrees too {way}"


def _odd_one_out(offsets: dict[str, float], tolerance: float) -> dict[str, float]:
    """If all others are off alike, it is the reference that is off, the other way."""
    first, *others = offsets
    values = [offsets[name] for name in others]
    if len(values) > 1 and max(values) - min(values) < tolerance < abs(values[0]):
        return dict.fromkeys(others, 0.0) | {first: -sum(values) / len(values)}
    return offsets


class SensorHealth:
    def __init__(self, config: Config, engine: Engine) -> None:
        self._engine, self._silence = engine, config.silence_seconds or _SILENCE
        self._tallies: dict[str, _Tally] = {}

    def _tally(self, name: str) -> _Tally:
        if name not in self._tallies:
            self._tallies[name] = _Tally((time.monotonic(), None))
        return self._tallies[name]

    def note_refused(self, name: str) -> None:
        self._tally(name).counters["refused"] += 1

    def note_applied(self, name: str, message: Message, seconds: float) -> None:
        """A message took so many `seconds`. A tick is no sign that its radar works."""
        scheduler, tally, clock = self._engine.scheduler, self._tally(name), time.monotonic()
        now, stations = scheduler.view.now, scheduler.tables.scenario.sensors or {}
        tally.counters["messages"] += 1
        if tally.heard[1] is None:
            for other in map(self._tally, stations):
                other.heard = other.heard[0], now if other.heard[1] is None else other.heard[1]
        if not isinstance(message, Detections | Measurement):
            return
        tally.counters["plots"] += (
            len(message.plots) if isinstance(message, Detections) else not message.missed
        )
        tally.heard, tally.work = (clock, now), tally.work + seconds
        tally.messages += stations[name].steered and message.cycle is not None
        if (span := now - (now if tally.since is None else tally.since)) > _JUDGED or tally.since is None:
            most = _TOO_OFTEN * scheduler.options.beams * span / stations[name].step_seconds
            if span and (tally.work > _MOST_WORK * span or tally.messages > most):
                tally.flooded_at = clock
            tally.since, tally.messages, tally.work = now, 0, 0.0

    def _quiet(self, name: str) -> float:
        """The seconds since it reported, by the host's clock or the picture's, whichever has gone further."""
        (clock, moment), now = self._tally(name).heard, self._engine.scheduler.view.now
        return max(time.monotonic() - clock, 0.0 if moment is None else now - moment)

    def _own_faults(self, name: str, one: OfSensor, scenario: Scenario) -> list[str]:
        tally, station, clock = self._tally(name), (scenario.sensors or {})[name], time.monotonic()
        decision, faults = self._engine.scheduler.decisions.get(name), []
        if decision and not decision.looks:
            # Nothing is asked of it.
            tally.heard = clock, tally.heard[1] and self._engine.scheduler.view.now
        usual = _GAPS * max(one.gap, station.step_seconds) + (station.sensor.delay or 0)
        if (quiet := self._quiet(name)) > max(self._silence, usual):
            faults.append(f"has been silent for {quiet:,.0f} s")
        tally.jammed_at, tally.floods = clock if one.floods > tally.floods else tally.jammed_at, one.floods
        if clock < tally.jammed_at + _FAULT_SECONDS:
            faults.append("has looks that are flooded with plots, as by rain or jamming")
        if clock < tally.flooded_at + _FAULT_SECONDS:
            faults.append(
                "floods the daemon with messages: check its step_seconds, and that it sends each look once"
            )
        if one.is_at_odds:
            faults.append(
                f"agrees with the others on only {one.agreement:.0%} of the targets that they should share: "
                "check its place, its north and its clock"
            )
        return faults

    def _of_sensors(self, standing: Standing) -> dict[str, list[str]]:
        scenario, sensors = self._engine.scheduler.tables.scenario, standing.sensors
        norths = _odd_one_out({name: one.offsets.azimuth for name, one in sensors.items()}, _WRONG_NORTH)
        clocks = _odd_one_out({name: one.offsets.time for name, one in sensors.items()}, _WRONG_CLOCK)
        found, limit = {}, _WRONG_PLACE * standing.reach
        for name, one in sensors.items():
            off, wrong = one.offsets, [_north(norths[name]), _clock(clocks[name])]
            if abs(off.range) > limit:
                way = "long" if off.range > 0 else "short"
                wrong.append(f"has ranges that are {abs(off.range) / 1e3:.2g} km too {way}")
            # The reference's own north, if wrong, turns the others' places too.
            if math.hypot(off.east, off.north) > limit and norths[name] == off.azimuth:
                wrong.append(
                    f"has its place wrong: it stands {-off.east / 1e3:+.2f} km east "
                    f"and {-off.north / 1e3:+.2f} km north of that"
                )
            found[name] = self._own_faults(name, one, scenario) + [text for text in wrong if text]
        return found

    def report(self, diagnosed: Callable[[str], list[str]]) -> tuple[dict[str, Any], list[str]]:
        """The status's `sensors` and `platforms`, and their faults. `diagnosed` has more for a sensor."""
        if (standing := self._engine.scheduler.view.standing()) is None:
            return {}, []
        stations, sensors, platforms = self._engine.scheduler.tables.scenario.sensors or {}, {}, {}
        for name, texts in self._of_sensors(standing).items():
            faults = [f"the sensor {show(name)} {text}" for text in texts] + diagnosed(name)
            sensors[name] = {"healthy": not faults, "faults": faults, "steered": stations[name].steered}
            sensors[name] |= {
                "platform": stations[name].platform,
                **self._of_sensor(name, standing.sensors[name]),
            }
        for name, one in standing.platforms.items():
            faults = [f"the platform {show(name)} {text}" for text in self._of_platform(name, one) if text]
            platforms[name] = {"healthy": not faults, "faults": faults, "pose_seconds": one.age}
        every: list[dict[str, Any]] = [*platforms.values(), *sensors.values()]
        faults = [fault for one in every for fault in one["faults"]]
        faults += [f"the SPI {text}" for text in [_clock(standing.spi_clock)] if text]
        return {"sensors": sensors, "platforms": platforms}, faults

    def _of_sensor(self, name: str, one: OfSensor) -> dict[str, Any]:
        engine, (east, north, up) = self._engine, [x / 1e3 for x in one.place] if one.place else [None] * 3
        answers = engine.answers.get(name)
        return {
            "east": east,
            "north": north,
            "up": up,
            "heading": math.degrees(one.heading),
            "quiet_seconds": self._quiet(name),
            "cycle": answers and answers.cycle,
            "in_flight": one.in_flight,
            "false_plots": one.false_plots,
            "agreement": one.agreement,
            "counters": self._tally(name).counters
            | {"looks": answers.looks if answers else 0, "jammed_looks": one.floods},
            "shares": answers.shares() if answers and engine.scheduler.view.searches else {},
        }

    def _of_platform(self, name: str, one: OfPlatform) -> list[str | None]:
        if one.age is None:
            return ["has sent no pose, so its sensors rest"]
        stale = f"has sent no pose for {one.age:,.0f} s" if one.overdue else None
        radians = "seems to send its heading in radians: send degrees" if one.has_radians else None
        return [stale, radians, _clock(one.clock)]

    def biases(self) -> dict[str, dict[str, Any]]:
        """Of every sensor but the reference."""
        standing = self._engine.scheduler.view.standing()
        return {
            name: {
                "azimuth": math.degrees(one.offsets.azimuth),
                "range": one.offsets.range / 1e3,
                "time": one.offsets.time,
                "east": one.offsets.east / 1e3,
                "north": one.offsets.north / 1e3,
                "pairs": one.shared,
                "stated": False,
            }
            for name, one in (list(standing.sensors.items())[1:] if standing else ())
        }
