"""What a camera or an operator says of a track's class, and of whether it is there at all."""

import math
from typing import NamedTuple

from beamsched_protocol import Measurement, Refused
from beamsched_protocol.errors import show
from beamsched_protocol.scenario.markov import resolve
from beamsched_protocol.scenario.stations import Station

from ..filters.posterior import Estimate, Posterior
from ..parameters import CAMERA_MISSES, CAMERA_SEES, CAMERA_STRAYS
from ..sensors.sensor import Beam
from ..sensors.sight import Sight, offsets
from .labels import added
from .track import Track


def share_in_view(sight: Sight, beam: Beam) -> float:
    """Of a track, by its errors across the line of sight and its distance from the aim."""
    aside, above = offsets(beam.azimuth, beam.elevation, sight.azimuth, sight.elevation)
    share = _share(aside, math.sqrt(sight.across) / sight.range, beam.half_width)
    if sight.has_height and not beam.is_fan:
        share *= _share(above, math.sqrt(sight.upward) / sight.range, beam.half_height)
    return share


def _share(off: float, deviation: float, half: float) -> float:
    scale = math.sqrt(2) * deviation
    return (math.erf((half - off) / scale) + math.erf((half + off) / scale)) / 2


class View(NamedTuple):
    """The chances that a camera makes out a track that is there, and names a neighbour all the same.

    Where it makes out nothing of the track, it names another target with the chance `other`. `classes` has
    the chances of such a neighbour's.
    """

    sees: float
    strays: float
    other: float
    classes: list[float]


def _view_of(track: Track, beam: Beam, neighbours: list[Track], shares: list[float]) -> View:
    """A neighbour that is d off the aim, with the error e, is nearer to it than a track of the error s by
    the chance s^2 / (s^2 + e^2) exp(-d^2 / 2 (s^2 + e^2))."""
    sight, weights = _sight_of(track, beam), [CAMERA_STRAYS * share for share in shares]
    own, unmistaken, alone = sight.across / sight.range**2, 1 - CAMERA_STRAYS, 1 - CAMERA_STRAYS
    for one in neighbours:
        theirs = _sight_of(one, beam)
        there = one.existence * CAMERA_SEES * share_in_view(theirs, beam) * (theirs.range < beam.farthest)
        aside, above = offsets(beam.azimuth, beam.elevation, theirs.azimuth, theirs.elevation)
        both, square = (
            own + theirs.across / theirs.range**2,
            aside * aside + above * above * theirs.has_height,
        )
        unmistaken *= 1 - there * own / both * math.exp(-square / (2 * both))
        alone *= 1 - there
        weights = [weight + there * chance for weight, chance in zip(weights, one.chances, strict=True)]
    classes = [weight / sum(weights) for weight in weights]
    return View(CAMERA_SEES * share_in_view(sight, beam), 1 - unmistaken, 1 - alone, classes)


def _sight_of(track: Track, beam: Beam) -> Sight:
    predicted = track.filter.predict(track.posterior, beam.time)
    return Estimate(predicted).sight(beam.frame, predicted.time - beam.time)


class Camera:
    """The observation model of an identifier, which names what is nearest to the middle of its view."""

    def __init__(self, station: Station, shares: list[float]) -> None:
        assert station.symbols is not None
        assert station.observation is not None
        self._symbols, self._shares = station.symbols, shares
        self._alone = View(CAMERA_SEES, CAMERA_STRAYS, CAMERA_STRAYS, shares)
        self._columns = [list(column) for column in zip(*station.observation, strict=True)]

    def read(self, measurement: Measurement) -> list[float] | None:
        """The likelihood of each class, or None for a miss. Raises `Refused`."""
        if measurement.range is not None:
            raise Refused("an identifier sends symbol, likelihood or missed, and no range", "invalid")
        if measurement.symbol is not None:
            column = self._columns[resolve(measurement.symbol, self._symbols, len(self._symbols), "symbol")]
            if not any(column):
                raise Refused(f"no class can give the symbol {show(measurement.symbol)}", "invalid")
            return column
        if measurement.likelihood is not None and len(measurement.likelihood) != len(self._shares):
            count = len(measurement.likelihood)
            raise Refused(
                f"likelihood has {count} entries, and there are {len(self._shares)} classes", "invalid"
            )
        return measurement.likelihood

    def likelihoods(self, stated: list[float] | None, view: View) -> list[float]:
        """Of each class, and then of there being no target."""
        if stated is None:
            return [(1 - view.sees) * (1 - view.other)] * len(self._shares) + [1 - view.other]
        of_other = math.fsum(chance * one for chance, one in zip(view.classes, stated, strict=True))
        strayed = of_other * (view.sees * view.strays + (1 - view.sees) * view.other)
        return [view.sees * (1 - view.strays) * one + strayed for one in stated] + [view.other * of_other]

    def observation(self) -> list[list[float]]:
        """The same as a matrix for a track that is alone. Its columns are the symbols, and then a miss."""
        columns = [self.likelihoods(stated, self._alone) for stated in (*self._columns, None)]
        return [list(row) for row in zip(*columns, strict=True)]

    def update(self, track: Track, stated: list[float] | None, beam: Beam | None, near: list[Track]) -> None:
        """By the HMM filter.

        With no `beam`, the camera was aimed by other means, and had the track in view.
        """
        neighbours, evidence = [one for one in near if one is not track], track.evidence
        view = self._alone if beam is None else _view_of(track, beam, neighbours, self._shares)
        track.camera_misses = track.camera_misses + 1 if stated is None else 0
        if track.camera_misses > CAMERA_MISSES:
            return
        *of_classes, of_nothing = self.likelihoods(stated and [one / max(stated) for one in stated], view)
        posterior = track.posterior.reweighable()
        real = track.existence * track.filter.classes.weigh(posterior.plane, of_classes)
        _settle(track, posterior, real / (real + (1 - track.existence) * of_nothing))
        if evidence is not None and stated is not None:
            evidence.camera = added(evidence.camera, of_classes)


def _settle(track: Track, posterior: Posterior, existence: float) -> None:
    """A late plot cannot be fused again from before this."""
    track.settle(posterior, existence)
    track.buffer.cut(posterior)


def state_class(track: Track, number: int | None) -> None:
    """An operator's word rules out every other class for good. None takes that back, and begins anew."""
    classes = track.filter.classes
    chances = classes.shares if number is None else [float(at == number) for at in range(len(classes.shares))]
    track.prior = classes.prior_for(chances)
    if track.is_located:
        posterior = track.posterior.reweighable()
        classes.redraw(posterior.plane, chances, 1.0)
        if posterior.size is not None and number is None:
            classes.weigh(posterior.plane, posterior.size.evidence)
        _settle(track, posterior, track.existence)
    else:
        track.chances = chances


def reasons(track: Track) -> dict[str, list[float]]:
    """The chances of the classes by their shares, and by each source alone if all classes were as common."""
    evidence, size = track.evidence, track.posterior.size if track.is_located else None
    if evidence is None:
        return {}
    logs = {"motion": evidence.motion, "classifier": evidence.classifier, "camera": evidence.camera}
    found = {"share": track.filter.classes.shares} | ({} if size is None else {"echoes": size.evidence})
    found |= {source: [math.exp(one) for one in some] for source, some in logs.items() if any(some)}
    if 0 in track.chances:
        found = {"operator": track.chances}
    return {source: [one / sum(some) for one in some] for source, some in found.items()}
