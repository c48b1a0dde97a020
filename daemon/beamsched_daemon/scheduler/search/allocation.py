"""Where the beams go: to where the prices of all that they would cover sum highest."""

import math
from typing import NamedTuple

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import turn

from ...sensors.grid import Footprint, Grid
from ...tracker.table import Forecasts
from ...tracker.undetected import Unseen
from ..estimator import Target

# A track's price is laid on the cells at these standard deviations from it, in azimuth and in elevation.
_SIDEWAYS, _SHARES = np.array([[-2], [0], [2]]), np.array([[0.2], [0.6], [0.2]])
_BOTH_SIDEWAYS, _BOTH_UPWARD = np.array([[-2, 0, 2, 0, 0], [0, 0, 0, -2, 2]])[..., None]
_BOTH_SHARES = np.array([[0.15], [0.4], [0.15], [0.15], [0.15]])
# Prices are rounded to this, in km seconds, so that their sums do not depend on the order of the tracks.
_GRAIN = 2.0**-24
# The cells are compared to so many bits of the highest price.
_BITS, _MOST_EXPONENT = 32, 900
# While an answer is still to come, its cells keep this share of their prices.
_AWAITED = 1e-3


class Choice(NamedTuple):
    """A look, its price in km seconds by purpose, and the track that it is mostly for."""

    beam: Footprint
    prices: dict[str, float]
    purpose: str
    target: Target | None


class Steering:
    """The prices of all cells for the looks at one time. Each look that is chosen takes its cells."""

    def __init__(self, grid: Grid, unseen: Unseen, forecasts: Forecasts, time: float) -> None:
        self._grid, self._targets, ages = grid, forecasts.curves.targets, unseen.ages(time)
        self.forecast = forecast = forecasts.at(time)
        self.track_prices = forecasts.prices(forecast, ages)
        if grid.rows == 1:
            self._cells = grid.column_of(forecast.azimuth + _SIDEWAYS * forecast.azimuth_error)
            self._laid = np.rint(self.track_prices * (_SHARES / _GRAIN)) * _GRAIN
        else:
            self._cells = grid.column_of(forecast.azimuth + _BOTH_SIDEWAYS * forecast.azimuth_error)
            self._cells += (
                grid.row_of(forecast.elevation + _BOTH_UPWARD * forecast.elevation_error) * grid.columns
            )
            self._laid = np.rint(self.track_prices * (_BOTH_SHARES / _GRAIN)) * _GRAIN
        self._of_search = unseen.prices(ages)
        of_tracks = np.bincount(self._cells.ravel(), self._laid.ravel(), ages.size).reshape(ages.shape)
        self._total = self._of_search + of_tracks
        self._kept = np.ones(ages.shape)

    def await_answer(self, beam: Footprint) -> None:
        self._kept[self._grid.cells(beam)] *= _AWAITED

    def best(self) -> Footprint:
        """Equal sums tie exactly, on any machine, and then the first aim wins."""
        prices = self._total * self._kept
        scale = math.ldexp(1, min(_BITS - math.frexp(prices.item(prices.argmax()))[1], _MOST_EXPONENT))
        sums = self._grid.beam_sums(np.rint(prices * scale))
        if sums.item(best := int(sums.argmax())) <= 0:
            best = int(self._grid.allowed.argmax())
        return self._grid.aim(*divmod(best, self._grid.columns))

    def at_track(self, row: int) -> Footprint | None:
        """The allowed look that is nearest to a track, unless that would miss it."""
        grid, azimuth = self._grid, self.forecast.azimuth.item(row)
        off = np.where(grid.allowed, np.abs(turn(grid.azimuths - azimuth)), math.inf)
        lowest = (self.forecast.elevation.item(row) - grid.coverage.lowest) / grid.height - grid.beam_rows / 2
        beam = grid.aim(min(max(round(lowest), 0), grid.rows - grid.beam_rows), int(off.argmin()))
        return beam if off.min() < beam.half_width else None

    def take(self, beam: Footprint, forced: Target | None = None) -> Choice:
        cells, kept = self._grid.cells(beam), np.zeros(self._kept.shape)
        kept[cells] = self._kept[cells]
        self._kept[cells] *= _AWAITED
        prices = {"search": float((self._of_search[cells] * kept[cells]).sum()), "confirm": 0.0, "track": 0.0}
        shares: Array = np.add.reduce(kept.take(self._cells) * self._laid)
        covered = sorted(
            (shares.item(row), self._targets[row].id, row) for row in shares.nonzero()[0].tolist()
        )
        leaders: dict[str, Target] = {}
        for price, _, row in covered:
            leaders[purpose := _purpose(self._targets[row])] = self._targets[row]
            prices[purpose] += price
        purpose = max(prices, key=prices.__getitem__) if forced is None else _purpose(forced)
        return Choice(beam, prices, purpose, forced or leaders.get(purpose))


def _purpose(target: Target) -> str:
    return "track" if target.state.is_confirmed else "confirm"
