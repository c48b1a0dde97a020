"""The model of one class, from its examples."""

import dataclasses
from typing import NamedTuple

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel

from ...recordings.cleaning import Trajectory
from ..kinematic import KinematicOptions, sample_of
from ..likelihood import Pieces, PlotErrors
from ..modes import Family, Scales, fit_modes
from .echoes import Budget, cross_section_of
from .examples import Example, Examples
from .stops import error_of, speed_of, stops_of

# Heights leave out this share of the plots to each side, and then gain this share of their span, or so many
# km, for the targets that were not recorded.
_ODD_HEIGHTS, _MARGIN, _LEAST_MARGIN = 0.005, 0.1, 0.01
_LOWEST_KM = -1.0
# Heights of which most begin within so many metres of 0 count from each track's own start.
_AT_START = 0.5
# For first guesses at the recording's errors: metres, radians, and a share of its interval.
_LEAST_ERROR, _AZIMUTH_ERROR, _TIME_ERROR = 0.1, 2e-4, 0.01


class Fitted(NamedTuple):
    """`errors` are the recording's own, and `plots` is the number that the modes were fitted to."""

    model: KinematicModel
    errors: PlotErrors
    plots: int


def _heights(track: Trajectory) -> Array:
    """Those that it has, in km. Altitudes go first, being free of the earth's curve."""
    assert track.directions is not None
    _, elevations, found = track.directions.T
    if np.isnan(found).all():
        found = track.values * np.sin(np.radians(elevations))
    return np.asarray(found[~np.isnan(found)])


def have_own_zeros(examples: Examples) -> bool:
    """Whether heights count from the start of each track. One class alone may well start on the ground."""

    def start_at_zero(own: list[Example]) -> bool:
        starts = [heights[0] for one in own if len(heights := _heights(one.track))]
        return bool(starts) and bool(1e3 * np.median(np.abs(starts)) < _AT_START)

    return all(map(start_at_zero, examples.values()))


def heights_of(examples: list[Example]) -> list[float] | None:
    """In km, if most tracks have heights."""
    found = [heights for one in examples if len(heights := _heights(one.track))]
    if 2 * len(found) <= len(examples):
        return None
    low, high = np.quantile(np.concatenate(found), [_ODD_HEIGHTS, 1 - _ODD_HEIGHTS]).tolist()
    margin = max(_MARGIN * (high - low), _LEAST_MARGIN)
    low = max(low - margin, _LOWEST_KM if low < 0 else 0.0)
    return [low, max(high, low) + margin]


@dataclasses.dataclass(frozen=True)
class Fitter:
    """`interval` is the recording's usual one, in seconds."""

    options: KinematicOptions
    interval: float
    budget: Budget | None

    def fit(self, examples: Examples, most_plots: int) -> dict[str, Fitted]:
        """The modes of each class are fitted to at most so many plots."""
        total = sum(map(len, examples.values()))
        return {name: self._one(own, len(own) / total, most_plots) for name, own in examples.items()}

    def _one(self, examples: list[Example], share: float, most_plots: int) -> Fitted:
        """The filter adds its own mode for hovering, so of each stop the stated ones learn only the end."""
        stops = stops_of([path for one in examples for path in one.paths()], self.interval)
        paths = sample_of(stops.leaving, self.options.seed, most_plots)
        pieces, scales = Pieces(paths), Scales.of(paths, self.interval)
        # A guess that suits airliners would hide a bird's whole circle, and lead to a poor optimum.
        guess = PlotErrors(
            max(error_of(paths) / 2, _LEAST_ERROR), _AZIMUTH_ERROR, _TIME_ERROR * self.interval
        )
        model, errors = fit_modes(pieces, Family(self.options.modes, scales, guess), lambda text: None)
        model = dataclasses.replace(
            model,
            share=share,
            speed=speed_of(stops.moving, errors.position, errors.azimuth),
            rcs=cross_section_of([one.track for one in examples], self.budget),
            hover=stops.hover,
        )
        return Fitted(model, errors, pieces.scored)
