"""One sensor's scheduler: what it is told of the tracks, and where it then has the beam go."""

import datetime
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from stonesoup.types.update import Update

from beamsched_daemon import Scheduler
from beamsched_protocol import Measurement, Reinit, Reset, Tables, Tick, Track
from beamsched_protocol.scenario import Array

from .places import mean_of, polar, position_of, state_of
from .sensors import action_toward, azimuth_of, tilts

# A target counts as inside a wide beam if its edge is this many of the target's errors away.
_MARGIN = 2.0


class _Candidate(NamedTuple):
    """A track at the time of the look. Angles are in degrees, and `margin` allows for its error."""

    worth: float
    azimuth: float
    elevation: float | None
    margin: float


class Pointing:
    """With `has_company`, a detection may be another sensor's. The track's new mean is then an SPI's plot."""

    def __init__(
        self,
        sensor: Any,
        tables: Tables,
        velocity_mapping: list[int],
        start: datetime.datetime,
        has_company: bool,
    ) -> None:
        self._sensor, self._velocity_mapping, self._has_company = sensor, velocity_mapping, has_company
        self._mapping = list(sensor.position_mapping[: 3 if tilts(sensor) else 2])
        self._origin = self._looked_at = start
        self._scheduler = Scheduler(tables)
        for listed in list(self._scheduler.view.ids):
            self._scheduler.handle(Track(listed, "drop"))
        # By id: the time of the last state of the track that the scheduler has had.
        self._heard: dict[str, datetime.datetime] = {}
        # The target of the scheduler's open look, if the beam went there.
        self._asked: str | None = None

    def _place(self, state: Array) -> dict[str, Any]:
        return polar(state[self._mapping] - position_of(self._sensor, len(self._mapping)))

    def _seconds(self, time: datetime.datetime) -> float:
        return (time - self._origin).total_seconds()

    def _is_own(self, model: Any) -> bool:
        offset = getattr(model, "translation_offset", None)
        return not self._has_company or (
            offset is not None and np.allclose(np.ravel(offset)[:2], position_of(self._sensor, 2))
        )

    def _plots(self, name: str, track: Any) -> Iterator[Measurement | Reinit]:
        """Newest first. Of several hypotheses, the likeliest counts."""
        for state in reversed(track.states):
            if state.timestamp <= self._heard[name]:
                return
            hypothesis = state.hypothesis if isinstance(state, Update) else None
            if hasattr(hypothesis, "single_hypotheses"):
                hypothesis = max(hypothesis, key=lambda one: one.probability)  # type: ignore[arg-type]
            if not hypothesis:
                continue
            detection, time = hypothesis.measurement, self._seconds(state.timestamp)
            if self._is_own(model := detection.measurement_model or self._sensor.measurement_model):
                measured = state_of(detection, model)
                yield Measurement(
                    name, **self._place(mean_of(state) if measured is None else measured), time=time
                )
            else:
                yield Reinit({name: Reset(**self._place(mean_of(state)), time=time)}, time)

    def _cue(self, track: Any) -> Reset:
        """Relative to the sensor, which may be moving."""
        own = np.zeros(2) if self._sensor.velocity is None else np.ravel(self._sensor.velocity)[:2]
        velocity = (state := mean_of(track.state))[self._velocity_mapping] - own
        return Reset(**self._place(state), velocity=velocity.tolist(), time=self._seconds(track.timestamp))

    def hear(self, tracks: dict[str, Any]) -> None:
        """Take in what has become of the tracks since the last look."""
        now, known = self._seconds(self._looked_at), [name for name in tracks if name in self._heard]
        plots = {name: list(self._plots(name, tracks[name])) for name in known}
        events: list[Any] = []
        # A miss speaks of the open look, so it comes before anything else ends that cycle.
        if self._asked in tracks and not plots.get(self._asked):
            events.append(Measurement(self._asked, missed=True, time=now))
        events += [Track(name, "drop") for name in self._heard.keys() - tracks.keys()]
        if cues := {name: self._cue(track) for name, track in tracks.items() if name not in self._heard}:
            events.append(Reinit(cues, now))
        events += sorted((one for some in plots.values() for one in some), key=lambda one: one.time or 0)
        # Only a measurement brings a decision by itself.
        if not events or not isinstance(events[-1], Measurement):
            events.append(Tick(time=now))
        for event in events:
            self._scheduler.handle(event)
        self._heard = {name: track.timestamp for name, track in tracks.items()}

    def _candidates(self, time: float) -> dict[str, _Candidate]:
        """Those within the sensor's range."""
        found = {}
        for one in self._scheduler.estimates():
            ahead = time - (one.time or 0)
            place = np.array([one.east, one.north]) * 1e3 + np.array(one.velocity) * ahead
            seen = polar(
                np.append(place, [] if one.height is None else [1e3 * one.height + (one.climb or 0) * ahead])
            )
            margin = math.degrees(
                _MARGIN * (one.error or 0) / max(one.position, 1e-9) + self._sensor.resolution
            )
            if 1e3 * seen["range"] <= getattr(self._sensor, "max_range", math.inf):
                found[one.target] = _Candidate(-one.index, seen["azimuth"], seen.get("elevation"), margin)
        return found

    def _widened(self, first: _Candidate, others: list[_Candidate]) -> float:
        """A wide beam is turned aside from the first, to take in the most that it can beside."""
        half = math.degrees(self._sensor.fov_angle) / 2
        # For each target: the turns from the first that keep it well inside, and its worth.
        spans = [
            (
                (aside := math.remainder(one.azimuth - first.azimuth, 360)) - (half - one.margin),
                aside + (half - one.margin),
                one.worth,
            )
            for one in (first, *others)
        ]
        (lowest, highest, _), best, most = spans[0], 0.0, 0.0
        for start in sorted({span[0] for span in spans if lowest <= span[0] <= highest}):
            inside = [span for span in spans if span[0] <= start <= span[1]]
            if (worth := sum(span[2] for span in inside)) > most:
                best, most = (start + min(span[1] for span in inside)) / 2, worth
        return first.azimuth + best

    def _is_level_with(self, one: _Candidate, elevation: float | None) -> bool:
        if one.elevation is None or elevation is None or not tilts(self._sensor):
            return True
        return abs(one.elevation - elevation) < math.degrees(self._sensor.vertical_extent) / 2

    def _aim(self, wanted: dict[str, _Candidate], time: float) -> tuple[float, float | None]:
        """The scheduler's own aim if its target is wanted, which after a miss is beside the track."""
        look = next(iter(self._scheduler.decision.looks or ()), None)
        if look is not None and look.target in wanted:
            self._asked = name = look.target
            first = wanted[name]._replace(azimuth=look.azimuth + look.azimuth_rate * (time - look.time))
            if look.elevation is not None:
                first = first._replace(
                    elevation=look.elevation + (look.elevation_rate or 0) * (time - look.time)
                )
        else:
            first = wanted[name := max(wanted, key=lambda name: wanted[name].worth)]
        others = [
            one
            for other, one in wanted.items()
            if other != name and self._is_level_with(one, first.elevation)
        ]
        return self._widened(first, others), first.elevation

    def actions(self, timestamp: datetime.datetime, covered: set[str]) -> list[Any]:
        """It passes over the `covered` tracks if there are others, and adds those that it covers itself."""
        time, sensor = self._seconds(timestamp), self._sensor
        candidates, self._asked, self._looked_at = self._candidates(time), None, timestamp
        wanted = {name: one for name, one in candidates.items() if name not in covered} or candidates
        azimuth, elevation = self._aim(wanted, time) if wanted else (None, None)
        actions = {
            one.attribute: action_toward(sensor, one, azimuth, elevation) for one in sensor.actions(timestamp)
        }
        reached, half = (
            azimuth_of(sensor, float(actions["dwell_centre"].target_value)),
            math.degrees(sensor.fov_angle) / 2,
        )
        covered.update(
            name
            for name, one in candidates.items()
            if abs(math.remainder(one.azimuth - reached, 360)) < half and self._is_level_with(one, elevation)
        )
        return [actions[name] for name in sorted(actions)]
