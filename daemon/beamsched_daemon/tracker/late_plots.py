"""A track's recent named plots, so that a late one is fused at its true age and a wild one does no harm."""

from ..filters.imm import Filter
from ..filters.posterior import Posterior
from ..parameters import GATE, UNKNOWN_SPEED
from ..sensors.plot import Plot

# A track keeps two checkpoints, each with up to this many plots after it. A plot older than all of those
# would add next to nothing, and so would one that is older than the track's last look by so many seconds.
_PLOTS_EACH, _OLDEST = 8, 60.0
# This many outliers in a row start the track afresh, if each is within this squared distance of the others.
_PLOTS_TO_RESTART, _AGREEMENT = 3, 25.0
# What becomes of a plot. All but the first are names of counters.
FUSED, STALE, OUTLIER, RESTARTED = "fused", "stale_plots", "outlier_plots", "track_restarts"


class Checkpoint:
    """A posterior, and the plots that came after it, in order of time."""

    def __init__(self, start: Posterior, plots: list[Plot]) -> None:
        self.start, self.plots = start, plots


class PlotBuffer:
    """`latest` is the posterior after the last plot. `suspects` are the outliers since the last good plot.

    What cannot be fused again, such as a look's unnamed plots, clears the checkpoints. Their plots are then
    `spent`, and serve only to know a repeat.
    """

    def __init__(self, latest: Posterior, first: Plot) -> None:
        self.latest, self.first, self.checkpoints = latest, first, [Checkpoint(latest, [])]
        self.suspects: list[Plot] = []
        self.spent: list[Plot] = []
        # Of the last plot that came in order: its normalised squared innovation.
        self.innovation = 0.0

    def cut(self, latest: Posterior) -> None:
        for one in self.checkpoints:
            self.spent = [*self.spent, *one.plots][-_PLOTS_EACH:]
        self.latest, self.checkpoints = latest, []

    def add(self, plot: Plot, by: Filter) -> str:
        if plot.time <= self.latest.time:
            return STALE if self._has(plot) else self._add_late(plot, by)
        found = by.fuse(self.latest, plot)
        if found.distance > GATE:
            return self._suspect(plot, by)
        if self.suspects:
            self.suspects = []
        if not self.checkpoints:
            self.checkpoints.append(Checkpoint(self.latest, []))
        self.checkpoints[-1].plots.append(plot)
        self.innovation = found.innovation
        return self._end_at(found.posterior)

    def _has(self, plot: Plot) -> bool:
        known = [self.first, *self.spent]
        for one in self.checkpoints:
            known += one.plots
        return True in [plot.repeats(other) for other in known]

    def _end_at(self, posterior: Posterior) -> str:
        self.latest = posterior
        if len(self.checkpoints[-1].plots) >= _PLOTS_EACH:
            self.checkpoints = [self.checkpoints[-1], Checkpoint(posterior, [])]
        return FUSED

    def _add_late(self, plot: Plot, by: Filter) -> str:
        """The filter runs again from the checkpoint before the plot. With none, it looks back in one step."""
        earlier = [one for one in self.checkpoints if one.start.time <= plot.time]
        if not earlier:
            if len(self.checkpoints) > 1 or plot.time < self.latest.time - _OLDEST:
                return STALE
            found = by.fuse(self.latest, plot)
            if found.distance > GATE:
                return OUTLIER
            self.checkpoints.append(Checkpoint(self.latest, [plot]))
            self.cut(found.posterior)
            return FUSED
        own = earlier[-1]
        at = len([other for other in own.plots if other.time <= plot.time])
        found = by.fuse(run(by, own.start, own.plots[:at]), plot)
        if found.distance > GATE:
            return OUTLIER
        posterior = run(by, found.posterior, own.plots[at:])
        own.plots.insert(at, plot)
        for later in self.checkpoints[len(earlier) :]:
            later.start, posterior = posterior, run(by, posterior, later.plots)
        if len(self.checkpoints[0].plots) > 2 * _PLOTS_EACH:
            del self.checkpoints[0]
        return self._end_at(posterior)

    def _suspect(self, plot: Plot, by: Filter) -> str:
        self.suspects = [*[one for one in self.suspects if one.time < plot.time], plot][-_PLOTS_TO_RESTART:]
        if len(self.suspects) < _PLOTS_TO_RESTART:
            return OUTLIER
        prior = by.classes.prior_for(by.classes.chances(self.latest.plane))
        start = posterior = by.begin(self.suspects[0], prior, [0.0, 0.0], UNKNOWN_SPEED)
        for later in self.suspects[1:]:
            found = by.fuse(posterior, later)
            if found.distance > _AGREEMENT:
                return OUTLIER
            posterior = found.posterior
        self.latest, self.first = posterior, self.suspects[0]
        self.checkpoints, self.suspects = [Checkpoint(start, self.suspects[1:])], []
        return RESTARTED

    def forget_after(self, time: float, by: Filter) -> None:
        """Leave out the plots whose times have proved false. A track that began with one begins at `time`."""
        start = self.checkpoints[0].start if self.checkpoints else self.latest
        start = Posterior(min(time, self.latest.time), start.plane, start.vertical, start.loft, start.size)
        sound = [one for one in self.checkpoints if one.start.time <= time]
        self.checkpoints = sound or [Checkpoint(start, [])]
        last = self.checkpoints[-1]
        last.plots = [plot for plot in last.plots if plot.time <= time]
        self.latest, self.suspects = run(by, last.start, last.plots), []


def run(by: Filter, posterior: Posterior, plots: list[Plot]) -> Posterior:
    """After each of these plots that is inside the gate."""
    for plot in plots:
        found = by.fuse(posterior, plot)
        posterior = posterior if found.distance > GATE else found.posterior
    return posterior
