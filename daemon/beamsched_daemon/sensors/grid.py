"""The directions, cut into cells, several to a beam. A row is an elevation, and a column an azimuth."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol import Beam, Refused
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage, turn

from ..scheduler.pending import Flight

# Cells across a beam, in a search over azimuth alone and in one over both angles.
_ACROSS_ONE, _ACROSS_BOTH, _FEWEST_COLUMNS = 8, 4, 64
Cells = tuple[slice, slice | NDArray[np.intp]]


class Footprint(NamedTuple):
    """What a look covered, in radians and metres. With no `elevation` it is a fan that covers them all."""

    azimuth: float
    half_width: float
    elevation: float | None
    half_height: float
    nearest: float
    farthest: float


class Grid:
    """A beam is aimed at the first corner of a cell, so `azimuths` and `elevations` are also the aims."""

    def __init__(self, coverage: Coverage) -> None:
        self.coverage, across = coverage, _ACROSS_BOTH if coverage.has_elevations else _ACROSS_ONE
        self.columns = max(math.ceil(round(across * math.tau / coverage.width, 6)), _FEWEST_COLUMNS)
        self.width, span = math.tau / self.columns, coverage.highest - coverage.lowest
        self.rows = math.ceil(round(across * span / coverage.height, 6)) if coverage.has_elevations else 1
        self.height = span / self.rows
        # The first column begins at the middle of the sector, so that even a narrow one has an aim.
        self.first = coverage.middle % self.width
        self.azimuths = self.first + np.arange(self.columns) * self.width
        self.allowed = coverage.allows(self.azimuths)
        if not self.allowed.any():
            raise Refused("the blanked sectors leave no room to search: the beam only just fits between them")
        halves = np.broadcast_to(coverage.width / 2 * coverage.broadening(self.azimuths), self.columns)
        sides = np.minimum(np.rint(halves / self.width), self.columns // 2).astype(np.intp).clip(1)
        # The columns again with a margin at each end, and where each aim's beam begins and ends among them.
        margin = sides.max() + 1
        self._wrapped = np.arange(-margin, self.columns + margin) % self.columns
        self._begins = np.arange(self.columns) + margin - 1 - sides
        self._ends = np.where(self.allowed, self._begins + 2 * sides, self._begins)
        self.beam_rows = min(across, self.rows)
        self.beam_cells = 2 * sides * self.beam_rows
        covered = np.zeros(self.columns, bool)
        for begin, end in zip(self._begins.tolist(), self._ends.tolist(), strict=True):
            covered[self._wrapped[begin + 1 : end + 1]] = True
        is_inside = (
            abs(turn(self.azimuths + self.width / 2 - coverage.middle)) <= coverage.half + self.width / 2
        )
        self.searched = covered & is_inside

    def beam_sums(self, values: Array) -> Array:
        """For each aim, the sum over the cells in its beam, which is 0 where the beam may not go."""
        if self.rows > 1:
            values = np.asarray(
                sum(values[at : at + self.rows - self.beam_rows + 1] for at in range(self.beam_rows))
            )
        running = values.take(self._wrapped, 1).cumsum(1)
        return np.asarray(running.take(self._ends, 1) - running.take(self._begins, 1))

    def aim(self, row: int, column: int) -> Footprint:
        """That of an entry of `beam_sums`."""
        elevation = self.coverage.lowest + (row + self.beam_rows / 2) * self.height
        return self.footprint(self.azimuths.item(column), elevation if self.coverage.has_elevations else None)

    def footprint(self, azimuth: float, elevation: float | None) -> Footprint:
        coverage = self.coverage
        half_width = min(coverage.width / 2 * float(coverage.broadening(azimuth)), math.pi)
        return Footprint(
            azimuth, half_width, elevation, coverage.height / 2, coverage.nearest, coverage.farthest
        )

    def reported(self, beam: Beam | None, flight: Flight | None) -> Footprint:
        """What the radar says that it did, and for the rest what it was asked to do."""
        if beam is None:
            assert flight is not None
            return self.footprint(flight.azimuth, flight.elevation)
        asked = flight.elevation if flight else None
        found = self.footprint(
            math.radians(beam.azimuth), asked if beam.elevation is None else math.radians(beam.elevation)
        )
        if beam.width is not None:
            found = found._replace(half_width=math.radians(beam.width) / 2)
        if beam.range is not None and beam.range_window is not None:
            nearest, farthest = (1e3 * (beam.range + side * beam.range_window / 2) for side in (-1, 1))
            found = found._replace(
                nearest=max(nearest, found.nearest), farthest=min(farthest, found.farthest)
            )
        return found

    def column_of(self, azimuth: Array) -> NDArray[np.intp]:
        return np.asarray(
            ((azimuth + (4 * math.tau - self.first)) / self.width).astype(np.intp) % self.columns
        )

    def row_of(self, elevation: Array) -> NDArray[np.intp]:
        return np.asarray(((elevation - self.coverage.lowest) / self.height).clip(0, self.rows - 1), np.intp)

    def cells(self, beam: Footprint) -> Cells:
        """Those whose middles it covers."""
        middle = (beam.azimuth - self.first) % math.tau / self.width
        begin, end = (
            round(middle - beam.half_width / self.width),
            round(middle + beam.half_width / self.width),
        )
        rows = slice(None)
        if beam.elevation is not None and self.rows > 1:
            middle, half = (
                (beam.elevation - self.coverage.lowest) / self.height,
                beam.half_height / self.height,
            )
            rows = slice(max(round(middle - half), 0), max(round(middle + half), 0))
        if begin >= 0 and end <= self.columns:
            return rows, slice(begin, end)
        return rows, np.arange(begin, min(end, begin + self.columns)) % self.columns
