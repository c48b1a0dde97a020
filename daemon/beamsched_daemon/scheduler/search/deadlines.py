"""A look in every direction within `max_revisit` seconds, overriding the index as late as possible.

The searched cells are tiled by fixed beams. A tile is due when its least recently covered cell is. If the k
earliest tiles could not all be met by the looks after this one, this look goes to the earliest.
"""

import numpy as np

from beamsched_protocol.scenario import Array

from ...sensors.grid import Footprint, Grid


def tiling(grid: Grid) -> list[Footprint]:
    """Going clockwise, each beam covers the first cell that is left, and as many more as it can."""
    numbers, left, columns = np.arange(grid.columns), grid.searched.copy(), list[int]()
    covers = {
        aim: numbers[grid.cells(grid.aim(0, aim))[1]].tolist() for aim in numbers[grid.allowed].tolist()
    }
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
        grid.aim(row, column)
        for row in sorted({*range(0, last_row, grid.beam_rows), last_row})
        for column in columns
    ]


class Deadlines:
    def __init__(self, grid: Grid, seconds: float, step: float) -> None:
        self._grid, self._seconds, self._step = grid, seconds, step
        self.looked = np.full((grid.rows, grid.columns), -np.inf)
        self._tiles = tiling(grid)
        numbers, members = np.arange(self.looked.size).reshape(self.looked.shape), []
        for tile in self._tiles:
            cells = numbers[grid.cells(tile)].ravel()
            members.append(cells[grid.searched[cells % grid.columns]])
        self._members, self._starts = np.concatenate(members), np.cumsum([0, *map(len, members[:-1])])

    def note(self, beam: Footprint, time: float) -> None:
        self.looked[self._grid.cells(beam)] = time

    def _due(self, began: float) -> Array:
        earliest = np.minimum.reduceat(self.looked.take(self._members), self._starts)
        return np.asarray(np.maximum(earliest, began) + self._seconds)

    def urgent(self, time: float, began: float, beams: int) -> list[Footprint]:
        """The tiles that cannot wait for the cycle after the one at `time`."""
        due = self._due(began)
        order = due.argsort(kind="stable")
        later_looks = np.floor(np.maximum(due[order] - time, 0) / self._step + 1e-6) * beams
        lacking = int((np.arange(1, len(due) + 1) - later_looks).max())
        return [self._tiles[at] for at in order[: min(max(lacking, 0), beams)].tolist()]

    def overdue(self, now: float, began: float) -> int:
        return int((self._due(began) < now).sum())
