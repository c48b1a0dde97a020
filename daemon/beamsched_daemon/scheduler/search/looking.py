"""One look, from its plots to what they change: associate, update, end, start, and learn."""

from typing import NamedTuple

from beamsched_protocol import Detections
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.radar import Search, Sensor

from ..estimator import Target
from ..findings import Finding, Findings
from .forecasts import Forecasts
from .grid import Footprint
from .lives import Lives, Outcome
from .maps.sky import Sky
from .plots import Plots
from .tracker import SearchTracker
from .updating.correction import Corrected, Corrector

# A look is jammed if its plots outnumber its tracks by this many, and by this factor over the even level.
_JAMMED_PLOTS, _JAMMED_FACTOR = 64, 4
# The radar is judged by its looks at the tracks that are at least this likely to exist.
_SURE = 0.99


class _Background(NamedTuple):
    """At each plot: the densities of false plots and of new targets' plots, and what they rest on."""

    false: Array
    new: Array
    even_shares: list[float]
    ages: list[float]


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

    def _jamming(self, plots: Plots, beam: Footprint, targets: list[Target]) -> float:
        """The false plots in each beamwidth of this look if it is jammed, and otherwise 0."""
        excess = len(plots) - sum(target.state.is_confirmed for target in targets)
        beams = max(2 * beam.half_width / self._sky.grid.coverage.width, 1)
        is_jammed = excess > _JAMMED_PLOTS + _JAMMED_FACTOR * self._sky.clutter.level * beams
        self._counts["jammed_looks"] += is_jammed
        return is_jammed * excess / beams

    def _background(self, plots: Plots, beam: Footprint, at: float, jamming: float) -> _Background:
        if not len(plots):
            return _Background(plots.range, plots.range, [], [])
        false, even_shares = self._sky.clutter.density(plots, beam, jamming)
        new, ages = self._sky.unseen.density(plots, beam, at)
        as_false, as_new = plots.as_false_and_new(self._speed_variance)
        return _Background(false * as_false, new * as_new, even_shares, ages)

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
        false, new, even_shares, ages = self._background(
            plots, beam, at, jamming := self._jamming(plots, beam, targets)
        )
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
        # Jamming passes, and must not blind the radar after it has.
        if not jamming:
            even = sum(
                (one - real) * share for one, real, share in zip(free, existences, even_shares, strict=True)
            )
            sky.clutter.learn(plots, beam, unclaimed, even)
        sky.unseen.thin(beam, at, bool(jamming))
