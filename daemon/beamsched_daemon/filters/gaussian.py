"""One mode of a target: a weight, and a Gaussian over metres east and north (x, y) and their rates (u, v)."""

import math

# An update subtracts nearly equal variances. A measurement at least this share of the prediction's is safe.
_LEAST_SHARE = 1e-12


class Axis:
    """The row h of a measurement h's of the state s."""

    def __init__(self) -> None:
        self.x = self.y = self.u = self.v = 0.0


def axis(x: float, y: float, u: float, v: float) -> Axis:
    h: Axis = Axis.__new__(Axis)
    h.x, h.y, h.u, h.v = x, y, u, v
    return h


def toward(east: float, north: float, lag: float) -> Axis:
    """The distance along a unit vector, `lag` seconds before the state's own time."""
    return axis(east, north, -lag * east, -lag * north)


class Gaussian:
    def __init__(self) -> None:
        self.weight = self.x = self.y = self.u = self.v = 0.0
        self.xx = self.xy = self.xu = self.xv = self.yy = 0.0
        self.yu = self.yv = self.uu = self.uv = self.vv = 0.0

    def numbers(self) -> tuple[float, ...]:
        g = self
        return g.weight, g.x, g.y, g.u, g.v, g.xx, g.xy, g.xu, g.xv, g.yy, g.yu, g.yv, g.uu, g.uv, g.vv

    @staticmethod
    def of(numbers: tuple[float, ...]) -> "Gaussian":
        g = Gaussian()
        g.weight, g.x, g.y, g.u, g.v, g.xx, g.xy, g.xu, g.xv, g.yy, g.yu, g.yv, g.uu, g.uv, g.vv = numbers
        return g

    def copy(self) -> "Gaussian":
        g: Gaussian = Gaussian.__new__(Gaussian)
        g.weight, g.x, g.y, g.u, g.v = self.weight, self.x, self.y, self.u, self.v
        g.xx, g.xy, g.xu, g.xv, g.yy = self.xx, self.xy, self.xu, self.xv, self.yy
        g.yu, g.yv, g.uu, g.uv, g.vv = self.yu, self.yv, self.uu, self.uv, self.vv
        return g

    def mean(self, h: Axis) -> float:
        return h.x * self.x + h.y * self.y + h.u * self.u + h.v * self.v

    def _slope(self, h: Axis) -> tuple[float, float, float, float]:
        """P h."""
        return (
            self.xx * h.x + self.xy * h.y + self.xu * h.u + self.xv * h.v,
            self.xy * h.x + self.yy * h.y + self.yu * h.u + self.yv * h.v,
            self.xu * h.x + self.yu * h.y + self.uu * h.u + self.uv * h.v,
            self.xv * h.x + self.yv * h.y + self.uv * h.u + self.vv * h.v,
        )

    def variance(self, h: Axis) -> float:
        x, y, u, v = self._slope(h)
        return abs(x * h.x + y * h.y + u * h.u + v * h.v)

    def spread(self, x: float, y: float, u: float, v: float, k: float) -> None:
        """P + k d d', for the vector d."""
        self.xx, self.xy, self.xu = self.xx + k * x * x, self.xy + k * x * y, self.xu + k * x * u
        self.xv, self.yy, self.yu = self.xv + k * x * v, self.yy + k * y * y, self.yu + k * y * u
        self.yv, self.uu, self.uv = self.yv + k * y * v, self.uu + k * u * u, self.uv + k * u * v
        self.vv += k * v * v

    def regress(self, h: Axis, to_mean: float, to_covariance: float) -> None:
        """News of h's moves the whole state by its regression on that: m + a P h, and P + b P h h'P."""
        x, y, u, v = self._slope(h)
        self.x, self.y = self.x + to_mean * x, self.y + to_mean * y
        self.u, self.v = self.u + to_mean * u, self.v + to_mean * v
        self.spread(x, y, u, v, to_covariance)

    def condition(self, h: Axis, value: float, variance: float) -> float:
        """The Kalman update by one number. It multiplies the weight by N(e; 0, S), and returns e^2 / S."""
        own = self.variance(h)
        spread, innovation = own + max(variance, _LEAST_SHARE * own), value - self.mean(h)
        self.regress(h, innovation / spread, -1 / spread)
        distance = innovation * innovation / spread
        self.weight *= math.exp(-0.5 * distance) / math.sqrt(2 * math.pi * spread)
        return distance

    def absorb(self, other: "Gaussian", weight: float) -> None:
        """Become the Gaussian that has the moments of the mixture with another, which has this weight."""
        self.weight += weight
        new = weight / self.weight if self.weight > 0 else 1.0
        old, x, y, u, v = 1 - new, other.x - self.x, other.y - self.y, other.u - self.u, other.v - self.v
        self.x, self.y = self.x + new * x, self.y + new * y
        self.u, self.v = self.u + new * u, self.v + new * v
        self.xx, self.xy = old * self.xx + new * other.xx, old * self.xy + new * other.xy
        self.xu, self.xv = old * self.xu + new * other.xu, old * self.xv + new * other.xv
        self.yy, self.yu = old * self.yy + new * other.yy, old * self.yu + new * other.yu
        self.yv, self.uu = old * self.yv + new * other.yv, old * self.uu + new * other.uu
        self.uv, self.vv = old * self.uv + new * other.uv, old * self.vv + new * other.vv
        self.spread(x, y, u, v, old * new)


def merged(modes: list[Gaussian]) -> Gaussian:
    whole = Gaussian()
    for mode in modes:
        whole.absorb(mode, mode.weight)
    return whole
