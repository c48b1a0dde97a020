"""What is kept of a beam that missed a named target, so that the next look can go elsewhere."""

import math

from msgspec import Struct

from ..sensors.sensor import Beam
from ..sensors.sight import Sight, offsets, turn


class MissedBeam(Struct, frozen=True, array_like=True, gc=False):
    """The edges of a beam that missed, in standard deviations of the prediction at that time.

    A target that is off to one side drifts further as the prediction widens, so it keeps its place in these.
    `deviation` is the sideways one at that time. Journals store it.
    """

    deviation: float
    azimuth: tuple[float, float]
    elevation: tuple[float, float] | None

    @classmethod
    def of(cls, beam: Beam, sight: Sight) -> "MissedBeam":
        error = math.sqrt(sight.across) / sight.range
        half = beam.sensor.width / 2 * beam.sensor.broadening(beam.azimuth)
        off, rows = turn(beam.azimuth - sight.azimuth) * sight.distance / sight.range, None
        if sight.has_height and not beam.is_fan:
            off, above = offsets(sight.azimuth, sight.elevation, beam.azimuth, beam.elevation)
            upward = math.sqrt(sight.upward) / sight.range
            rows = (above - beam.half_height) / upward, (above + beam.half_height) / upward
        return cls(error, ((off - half) / error, (off + half) / error), rows)
