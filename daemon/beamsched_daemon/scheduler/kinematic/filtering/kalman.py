"""The Kalman update of one mode, written out.

On a 4 by 4 problem, plain arithmetic takes a fraction of the time of NumPy's calls. The same lines also
serve arrays that hold many tracks, which is how `fit` uses them.
"""

from collections.abc import Sequence
from typing import Any


def correct(
    moments: Sequence[Any], east: Any, north: Any, noise: Sequence[Any]
) -> tuple[Any, Any, list[Any]]:
    """Take a plot into the 15 moments of a mode. The plot has the covariance R = (ee, en, nn).

    With the surprise e, P the covariance of position and S = P + R, it returns e'S^-1 e, det S, and the new
    moments. These have a weight of 1, and the plot as their origin. The covariances of position are
    multiplied by R S^-1, which unlike P - P S^-1 P keeps its digits after a long wait.
    """
    weight, x, y, u, v, xx, xy, xu, xv, yy, yu, yv, uu, uv, vv = moments
    ee, en, nn = noise
    scale = 1 / weight
    x, y, u, v = x * scale, y * scale, u * scale, v * scale
    xx, xy, yy = xx * scale - x * x, xy * scale - x * y, yy * scale - y * y
    xu, xv, yu, yv = xu * scale - x * u, xv * scale - x * v, yu * scale - y * u, yv * scale - y * v
    uu, uv, vv = uu * scale - u * u, uv * scale - u * v, vv * scale - v * v

    # S^-1 = [[a, b], [b, c]], and (gx, gy) = S^-1 e.
    determinant = (xx + ee) * (yy + nn) - (xy + en) * (xy + en)
    a, b, c = (yy + nn) / determinant, -(xy + en) / determinant, (xx + ee) / determinant
    ex, ey = east - x, north - y
    gx, gy = a * ex + b * ey, b * ex + c * ey
    # The rows of R S^-1, and of the gain for the velocity.
    lxx, lxy, lyx, lyy = ee * a + en * b, ee * b + en * c, en * a + nn * b, en * b + nn * c
    kux, kuy, kvx, kvy = xu * a + yu * b, xu * b + yu * c, xv * a + yv * b, xv * b + yv * c

    x, y = -(ee * gx + en * gy), -(en * gx + nn * gy)
    u, v = u + xu * gx + yu * gy, v + xv * gx + yv * gy
    corrected = [
        1.0, x, y, u, v,
        lxx * xx + lxy * xy + x * x,
        lxx * xy + lxy * yy + x * y,
        lxx * xu + lxy * yu + x * u,
        lxx * xv + lxy * yv + x * v,
        lyx * xy + lyy * yy + y * y,
        lyx * xu + lyy * yu + y * u,
        lyx * xv + lyy * yv + y * v,
        uu - kux * xu - kuy * yu + u * u,
        uv - kux * xv - kuy * yv + u * v,
        vv - kvx * xv - kvy * yv + v * v,
    ]  # fmt: skip
    return ex * gx + ey * gy, determinant, corrected
