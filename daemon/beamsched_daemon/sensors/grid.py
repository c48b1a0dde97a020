"""A sensor's directions in cells, several to a beam. A row is an elevation, and a column an azimuth."""

import math
from typing import Any

import numpy as np

from beamsched_protocol import Refused
from beamsched_protocol.scenario import coverage

from ..kernels import Index
from .frame import Frame
from .sensor import Beam, Sensor

# Cells across a beam, in a search over azimuth alone and in one over both angles.
_ACROSS_ONE, _ACROSS_BOTH, _FEWEST_COLUMNS = 8, 4, 64
_MOST_CELLS = 2**31


def cell(position: float, count: Index) -> Index:
    """The number of the cell that holds a position, in cells. The first and the last also take all beyond."""
    return int(min(max(position, 0.0), count - 1.0))


def cell_around(position: float, count: Index) -> Index:
    """The same, for cells in a circle."""
    return cell(position - math.floor(position / count) * count, count)


def _cells_in(span: float, size: float) -> Index:
    return max(int(np.ceil(round(span / size, 6))), 1)


class Grid:
    """A beam is aimed at the first corner of a cell, and covers `sides` columns to each side of it."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor, across = sensor, _ACROSS_BOTH if sensor.has_elevations else _ACROSS_ONE
        self.columns = max(_cells_in(math.tau, sensor.width / across), _FEWEST_COLUMNS)
        self.width, span = math.tau / self.columns, sensor.highest - sensor.lowest
        self.rows = _cells_in(span, sensor.height / across) if sensor.has_elevations else 1
        self.height, self.beam_rows = span / self.rows, min(across, self.rows)
        # The first column begins at the middle of the sector, so that even a narrow one has an aim.
        self.first = sensor.middle % self.width
        self.azimuths = self.first + np.arange(self.columns) * self.width
        self.allowed = sensor.coverage.allows(self.azimuths)
        if not self.allowed.any():
            raise Refused("the blanked sectors leave no room to search: the beam only just fits between them")
        halves = np.broadcast_to(sensor.width / 2 * sensor.coverage.broadening(self.azimuths), self.columns)
        self.sides = np.rint(halves / self.width).clip(1, self.columns // 2).astype(np.intp)
        covered = np.zeros(self.columns, bool)
        for aim in self.allowed.nonzero()[0].tolist():
            covered[np.arange(aim - self.sides[aim], aim + self.sides[aim]) % self.columns] = True
        off = np.abs(coverage.turn(self.azimuths + self.width / 2 - sensor.middle))
        self.searched = covered & (off <= sensor.half + self.width / 2)

    def aim(self, time: float, row: Index, column: Index, frame: Frame | None = None) -> Beam:
        """The beam whose lowest row is this one."""
        elevation = self.sensor.lowest + (row + self.beam_rows / 2) * self.height
        azimuth = self.first + column * self.width
        return Beam(self.sensor, time, azimuth, elevation if self.sensor.has_elevations else None, frame)

    def column_of(self, azimuth: float) -> Index:
        """Four turns are added so that the quotient is positive. A remainder is slow, and seldom needed."""
        column = cell((azimuth + (8 * math.pi - self.first)) / self.width, _MOST_CELLS) - 4 * self.columns
        return column if 0 <= column < self.columns else column % self.columns

    def row_of(self, elevation: float) -> Index:
        return cell((elevation - self.sensor.lowest) / self.height, self.rows)

    def rows_in(self, beam: Beam, elevation: float) -> tuple[Index, Index]:
        """From and before: those whose middles it covers, if it points there."""
        if beam.is_fan or self.rows == 1:
            return 0, self.rows
        middle = (elevation - self.sensor.lowest) / self.height + 0.5
        half = beam.half_height / self.height
        return cell(middle - half, self.rows + 1), cell(middle + half, self.rows + 1)

    def columns_in(self, beam: Beam, azimuth: float) -> tuple[Index, Index]:
        """The same. They may run past the last column, and then go round."""
        middle, half = (azimuth - self.first) / self.width + 0.5, beam.half_width / self.width
        first = cell_around(middle - half, self.columns)
        return first, first + cell(math.floor(middle + half) - math.floor(middle - half), self.columns + 1)

    def cells(self, beam: Beam) -> Any:
        """Both, as an index into an array."""
        rows, columns = self.rows_in(beam, beam.elevation), self.columns_in(beam, beam.azimuth)
        return slice(*rows), np.arange(*columns) % self.columns
