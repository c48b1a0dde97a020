"""One look, from its plots to what they change: associate, update, end, start, and learn."""

from typing import NamedTuple

import numpy as np

from beamsched_protocol import Detections
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.radar import Search, Sensor

from ..scheduler.estimator import Target
from ..scheduler.kinematic.estimator import SearchTracker
from ..sensors.grid import Footprint
from ..sensors.look import Plots
from .hypotheses import Corrected, Corrector
from .innovations import Finding, Findings
from .management import Lives, Outcome
from .maps import Sky
from .table import Forecasts

# The radar is judged by its looks at the tracks that are at least this likely to exist.
_SURE = 0.99


class _Background(NamedTuple):
    """At each plot: the densities of false plots and of new targets' plots, and what they rest on."""

    false: Array
    new: Array
    even_shares: list[float]
    ages: list[float]
    flood: Array


class Looking:
    def __init__(
        self,
        sky: Sky,
        forecasts: Forecasts,
        lives: Lives,
        tracker: SearchTracker,
        sensor: Sensor,
        search: Search,
        counts: dict[str, int],
        findings: Findings,
    ) -> None:
        self._sky, self._forecasts, self._lives, self._counts = sky, forecasts, lives, counts
        self._sensor, self._speed_variance, self._findings = sensor, tracker.speed_variance, findings
        self._corrector = Corrector(tracker.filter, sensor, search.lifetime)
        counts["jammed_looks"] = 0

    def _background(self, plots: Plots, beam: Footprint, at: float, targets: list[Target]) -> _Background:
        if not len(plots):
            return _Background(plots.range, plots.range, [], [], plots.range)
        clutter, fixes = self._sky.clutter, [t.state.fix for t in targets if t.state.is_confirmed]
        false, even_shares = clutter.density(plots, beam)
        flood = clutter.flood(plots, false, np.array([complex(fix.north, fix.east) for fix in fixes]))
        new, ages = self._sky.unseen.density(plots, beam, at)
        as_false, as_new = plots.as_false_and_new(self._speed_variance)
        return _Background(np.maximum(false, flood) * as_false, new * as_new, even_shares, ages, flood)

    def _note(self, target: Target, found: Corrected, plots: Plots, at: float) -> None:
        if target.state.existence < _SURE or found.detectable < found.detection / 2:
            return
        finding = Finding(target.id, at, inside=found.detectable / found.detection, detection=found.detection)
        if found.plot is not None:
            plot = plots.plots[found.plot]
            finding.time, finding.plot, finding.innovation = (
                plot.time,
                (plot.range, plot.azimuth),
                found.innovation,
            )
        self._findings.add(finding)

    def take(self, event: Detections, beam: Footprint, at: float, outcome: Outcome) -> None:
        sky, targets = self._sky, self._forecasts.in_beam(beam, at)
        sky.began = at if sky.began is None else min(sky.began, at)
        plots = Plots(event, beam, at, self._sensor, sky.grid.coverage)
        false, new, even_shares, ages, flood = self._background(plots, beam, at, targets)
        # Each plot's chance of being of no track, and of no track that was confirmed.
        free, unclaimed = [1.0] * len(plots), [1.0] * len(plots)
        if targets:
            corrected, claims = self._corrector.correct(
                [t.state for t in targets], beam, at, plots, false + new
            )
            for track, plot, chance in claims:
                free[plot] = max(free[plot] - chance, 0)
                unclaimed[plot] = max(unclaimed[plot] - chance * targets[track].state.is_confirmed, 0)
            for target, found in zip(targets, corrected, strict=True):
                self._note(target, found, plots, at)
                self._lives.correct(target, found, plots, outcome)
        existences = (free * new / (false + new)).tolist() if len(plots) else []
        self._lives.start(plots, existences, ages, outcome)
        self._findings.claims = outcome.claims
        # A flood passes, and must not blind the radar after it has.
        is_usual, is_flooded = flood == 0, bool(flood.any())
        even = float((np.subtract(free, existences) * even_shares * is_usual).sum())
        sky.clutter.learn(plots, beam, (is_usual * unclaimed).tolist(), even)
        sky.unseen.thin(beam, at, is_flooded)
        self._counts["jammed_looks"] += is_flooded
