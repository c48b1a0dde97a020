"""A look in every direction within `max_revisit` seconds, overriding the index as late as possible.

The searched cells are tiled by fixed beams. A tile is due when its least recently covered cell is. If the k
earliest tiles could not all be met by the looks after this one, this look goes to the earliest.
"""

import numpy as np

from beamsched_protocol.scenario import Array

from ...sensors.grid import Grid
from ...sensors.sensor import Beam
from ...tracker.maps import RadarMaps


def tiling(grid: Grid) -> list[Beam]:
    """Going clockwise, each beam covers the first cell that is left, and as many more as it can."""
    numbers, left, columns = np.arange(grid.columns), grid.searched.copy(), list[int]()
    covers = {aim: grid.cells(grid.aim(0.0, 0, aim))[1].tolist() for aim in numbers[grid.allowed].tolist()}
    covering: dict[int, list[int]] = {}
    for aim, cells in covers.items():
        for cell in cells:
            covering.setdefault(cell, []).append(aim)
    for cell in np.roll(numbers, -int(left.argmin())).tolist():
        if left[cell] and cell in covering:
            columns.append(min(covering[cell], key=lambda aim: covers[aim].index(cell)))
            left[covers[columns[-1]]] = False
    last_row = grid.rows - grid.beam_rows
    return [
        grid.aim(0.0, row, column)
        for row in sorted({*range(0, last_row, grid.beam_rows), last_row})
        for column in columns
    ]


class SearchDeadlines:
    def __init__(self, maps: RadarMaps, seconds: float, step: float) -> None:
        self._maps, self._seconds, self._step, self._tiles = maps, seconds, step, tiling(grid := maps.grid)
        numbers, members = np.arange(maps.looked.size).reshape(maps.looked.shape), []
        for tile in self._tiles:
            cells = numbers[grid.cells(tile)].ravel()
            members.append(cells[grid.searched[cells % grid.columns]])
        self._members, self._starts = np.concatenate(members), np.cumsum([0, *map(len, members[:-1])])

    def note(self, beam: Beam) -> None:
        self._maps.looked[self._maps.grid.cells(beam)] = beam.time

    def _due(self) -> Array:
        """No tile is due before the first look."""
        earliest = np.minimum.reduceat(self._maps.looked.take(self._members), self._starts)
        began = self._maps.began
        return np.asarray(np.maximum(earliest, np.inf if began is None else began) + self._seconds)

    def urgent(self, time: float, beams: int) -> list[Beam]:
        """The tiles that cannot wait for the cycle after the one at `time`."""
        order = (due := self._due()).argsort(kind="stable")
        later_looks = np.floor(np.maximum(due[order] - time, 0) / self._step + 1e-6) * beams
        lacking = (np.arange(1, len(due) + 1) - later_looks).max()
        return [self._tiles[at] for at in order[: int(min(max(lacking, 0), beams))].tolist()]

    def overdue(self, now: float) -> int:
        return int((self._due() < now).sum())
