"""What one look may have made of one track: a miss, or any plot in its gate (Williams 2015)."""

import math
from operator import attrgetter

from ..filters.miss import Miss
from ..filters.posterior import Posterior, mixture
from ..parameters import NO_WEIGHT, OTHER_IDENTITY, PAIR_GATE, SAME_IDENTITY
from ..sensors.clutter import Echo
from ..sensors.plot import Plot
from ..sensors.sensor import Beam
from ..sensors.sight import length, turn
from .association import Node, Pair
from .contacts import as_seen_beside, other_than, visibility
from .track import Track

# A pair is left out if its ratio is below this, or if its track has so many likelier ones.
_LEAST_RATIO, _MOST_PAIRS, _RATIO = 1e-6, 32, attrgetter("ratio")


class Hypotheses:
    """A track that a later look has overtaken stays at its own time, and is seen as it was at the look's."""

    def __init__(self, track: Track, beam: Beam, lifetime: float) -> None:
        self.track, self._time, self._frame = track, beam.time, beam.frame
        self.predicted = track.filter.predict(track.posterior, beam.time)
        visible = max(visibility(track.contacts, beam.sensor, beam.time), NO_WEIGHT)
        self.miss = Miss(self.predicted, beam, visible)
        waited = self.predicted.time - track.posterior.time
        existence = track.existence * math.exp(-waited / (lifetime * track.staying))
        self.detectable = self.miss.inside * self.miss.detection
        # The chance of a plot if nothing hides it, and another sensor that has lately had one.
        self.expected = existence * self.detectable / visible
        self._other = other_than(track.contacts, beam.sensor, beam.time)
        # Bayes' rule: the chance that it exists if it gave no plot, and the odds for each plot's density.
        self.existence = min(existence * (1 - self.detectable) / (1 - existence * self.detectable), 1.0)
        self._odds = existence * visible / (1 - existence * self.detectable)
        self._detection = self.miss.detection / visible
        self.pairs: list[Pair] = []
        # Once it has been resolved: the chance that it gave some plot, and its likeliest pair if that beats a
        # miss.
        self.plotted = 0.0
        self.best: Pair | None = None

    @property
    def is_shared(self) -> bool:
        """Whether another sensor has lately had a plot of it."""
        return self._other is not None

    def widened(self, plot: Plot) -> Plot:
        """Where another sensor holds the track, the offsets between the two add to a plot's errors."""
        if self._other is None:
            return plot
        g = self.predicted.plane[0]
        return as_seen_beside(plot, self._other, g.x, g.y, length(g.u, g.v))

    def gate(self, echoes: list[Echo], nodes: list[Node]) -> list[Pair]:
        """Its pairs with the plots of the look."""
        track, sight, own, fastest = self.track, self.miss.sight, Node(), 0.0
        widest: float = 0.0
        for g in self.predicted.plane:
            widest = max(widest, abs(g.xx + g.yy))
            fastest = max(fastest, length(g.u, g.v) + math.sqrt(abs(g.uu + g.vv)))
        # What is not known of its height shows in its range, and from a deck that leans, in its azimuth.
        loft, of_height = (
            self.predicted.loft,
            math.sqrt(sight.upward) * (abs(sight.up) / sight.range + self._frame.tilt),
        )
        if loft is not None:
            of_height = loft.spread(sight.range) + loft.ceiling * self._frame.tilt
        for number in range(len(echoes)):
            echo = echoes[number]
            plot = self.widened(echo.plot)
            spread = math.sqrt(widest) + of_height + fastest * abs(plot.time - self._time)
            distance = plot.range if plot.has_range else sight.range
            if abs(distance - sight.range) > PAIR_GATE * length(spread, plot.range_error):
                continue
            off = turn(plot.azimuth + (plot.frame.heading - self._frame.heading) - sight.azimuth)
            if abs(off) * min(sight.distance, distance) > PAIR_GATE * length(
                spread, plot.azimuth_error * distance + plot.range_error
            ):
                continue
            found = track.filter.update(self.predicted, plot, max(track.posterior.time - plot.time, 0.0))
            ratio: float = self._odds * found.likelihood / (echo.false + echo.new)
            # The likelihood of an echo already holds its chance of passing the threshold.
            ratio *= 1.0 if plot.unit_echo else self._detection
            if plot.identity is not None and track.identity is not None:
                ratio *= SAME_IDENTITY if plot.identity == track.identity else OTHER_IDENTITY
            if math.isnan(ratio):
                raise FloatingPointError("a plot's likelihood is not a number")
            if ratio > _LEAST_RATIO:
                self.pairs.append(Pair(own, nodes[number], ratio, number, found))
        if len(self.pairs) > _MOST_PAIRS:
            self.pairs = sorted(self.pairs, key=_RATIO)[-_MOST_PAIRS:]
        return self.pairs

    def label(self, posterior: Posterior, plot: Plot | None, chance: float) -> None:
        """Take in the verdict of the classifier of a plot that is the track's by this chance.

        `posterior` has just been resolved. What motion has said is noted for a person to read.
        """
        track, classes = self.track, self.track.filter.classes
        if track.evidence is None:
            return
        before, after = self.predicted, posterior
        moved = [
            (classes.blocks[at].chance(after.plane) + NO_WEIGHT)
            / (classes.blocks[at].chance(before.plane) + NO_WEIGHT)
            * (
                1.0
                if before.size is None or after.size is None
                else before.size.evidence[at] / after.size.evidence[at]
            )
            for at in range(len(classes.blocks))
        ]
        track.evidence.note_motion(moved, posterior.time - track.posterior.time)
        if plot is not None and plot.classes:
            classes.weigh(
                posterior.plane, track.evidence.heed(plot.classes, classes.names, plot.time, chance)
            )

    def resolve(self) -> Posterior:
        """The mixture of what each would have made of it.

        Those that differ from the likeliest in having a height lie in another frame, and are left out.
        """
        for pair in self.pairs:
            self.plotted += pair.chance
        missed = self.existence * max(1 - self.plotted, 0.0)
        self.existence, highest, likeliest = min(missed + self.plotted, 1.0), missed, self.miss.posterior
        for pair in self.pairs:
            if pair.chance > highest:
                self.best, highest, likeliest = pair, pair.chance, pair.correction.posterior
        if not self.pairs:
            return likeliest
        parts, weights = [], []
        if len(self.miss.posterior.vertical) == len(likeliest.vertical):
            parts, weights = [self.miss.posterior], [missed + NO_WEIGHT]
        for pair in self.pairs:
            if len(pair.correction.posterior.vertical) == len(likeliest.vertical):
                parts.append(pair.correction.posterior)
                weights.append(pair.chance)
        total = math.fsum(weights)
        return mixture(parts, [weight / total for weight in weights])
