"""Where the beams go: to where the prices of all that they would cover sum highest."""

import math
from typing import Any

import numpy as np

from ...kernels import Index
from ...parameters import AWAITED
from ...sensors.sensor import Beam, Sensor
from ...tracker.contacts import has_missed
from ...tracker.table import with_rows
from ...tracker.track import Track
from .prices import SearchPrices

# A track's price is laid on some cells. Each lies so many standard deviations sideways and upward, and has a
# share.
_IN_AZIMUTH = [[-2, 0, 0.2], [0, 0, 0.6], [2, 0, 0.2]]
_IN_BOTH = [[-2, 0, 0.15], [0, 0, 0.4], [2, 0, 0.15], [0, -2, 0.15], [0, 2, 0.15]]
# Prices are rounded to whole grains, so that their sums do not depend on the order of the tracks. Cells are
# compared in steps of this share of the highest, so that equal sums tie exactly.
_GRAINS, _STEPS, _LEAST_PRICE = 2.0**24, 2.0**32, 1e-250


def _whole(number: float) -> float:
    """The nearest whole number, for one below 2^51. A sum this large has no digits left for a fraction."""
    return number + 2.0**52 - 2.0**52


class Allocation:
    """The prices of all cells for looks of one dwell at one time.

    Each look that is chosen takes its cells.
    """

    def __init__(self, prices: SearchPrices, dwell: Index) -> None:
        self._dwell, self.seconds = dwell, prices.sensor.dwells[dwell]
        self._prices, self._table, self._grid, self._time = prices, prices.table, prices.grid, 0.0
        shape, grid = (prices.grid.rows, prices.grid.columns), prices.grid
        self._points: Any = np.array(_IN_AZIMUTH if grid.rows == 1 else _IN_BOTH, float).data
        # For each cell: the price of search and that of tracks, and the share that other looks have left.
        self._search: Any = np.zeros(shape).data
        self._tracks: Any = np.zeros(shape).data
        self._kept: Any = np.zeros(shape).data
        # For each track and point: the number of its cell, and the price that lies there.
        self._cells: Any = np.zeros((1, len(self._points)), np.intp).data
        self._laid: Any = np.zeros((1, len(self._points))).data
        self._sides: Any = (grid.sides * grid.allowed).data
        self._steps: Any = np.zeros(shape).data
        self._running: Any = np.zeros(grid.columns + 1).data

    def begin(self) -> None:
        prices, grid = self._prices, self._grid
        prices.aim()
        prices.of_cells(self._search, self._dwell)
        self._time = prices.look_time
        for up in range(grid.rows):
            for column in range(grid.columns):
                self._tracks[up, column], self._kept[up, column] = 0.0, 1.0
        if len(self._table.tracks) > self._laid.shape[0]:
            self._cells = with_rows(self._cells, len(self._table.tracks))
            self._laid = with_rows(self._laid, len(self._table.tracks))
        for row in range(len(self._table.tracks)):
            if prices.ready(row, prices.ahead):
                self._lay(row, self._table.share(row, self._time))

    def _lay(self, row: Index, share: float) -> None:
        grains = self._prices.of_track(row, share, self._dwell) * _GRAINS
        azimuth, sideways, elevation, upward = self._prices.direction(row, share)
        for at in range(self._points.shape[0]):
            column = self._grid.column_of(azimuth + self._points[at, 0] * sideways)
            up = self._grid.row_of(elevation + self._points[at, 1] * upward) if self._grid.rows > 1 else 0
            laid = _whole(grains * self._points[at, 2]) * (1 / _GRAINS)
            self._cells[row, at], self._laid[row, at] = up * self._grid.columns + column, laid
            self._tracks[up, column] += laid

    def await_plots(self, names: tuple[str, ...], sensor: Sensor) -> None:
        """Leave alone the tracks that another sensor is looking at, unless it has just missed them."""
        for name in names:
            track = self._prices.track_named(name)
            if track is not None and not has_missed(track.contacts, sensor):
                self.await_plot(track)

    def await_plot(self, track: Track) -> None:
        row, columns = track.row, self._grid.columns
        for at in range(
            self._points.shape[0] if row >= 0 and self._table.is_drawn(row, self._prices.ahead) else 0
        ):
            left = _whole(self._laid[row, at] * AWAITED * _GRAINS) * (1 / _GRAINS)
            self._tracks[self._cells[row, at] // columns, self._cells[row, at] % columns] -= (
                self._laid[row, at] - left
            )
            self._laid[row, at] = left

    def await_answer(self, beam: Beam) -> None:
        """Leave a beam's cells alone."""
        first_row, last_row = self._grid.rows_in(beam, beam.elevation)
        first, last = self._grid.columns_in(beam, beam.azimuth)
        for up in range(first_row, last_row):
            for at in range(first, last):
                self._kept[up, at % self._grid.columns] *= AWAITED

    def search_in(self, beam: Beam) -> float:
        """What search is still worth in a beam's cells."""
        first_row, last_row = self._grid.rows_in(beam, beam.elevation)
        first, last = self._grid.columns_in(beam, beam.azimuth)
        worth: float = 0.0
        for up in range(first_row, last_row):
            for at in range(first, last):
                worth += self._search[up, at % self._grid.columns] * self._kept[up, at % self._grid.columns]
        return worth

    def best(self) -> Beam:
        """Of equal sums, the first wins."""
        grid, steps, running = self._grid, self._steps, self._running
        highest: float = _LEAST_PRICE
        for up in range(grid.rows):
            for column in range(grid.columns):
                price = self._search[up, column] + self._tracks[up, column]
                steps[up, column] = price * self._kept[up, column]
                highest = max(highest, steps[up, column])
        best, best_row, best_column, scale = -1.0, 0, 0, _STEPS / highest
        for lowest in range(grid.rows - grid.beam_rows + 1):
            for column in range(grid.columns):
                total = running[column]
                for up in range(lowest, lowest + grid.beam_rows):
                    total += _whole(steps[up, column] * scale)
                running[column + 1] = total
            if not math.isfinite(running[grid.columns]):
                raise FloatingPointError("the prices of the directions are not finite")
            for column in range(grid.columns):
                side = self._sides[column]
                total = self._up_to(column + side) - self._up_to(column - side)
                if side > 0 and total > best:
                    best, best_row, best_column = total, lowest, column
        return grid.aim(self._time, best_row, best_column, self._prices.frame)

    def _up_to(self, column: Index) -> float:
        """The running sum, carried on round the circle."""
        count = self._grid.columns
        if column < 0:
            return float(self._running[column + count] - self._running[count])
        return float(
            self._running[column] if column <= count else self._running[column - count] + self._running[count]
        )

    def direction_of(self, track: Track) -> tuple[float, float] | None:
        if not self._prices.ready(track.row, self._prices.ahead):
            return None
        azimuth, _, elevation, _ = self._prices.direction(track.row, self._table.share(track.row, self._time))
        return azimuth, elevation

    def tracks_in(self, beam: Beam) -> list[tuple[float, str]]:
        """The price of each track that is left in a beam's cells, and its name."""
        first_row, last_row = self._grid.rows_in(beam, beam.elevation)
        first, last = self._grid.columns_in(beam, beam.azimuth)
        columns, found = self._grid.columns, []
        for row in range(len(self._table.tracks)):
            price: float = 0.0
            for at in range(self._points.shape[0]):
                cell = self._cells[row, at]
                if first_row * columns <= cell < last_row * columns:
                    up = cell // columns if last_row > 1 else 0
                    column = cell - up * columns
                    if first <= column < last or column + columns < last:
                        price += self._laid[row, at] * self._kept[up, column]
            if price > 0 and self._table.is_drawn(row, self._prices.ahead):
                found.append((price, self._table.name_of(row)))
        return sorted(found)
