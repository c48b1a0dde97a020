"""A track: a chance of existing, a posterior, and what has been said of it."""

from collections.abc import Sequence
from typing import Any

from ..filters.imm import Filter
from ..filters.posterior import Posterior
from ..parameters import HOVER_LEAVING
from ..sensors.plot import Plot
from .labels import Evidence
from .late_plots import FUSED, RESTARTED, PlotBuffer
from .missed_beam import MissedBeam

NO_ROW = -1


class Track:
    """Until it `is_located` by a first plot, it has only a `prior` belief over the modes."""

    def __init__(self, by: Filter, prior: list[float]) -> None:
        self.name, self.row, self.filter, self.prior, self.is_located = "", NO_ROW, by, prior, False
        # The chance that it is a real target, at the time of its posterior, and whether it was ever
        # confirmed.
        self.existence, self.is_confirmed = 1.0, True
        # The time of its last plot. Since then: the beams that missed, and the number of looks that failed.
        self.plotted_at, self.failures = 0.0, 0
        self.misses: list[MissedBeam] = []
        # Without search: whether it is lost, and the looks since the radar's last good plot, whatever the SPI
        # said.
        self.is_lost, self.unmet = False, 0
        # With search: whether that found it, and its number of plots. `novelty` is how far its first plot
        # shows where targets appear, until it has lasted long enough to teach that.
        self.is_found, self.plots = False, 0
        self.novelty: float | None = None
        # What the radar's plots call it, and what the SPI does.
        self.identity: str | None = None
        self.alias: str | None = None
        # Among several sensors: what each has had of it, and its last two sure plots as registration needs
        # them.
        self.contacts: list[Any] = []
        self.fixes: list[Any] = []
        # The chance of each class, and what has been said of that if there are several.
        self.chances: list[float] = by.classes.shares
        self.evidence = Evidence.of(len(self.chances)) if by.classes.is_several else None
        # The chance that it stands still, and how many times a lifetime it is therefore expected to stay.
        self.hovering, self.staying = 0.0, 1.0
        # The cameras' looks in a row that made out nothing.
        self.camera_misses = 0

    @property
    def likeliest(self) -> int:
        """The number of its class."""
        return self.chances.index(max(self.chances))

    def start(self, plot: Plot, velocity: Sequence[float], speed_error: float) -> None:
        """With no `speed_error`, each class has its own. What was known of its class still holds."""
        prior = (
            self.filter.classes.prior_for(self.chances) if self.is_located and self.evidence else self.prior
        )
        self.adopt(PlotBuffer(self.filter.begin(plot, prior, velocity, speed_error), plot))

    def adopt(self, buffer: PlotBuffer) -> None:
        """A named plot tells more than the misses before it did, so those are forgotten."""
        self.settle(buffer.latest, 1.0)
        self.buffer, self.plotted_at, self.is_located, self.is_lost = buffer, buffer.latest.time, True, False
        if self.failures:
            self.misses, self.failures = [], 0

    def take(self, plot: Plot) -> str:
        """A plot that is surely its own. Returns what became of that."""
        outcome = self.buffer.add(plot, self.filter)
        if outcome in (FUSED, RESTARTED):
            self.adopt(self.buffer)
        return outcome

    def settle(self, posterior: Posterior, existence: float) -> None:
        """Every change comes through here. Raises `FloatingPointError` for one that is not sound."""
        posterior.check()
        if not 0 <= existence <= 1:
            raise FloatingPointError("a track's chance of existing is not a chance")
        self.posterior, self.existence, classes = posterior, existence, self.filter.classes
        if classes.is_several:
            self.chances = classes.chances(posterior.plane)
        if classes.hovers:
            self.hovering = min(classes.hovering(posterior.plane), 1.0)
            self.staying = 1 / (1 - (1 - HOVER_LEAVING) * self.hovering)
