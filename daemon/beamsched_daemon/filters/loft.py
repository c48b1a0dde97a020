"""What radars that measure no elevation tell, between them, of a target's height.

A slant range r puts a target that is h above the surface about h^2 / 2r nearer than one on it. So the modes
in the plane are kept for the mean of q = h^2, and `lean` is how far their state would move for each square
metre more. This is the two-stage Kalman filter for a constant bias (Friedland 1969). One radar alone says
next to nothing of q. Two that stand apart lean different ways, and agree only at the true height.
"""

import math

from ..sensors.plot import Place, Plot
from ..sensors.sight import length
from .gaussian import Axis, Gaussian, axis, toward

# The standard deviation of q starts at this share of the ceiling's square, and can grow back to that in so
# many seconds. A lean is a straight line through a curve, so it is off by the last share of what it moves.
_FIRST_SPREAD, _FORGOTTEN, _CURVED = 0.5, 25_000.0, 0.3
_Four = tuple[float, float, float, float]


class Loft:
    """`square` and `variance` are the moments of q. It is never changed."""

    def __init__(self, ceiling: float, curvature: float, square: float, variance: float, lean: Axis) -> None:
        self.ceiling, self.curvature, self.square, self.variance, self.lean = (
            ceiling,
            curvature,
            square,
            variance,
            lean,
        )

    def numbers(self) -> tuple[_Four, _Four]:
        lean = self.lean
        return (self.ceiling, self.curvature, self.square, self.variance), (lean.x, lean.y, lean.u, lean.v)

    def surface(self, east: float, north: float) -> float:
        return -self.curvature * (east * east + north * north) / 2

    def up(self, east: float, north: float) -> float:
        return self.surface(east, north) + math.sqrt(self.square)

    def spread(self, distance: float) -> float:
        """At most the metres by which the doubt of q parts it from a plot at that range."""
        return (length(self.lean.x, self.lean.y) + 0.5 / distance) * math.sqrt(self.variance)

    def later(self, seconds: float) -> "Loft":
        lean, first = self.lean, _first_variance(self.ceiling)
        variance = min(self.variance + first * seconds / _FORGOTTEN, max(first, self.variance))
        moved = axis(lean.x + seconds * lean.u, lean.y + seconds * lean.v, lean.u, lean.v)
        return Loft(self.ceiling, self.curvature, self.square, variance, moved)

    def slope(self, plot: Plot, place: Place) -> Axis:
        """How far a plot's place moves for each square metre of q, from here to half a ceiling higher."""
        if plot.is_position:
            return axis(0.0, 0.0, 0.0, 0.0)
        height = math.sqrt(self.square) + self.ceiling / 2
        higher, more = (
            plot.place(self.surface(place.east, place.north) + height, 0.0),
            height * height - self.square,
        )
        return axis((higher.east - place.east) / more, (higher.north - place.north) / more, 0.0, 0.0)

    def corrected(self, whole: Gaussian, place: Place, slope: Axis, lag: float) -> "Loft":
        """After a plot. `whole` is the prediction over all modes, and becomes the new lean.

        The innovation has the part (lean - slope) dq. The lean is what the filter makes of the slopes.
        """
        lean, information, pull = self.lean, 1 / self.variance, 0.0
        east, north, u, v = whole.x, whole.y, whole.u, whole.v
        for is_along in range(2 if place.has_range else 1):
            x, y = (place.sine, place.cosine) if is_along else (place.cosine, -place.sine)
            spread = whole.variance(toward(x, y, lag)) + (place.along if is_along else place.across)
            gain = x * (lean.x - lag * lean.u - slope.x) + y * (lean.y - lag * lean.v - slope.y)
            pull += gain * (x * (place.east - east + lag * u) + y * (place.north - north + lag * v)) / spread
            information += gain * gain / spread
        whole.x, whole.y, whole.u, whole.v = lean.x, lean.y, lean.u, lean.v
        for is_along in range(2 if place.has_range else 1):
            x, y = (place.sine, place.cosine) if is_along else (place.cosine, -place.sine)
            whole.condition(
                toward(x, y, lag), x * slope.x + y * slope.y, place.along if is_along else place.across
            )
        square = min(max(self.square + pull / information, 0.0), 2 * self.ceiling * self.ceiling)
        return Loft(
            self.ceiling, self.curvature, square, 1 / information, axis(whole.x, whole.y, whole.u, whole.v)
        )

    def moved(self, modes: list[Gaussian], square: float, is_far: bool) -> list[Gaussian]:
        """The modes for another q."""
        found, lean, more = [], self.lean, square - self.square
        for mode in modes:
            g = mode.copy()
            g.x, g.y, g.u, g.v = (
                g.x + more * lean.x,
                g.y + more * lean.y,
                g.u + more * lean.u,
                g.v + more * lean.v,
            )
            g.spread(lean.x, lean.y, lean.u, lean.v, _CURVED * more * _CURVED * more * is_far)
            found.append(g)
        return found


def _first_variance(ceiling: float) -> float:
    return (_FIRST_SPREAD * ceiling * ceiling) * (_FIRST_SPREAD * ceiling * ceiling)


def first_loft(plot: Plot, place: Place) -> Loft:
    """For a track that begins with this plot, on the surface."""
    ceiling = plot.sensor.ceiling
    loft = Loft(ceiling, plot.sensor.curvature, 0.0, _first_variance(ceiling), axis(0.0, 0.0, 0.0, 0.0))
    loft.lean = loft.slope(plot, place)
    return loft
