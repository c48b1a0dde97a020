"""A track's recent plots, so that a late one is fused at its true age and a wild one does no harm."""

from bisect import bisect_right
from enum import Enum
from operator import attrgetter

from msgspec import Struct

from .imm import Fix, Imm
from .plots import Plot

# A track keeps two legs of this many plots. A plot older than all of those would add next to nothing.
_LEG_PLOTS = 8
# This many plots in a row that are outside the gate, and agree with each other, start the track afresh.
_PLOTS_TO_RESTART = 3
# They agree if each is within five standard deviations of what those before it predict.
_AGREEMENT = 25.0


class Outcome(Enum):
    FUSED = "fused"
    STALE = "stale"
    OUTLIER = "outlier"
    RESTARTED = "restarted"


class Leg(Struct, array_like=True, gc=False):
    """A fix, and the plots that came after it, in order of time."""

    start: Fix
    plots: list[Plot]


class History(Struct, array_like=True, gc=False):
    """`fix` is where the last leg ends. `suspects` are the outliers since the last good plot."""

    fix: Fix
    legs: list[Leg]
    suspects: list[Plot]
    # The plot that the track began with. Like those of the legs, it is not fused again if it is repeated.
    first: Plot

    @classmethod
    def starting(cls, fix: Fix, plot: Plot) -> "History":
        return cls(fix, [Leg(fix, [])], [], plot)

    def take(self, plot: Plot, imm: Imm, belief: list[float]) -> Outcome:
        """`belief` is over the modes of a track that starts afresh."""
        if plot.time <= self.fix.time:
            return self._take_late(plot, imm)
        fix = imm.update(self.fix, plot)
        if fix is None:
            return self._suspect(plot, imm, belief)
        self.fix = fix
        self.suspects.clear()
        self.legs[-1].plots.append(plot)
        self._close_full_leg()
        return Outcome.FUSED

    def _close_full_leg(self) -> None:
        if len(self.legs[-1].plots) >= _LEG_PLOTS:
            self.legs = [self.legs[-1], Leg(self.fix, [])]

    def _take_late(self, plot: Plot, imm: Imm) -> Outcome:
        """Filter again from the start of the plot's leg, as if it had come in order."""
        number = bisect_right(self.legs, plot.time, key=attrgetter("start.time")) - 1
        if number < 0 or plot == self.first or any(plot in leg.plots for leg in self.legs):
            return Outcome.STALE
        leg = self.legs[number]
        at = bisect_right(leg.plots, plot.time, key=attrgetter("time"))
        fix = imm.update(_filtered(leg.start, leg.plots[:at], imm), plot)
        if fix is None:
            return Outcome.OUTLIER
        fix = _filtered(fix, leg.plots[at:], imm)
        leg.plots.insert(at, plot)
        for later in self.legs[number + 1 :]:
            later.start = fix
            fix = _filtered(fix, later.plots, imm)
        self.fix = fix
        if len(self.legs[0].plots) > 2 * _LEG_PLOTS:
            del self.legs[0]
        self._close_full_leg()
        return Outcome.FUSED

    def _suspect(self, plot: Plot, imm: Imm, belief: list[float]) -> Outcome:
        suspects = [earlier for earlier in self.suspects if earlier.time < plot.time]
        self.suspects = suspects = [*suspects, plot][-_PLOTS_TO_RESTART:]
        if len(suspects) < _PLOTS_TO_RESTART:
            return Outcome.OUTLIER
        start = fix = imm.start(suspects[0], belief)
        for later in suspects[1:]:
            if (agreed := imm.update(fix, later, _AGREEMENT)) is None:
                return Outcome.OUTLIER
            fix = agreed
        self.fix, self.legs, self.suspects, self.first = fix, [Leg(start, suspects[1:])], [], suspects[0]
        return Outcome.RESTARTED

    def forget_after(self, time: float, imm: Imm) -> None:
        """Leave out the plots whose times have proved false. A track that began with one begins at `time`."""
        first = self.legs[0].start
        self.legs = [leg for leg in self.legs if leg.start.time <= time]
        if not self.legs:
            self.legs = [Leg(Fix(time, first.east, first.north, first.moments, first.height), [])]
        last = self.legs[-1]
        last.plots = [plot for plot in last.plots if plot.time <= time]
        self.fix, self.suspects = _filtered(last.start, last.plots, imm), []


def _filtered(fix: Fix, plots: list[Plot], imm: Imm) -> Fix:
    for plot in plots:
        fix = imm.update(fix, plot) or fix
    return fix
