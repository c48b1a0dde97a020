"""What is known of one target at one time. A posterior is never changed, so it can be kept and shared."""

import math

from ..sensors.frame import Frame
from ..sensors.sight import Sight
from .cross_section import CrossSection, mixed
from .gaussian import Gaussian, merged
from .loft import Loft

# Far beyond any number that the filter makes, and small enough that a product of several is finite.
_LARGEST = 1e60


class Posterior:
    """The modes in the `plane`, and if it has a height the `vertical` ones, which use only x and u.

    With no height, it lies on the flat surface, unless it has a `loft`. Under a radar that states its
    `snr`, it has a `size`.
    """

    def __init__(
        self,
        time: float,
        plane: list[Gaussian],
        vertical: list[Gaussian],
        loft: Loft | None = None,
        size: CrossSection | None = None,
    ) -> None:
        self.time, self.plane, self.vertical, self.loft, self.size = time, plane, vertical, loft, size

    def reweighable(self) -> "Posterior":
        """A copy whose modes in the plane may still be changed."""
        return Posterior(self.time, [mode.copy() for mode in self.plane], self.vertical, self.loft, self.size)

    def check(self) -> None:
        is_sound = _is_sound(self.plane) and (not self.vertical or _is_sound(self.vertical))
        if self.loft is not None:
            is_sound &= 0 < self.loft.variance < _LARGEST and 0 <= self.loft.square < _LARGEST
        if self.size is not None:
            is_sound &= math.isfinite(self.size.mean)
        if not (is_sound and math.isfinite(self.time)):
            raise FloatingPointError("a track is no longer finite")


def _is_sound(modes: list[Gaussian]) -> bool:
    total: float = 0.0
    size: float = 0.0
    for g in modes:
        total += abs(g.weight)
        size += abs(g.x) + abs(g.y) + abs(g.u) + abs(g.v) + abs(g.xx) + abs(g.yy) + abs(g.uu) + abs(g.vv)
        size += abs(g.xy) + abs(g.xu) + abs(g.xv) + abs(g.yu) + abs(g.yv) + abs(g.uv)
    return abs(total - 1) < 1e-3 and size < _LARGEST


class Estimate:
    """A posterior as one Gaussian in the `plane`, and one in `height`, which is a guess if it has none."""

    def __init__(self, posterior: Posterior) -> None:
        self.plane, self.height = merged(posterior.plane), merged(posterior.vertical)
        self.has_height = len(posterior.vertical) > 0
        if posterior.loft is not None:
            self.height.x = posterior.loft.up(self.plane.x, self.plane.y)
        # The root mean square error in the plane.
        self.error = math.sqrt(abs(self.plane.xx + self.plane.yy))

    def sight(self, frame: Frame, lag: float = 0.0) -> Sight:
        """As it was `lag` seconds before, if it flew straight."""
        g, h = self.plane, self.height
        sight = frame.sight(g.x - lag * g.u, g.y - lag * g.v, h.x - lag * h.u, self.has_height)
        sight.take_errors(g.xx, g.xy, g.yy, abs(h.xx))
        return sight


def mixture(parts: list[Posterior], weights: list[float]) -> Posterior:
    """Mode by mode, with the loft of the likeliest.

    The weights sum to 1, and all parts have a height or none has.
    """
    first = parts[weights.index(max(weights))]
    whole = Posterior(
        first.time, [Gaussian() for _ in first.plane], [Gaussian() for _ in first.vertical], first.loft
    )
    for at in range(len(parts)):
        _add(whole.plane, parts[at].plane, weights[at])
        _add(whole.vertical, parts[at].vertical, weights[at])
    if first.size is not None:
        whole.size = mixed([part.size or first.size for part in parts], weights)
    return whole


def _add(whole: list[Gaussian], modes: list[Gaussian], weight: float) -> None:
    for at in range(len(whole)):
        whole[at].absorb(modes[at], weight * modes[at].weight)
