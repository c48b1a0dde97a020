"""The estimator under search: a kinematic track with a chance of existing."""

import math
from typing import Any

import numpy as np
from msgspec.structs import replace

from beamsched_protocol import Update
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.scenario.radar import Radar, Search
from beamsched_protocol.tables.indices import IndexTable

from ...filters import imm
from ...filters.height import Height, plotted_height
from ...filters.posterior import unstacked
from ...sensors.look import Plots
from ...tracker.late_plots import History
from ...tracker.named import Shared, Tracker
from ...tracker.table import SHOWN
from ...tracker.track import Aim, TrackState
from ..estimator import Description, Target
from ..time.clock import Moment

# A track whose error is above this many cutoffs is likelier to count as false than as right.
_WORST_SHOWN = 1.5


class SearchTracker(Tracker):
    """Named plots and the SPI's reports are taken as without search."""

    def __init__(
        self,
        name: str,
        model: KinematicModel,
        table: IndexTable,
        radar: Radar,
        search: Search,
        shared: Shared,
    ) -> None:
        super().__init__(name, model, table, radar, shared)
        self._search, self._coverage = search, Coverage(radar.sensor, True)
        # Of a new target's velocity, along each axis.
        self.speed_variance = search.speed**2 / 2

    def inherit(self, target: Target) -> Any:
        return self._with_own_modes(target)

    def existence(self, track: TrackState, now: float) -> float:
        return track.existence * math.exp(min(track.fix.time - now, 0) / self._search.lifetime)

    def _doubt(self, track: TrackState, existence: float) -> None:
        """Search ends its own tracks."""

    def _miss(self, target: Target, aim: Aim | None, at: float) -> None:
        """A named miss says nothing of the place, since it does not say what else the look showed."""
        if (track := target.state).history is not None and at >= track.fix.time:
            detection = 0.99 * self._sensor.detection_at(math.hypot(track.fix.east, track.fix.north)).item()
            track.existence *= (1 - detection) / (1 - self.existence(track, at) * detection)

    def started(self, plots: Plots, chosen: list[int], now: float) -> list[TrackState]:
        """A tentative track for each of these plots."""
        firsts = [replace(plots.plots[at], time=min(plots.plots[at].time, now)) for at in chosen]
        heights = [
            None
            if p.elevation is None
            else Height.first(*plotted_height(p.range, p.elevation, plots.errors[at]))
            for p, at in zip(firsts, chosen, strict=True)
        ]
        seen, beliefs = plots.in_plane(chosen, heights), np.array([self.prior] * len(chosen)).T
        tracks = imm.start(seen, beliefs, np.zeros((2, 1)), math.sqrt(self.speed_variance))
        if plots.rates.count(None) < len(plots):
            tracks, _ = imm.update_by_rate(tracks, *plots.speeds(chosen, heights))
        fixes = unstacked([plot.time for plot in firsts], tracks.moments(seen.place), heights)
        return [
            TrackState(
                self.prior,
                History(fix, [], [], first),
                is_confirmed=False,
                is_found=True,
                plots=1,
                identity=plots.identities[at],
            )
            for fix, first, at in zip(fixes, firsts, chosen, strict=True)
        ]

    def describe(self, targets: list[Target], now: Moment) -> list[Description]:
        """A track is shown while that costs less than leaving it out, and while it is inside the coverage."""
        described = super().describe(targets, now)
        for at, (target, (update, covariance)) in enumerate(zip(targets, described, strict=True)):
            existence = 1.0 if target.waiting else self.existence(target.state, now)
            is_shown = target.state.is_confirmed and existence > SHOWN and self.is_inside(update)
            is_shown = is_shown and (update.error or 0) < _WORST_SHOWN * self._search.cutoff
            described[at] = replace(update, existence=existence, confirmed=is_shown), covariance
        return described

    def is_inside(self, estimate: Update) -> bool:
        coverage = self._coverage
        if estimate.east is None or not coverage.nearest <= estimate.position * 1e3 <= coverage.farthest:
            return False
        off = math.remainder(math.atan2(estimate.east, estimate.north or 0) - coverage.middle, math.tau)
        return abs(off) <= coverage.half

    def labels(self, state: TrackState) -> dict[str, Any]:
        stage = {"last_plot": self._last_plot(state), "tentative": not state.is_confirmed}
        return {"alias": state.alias, "identity": state.identity, **stage}
