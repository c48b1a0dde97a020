"""The filter on stored tracks: from what was known of each, and a plot, to what is known then."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.kinematic import KinematicModel

from ..sensors.plot import Errors, Plot
from . import imm
from .forecast import Estimate
from .height import Height, VerticalMotion, levelled, plotted_height
from .motion import Motion

# A plot is outside the gate if it is more than ten standard deviations from every mode's prediction.
GATE = 100.0
# With no stated velocity, a track starts at rest, to within this many m/s.
UNKNOWN_SPEED = 300.0


class Fix(Struct, frozen=True, array_like=True, gc=False):
    """What is known of a target at `time`: little-endian float64 `moments`, about `east` and `north`."""

    time: float
    east: float
    north: float
    moments: bytes
    height: Height | None


def moments_of(fixes: Sequence[Fix]) -> Array:
    return np.frombuffer(b"".join([fix.moments for fix in fixes]), "<f8").reshape(len(fixes), -1)


def stacked(fixes: Sequence[Fix]) -> imm.Moments:
    return imm.Moments(
        np.array([[fix.east for fix in fixes], [fix.north for fix in fixes]]), moments_of(fixes)
    )


def unstacked(times: Sequence[float], tracks: imm.Moments, heights: Sequence[Height | None]) -> list[Fix]:
    rows = [row.tobytes() for row in np.ascontiguousarray(tracks.values, "<f8")]
    return list(map(Fix, times, *tracks.origin.tolist(), rows, heights))


class Filter:
    def __init__(
        self, model: KinematicModel, sensor: Errors, spi: Errors, coverage: Coverage | None = None
    ) -> None:
        self.motion, self.vertical, self._errors = Motion(model), VerticalMotion(model), (sensor, spi)
        self._coverage = coverage if coverage and coverage.is_limited else None

    def _in_plane(self, plots: list[Plot], heights: Sequence[Height | None]) -> imm.Plots:
        errors = [self._errors[plot.from_spi] for plot in plots]
        for at, plot in enumerate(plots) if self._coverage else ():
            if self._coverage and not plot.from_spi:
                errors[at] = errors[at].broadened(float(self._coverage.broadening(plot.azimuth)))
        return levelled(plots, errors, heights)

    def _height_of(self, plot: Plot, elevation: float) -> tuple[float, float]:
        return plotted_height(plot.range, elevation, self._errors[plot.from_spi])

    def start(
        self,
        plots: list[Plot],
        beliefs: list[list[float]],
        velocities: list[list[float]] | None = None,
        speed_error: float = UNKNOWN_SPEED,
    ) -> list[Fix]:
        heights = [
            None if p.elevation is None else Height.first(*self._height_of(p, p.elevation)) for p in plots
        ]
        seen, velocity = self._in_plane(plots, heights), np.array(velocities or [[0.0, 0.0]]).T
        started = imm.start(seen, np.array(beliefs).T, velocity, speed_error)
        return unstacked([plot.time for plot in plots], started.moments(seen.place), heights)

    def _heights(self, fixes: list[Fix], seconds: list[float]) -> list[Height | None]:
        return [
            f.height and self.vertical.advance(f.height, wait) for f, wait in zip(fixes, seconds, strict=True)
        ]

    def predict(self, fixes: list[Fix], times: list[float]) -> tuple[imm.Mixture, list[Height | None]]:
        seconds = [max(time - fix.time, 0.0) for fix, time in zip(fixes, times, strict=True)]
        return imm.predict(stacked(fixes), np.array(seconds), self.motion), self._heights(fixes, seconds)

    def estimates(self, fixes: list[Fix], time: float) -> list[Estimate]:
        seconds, moments = [max(time - fix.time, 0.0) for fix in fixes], moments_of(fixes)
        rows = (self.motion.advance(moments, np.array(seconds)) if any(seconds) else moments).tolist()
        return list(map(Estimate.of, [(f.east, f.north) for f in fixes], rows, self._heights(fixes, seconds)))

    def update(self, fixes: list[Fix], plots: list[Plot], gate: float = GATE) -> list[Fix]:
        """Each fix after a plot that is no older. Where that is outside the gate, it is the same object."""
        return self.scored_update(fixes, plots, gate)[0]

    def scored_update(
        self, fixes: list[Fix], plots: list[Plot], gate: float = GATE
    ) -> tuple[list[Fix], list[float]]:
        """Also gives each plot's normalised squared innovation, under its likeliest mode."""
        times = [plot.time for plot in plots]
        predicted, heights = self.predict(fixes, times)
        seen = self._in_plane(plots, heights)
        scored = imm.score(predicted, seen)
        with np.errstate(all="ignore"):
            updated = imm.update(predicted, seen, scored).moments(seen.place)
        is_inside = (np.minimum.reduce(scored.distance) <= gate).tolist()
        for at, plot in enumerate(plots):
            if plot.elevation is None:
                continue
            if (height := heights[at]) is None:
                heights[at] = Height.first(*self._height_of(plot, plot.elevation))
                updated.origin[:, at] *= math.cos(plot.elevation)
            else:
                heights[at], distance, _ = height.corrected(*self._height_of(plot, plot.elevation))
                is_inside[at] &= distance <= gate
        found = zip(fixes, unstacked(times, updated, heights), is_inside, strict=True)
        return [after if is_fused else before for before, after, is_fused in found], scored.innovations()

    def run(self, fixes: list[Fix], plots: list[list[Plot]], gate: float = GATE) -> list[list[Fix]]:
        """For each track, its fix and then the fix after each of its plots."""
        paths = [[fix] for fix in fixes]
        for turn in range(max(map(len, plots))):
            live = [at for at, own in enumerate(plots) if turn < len(own)]
            found = self.update([paths[at][-1] for at in live], [plots[at][turn] for at in live], gate)
            for at, fix in zip(live, found, strict=True):
                paths[at].append(fix)
        return paths
