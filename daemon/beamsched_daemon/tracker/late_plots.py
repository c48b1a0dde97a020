"""A track's recent plots, so that a late one is fused at its true age and a wild one does no harm."""

from bisect import bisect_right, insort
from itertools import pairwise
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from ..filters.posterior import Filter, Fix
from ..sensors.plot import Plot

# A track keeps two legs of this many plots. A plot older than all of those would add next to nothing.
_LEG_PLOTS = 8
# This many plots in a row that are outside the gate, and agree with each other, start the track afresh.
_PLOTS_TO_RESTART = 3
# They agree if each is within five standard deviations of what those before it predict.
_AGREEMENT = 25.0
_TIME = attrgetter("time")
# What becomes of a plot. All but the first are names of counters.
FUSED, STALE, OUTLIER, RESTARTED = "fused", "stale_plots", "outlier_plots", "track_restarts"


class Leg(Struct, array_like=True, gc=False):
    """A fix, and the plots that came after it, in order of time."""

    start: Fix
    plots: list[Plot]


class History(Struct, array_like=True, gc=False):
    """`fix` is where the last leg ends. `suspects` are the outliers since the last good plot.

    After plots with no name there are no legs, since those cannot be fused again by themselves.
    """

    fix: Fix
    legs: list[Leg]
    suspects: list[Plot]
    # The plot that the track began with. Like those of the legs, it is not fused again if it is repeated.
    first: Plot

    @classmethod
    def starting(cls, fix: Fix, plot: Plot) -> "History":
        return cls(fix, [Leg(fix, [])], [], plot)

    def with_late(self, plot: Plot) -> tuple[Fix, list[Plot]] | None:
        """The start of the plot's leg, and all plots from there on. None if it is too old, or a repeat."""
        number = self._leg_of(plot)
        if number < 0 or plot == self.first or any(plot in leg.plots for leg in self.legs):
            return None
        later = [one for leg in self.legs[number:] for one in leg.plots]
        insort(later, plot, key=_TIME)
        return self.legs[number].start, later

    def _leg_of(self, plot: Plot) -> int:
        return bisect_right(self.legs, plot.time, key=attrgetter("start.time")) - 1

    def take_late(self, plot: Plot, path: list[Fix]) -> str:
        """`path` has the fixes that the filter made of `with_late`."""
        leg, *later = self.legs[self._leg_of(plot) :]
        at = bisect_right(leg.plots, plot.time, key=_TIME)
        if path[at + 1] is path[at]:
            return OUTLIER
        leg.plots.insert(at, plot)
        for one in later:
            one.start = path[len(leg.plots)]
        if len(self.legs[0].plots) > 2 * _LEG_PLOTS:
            del self.legs[0]
        return self._end_at(path[-1])

    def take(self, plot: Plot, fix: Fix) -> str:
        self.suspects.clear()
        self.legs = self.legs or [Leg(self.fix, [])]
        self.legs[-1].plots.append(plot)
        return self._end_at(fix)

    def _end_at(self, fix: Fix) -> str:
        self.fix = fix
        if len(self.legs[-1].plots) >= _LEG_PLOTS:
            self.legs = [self.legs[-1], Leg(fix, [])]
        return FUSED

    def suspect(self, plot: Plot) -> str:
        earlier = [one for one in self.suspects if one.time < plot.time]
        self.suspects = [*earlier, plot][-_PLOTS_TO_RESTART:]
        return OUTLIER

    def restart(self, path: list[Fix]) -> str:
        """`path` has the fixes of a track that began at the first suspect."""
        if any(before is after for before, after in pairwise(path)):
            return OUTLIER
        self.first, *later = self.suspects
        self.fix, self.legs, self.suspects = path[-1], [Leg(path[0], later)], []
        return RESTARTED

    def forget_after(self, time: float, by: Filter) -> None:
        """Leave out the plots whose times have proved false. A track that began with one begins at `time`."""
        self.legs = [leg for leg in self.legs if leg.start.time <= time] or [
            Leg(replace(self.legs[0].start if self.legs else self.fix, time=min(time, self.fix.time)), [])
        ]
        last = self.legs[-1]
        last.plots = [plot for plot in last.plots if plot.time <= time]
        self.fix, self.suspects = by.run([last.start], [last.plots])[0][-1], []


def fuse(
    histories: list[History], plots: list[Plot], by: Filter, belief: list[float]
) -> tuple[list[str], dict[int, float]]:
    """Take one plot into each history. `belief` is over the modes of a track that starts afresh.

    Returns what became of each plot, and the normalised squared innovations of those that came in order.
    """
    outcomes = [STALE] * len(plots)
    is_new = [plot.time > history.fix.time for history, plot in zip(histories, plots, strict=True)]
    late = {
        at: run for at, new in enumerate(is_new) if not new and (run := histories[at].with_late(plots[at]))
    }
    if late:
        paths = by.run([start for start, _ in late.values()], [later for _, later in late.values()])
        for at, path in zip(late, paths, strict=True):
            outcomes[at] = histories[at].take_late(plots[at], path)
    new = [at for at, is_in_order in enumerate(is_new) if is_in_order]
    fixes, innovations = (
        by.scored_update([histories[at].fix for at in new], [plots[at] for at in new]) if new else ([], [])
    )
    for at, fix in zip(new, fixes, strict=True):
        history = histories[at]
        outcomes[at] = history.suspect(plots[at]) if fix is history.fix else history.take(plots[at], fix)
    if astray := [at for at in new if len(histories[at].suspects) == _PLOTS_TO_RESTART]:
        suspects = [histories[at].suspects for at in astray]
        starts = by.start([own[0] for own in suspects], [belief] * len(astray))
        for at, path in zip(astray, by.run(starts, [own[1:] for own in suspects], _AGREEMENT), strict=True):
            outcomes[at] = histories[at].restart(path)
    return outcomes, dict(zip(new, innovations, strict=True))
