"""How a jump Markov linear system moves while nobody looks: the IMM filter's mixing and prediction, exactly.

Write position and velocity as complex numbers, p = x + iy and w = u + iv. Along any one path of modes,

    p' = p + a w + noise,    w' = r w + noise.

So the moments of p and w at the end are linear in those at the start. The coefficients are the moments of
a and r, which are those of a target that starts at p = 0 with w = 1, and the moments of the noise, which are
those of a target that starts at rest. A `Transition` holds both, for each first and last mode.
"""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import Mode

from ..parameters import NO_WEIGHT
from .gaussian import Gaussian

# Times are counted in ticks, and crossed by one transition for each digit of that count in this base.
_TICKS, _BASE = 2.0**28, 128
# Time beyond this, about 12 days, adds nothing to what is not known of a target.
_LONGEST = 1e6
# A Taylor series of so many terms crosses a time in which no rate of turning or switching adds up to more.
_TERMS, _MOST_CHANGE = 12, 0.125
# Variances get this share of their moment, so that rounding cannot make one negative.
_ROUNDING = 1e-14


class Moments:
    """Each times the weight: the means of p, w, |p|^2, p conj(w), |w|^2, and of p^2, p w and w^2."""

    def __init__(self) -> None:
        self.weight = self.pp = self.ww = 0.0
        self.p = self.w = self.pw = self.p2 = self.pw2 = self.w2 = 0j

    def add_moved(self, z: "Moments", by: "Moments", noise: "Moments", noisy: float) -> None:
        chance, a, r = by.weight, by.p, by.w
        self.weight += chance * z.weight
        self.p += chance * z.p + a * z.w
        self.w += r * z.w
        self.pp += chance * z.pp + 2 * (a.conjugate() * z.pw).real + by.pp * z.ww + noise.pp * noisy
        self.pw += r.conjugate() * z.pw + by.pw * z.ww + noise.pw * noisy
        self.ww += chance * z.ww + noise.ww * noisy
        self.p2 += chance * z.p2 + 2 * a * z.pw2 + by.p2 * z.w2
        self.pw2 += r * z.pw2 + by.pw2 * z.w2
        self.w2 += by.w2 * z.w2


def _moments(g: Gaussian, origin: Gaussian) -> Moments:
    """About an origin near the target, so that no variance is the difference of two large squares."""
    z, k, p, w = Moments(), g.weight, g.x - origin.x + 1j * (g.y - origin.y), g.u + 1j * g.v
    z.weight, z.p, z.w = k, k * p, k * w
    z.pp, z.ww = k * (g.xx + g.yy + (p * p.conjugate()).real), k * (g.uu + g.vv + (w * w.conjugate()).real)
    z.pw = k * (g.xu + g.yv + 1j * (g.yu - g.xv) + p * w.conjugate())
    z.p2, z.w2 = k * (g.xx - g.yy + 2j * g.xy + p * p), k * (g.uu - g.vv + 2j * g.uv + w * w)
    z.pw2 = k * (g.xu - g.yv + 1j * (g.yu + g.xv) + p * w)
    return z


def _gaussian(z: Moments, origin: Gaussian) -> Gaussian:
    g, k = Gaussian(), 1 / z.weight if z.weight > NO_WEIGHT else 0.0
    p, w = k * z.p, k * z.w
    pp, ww = (
        k * z.pp * (1 + _ROUNDING) - (p * p.conjugate()).real,
        k * z.ww * (1 + _ROUNDING) - (w * w.conjugate()).real,
    )
    pw, p2, pw2, w2 = k * z.pw - p * w.conjugate(), k * z.p2 - p * p, k * z.pw2 - p * w, k * z.w2 - w * w
    g.weight, g.x, g.y, g.u, g.v = (
        z.weight if k else 0.0,
        origin.x + p.real,
        origin.y + p.imag,
        w.real,
        w.imag,
    )
    g.xx, g.xy, g.yy = abs(pp + p2.real) / 2, p2.imag / 2, abs(pp - p2.real) / 2
    g.uu, g.uv, g.vv = abs(ww + w2.real) / 2, w2.imag / 2, abs(ww - w2.real) / 2
    g.xu, g.yv = (pw.real + pw2.real) / 2, (pw.real - pw2.real) / 2
    g.yu, g.xv = (pw2.imag + pw.imag) / 2, (pw2.imag - pw.imag) / 2
    return g


class Transition:
    """Row i has the moments in each mode of a target that began in mode i: `carried` on, and from `noise`."""

    def __init__(self, carried: list[list[Moments]], noise: list[list[Moments]]) -> None:
        self.carried, self.noise = carried, noise

    def move(self, start: list[Moments], noise_share: float) -> list[Moments]:
        end = [Moments() for _ in range(len(start))]
        for first in range(len(start)):
            z, carried, noise = start[first], self.carried[first], self.noise[first]
            for last in range(len(start)):
                into = end[last]
                into.add_moved(z, carried[last], noise[last], noise_share * z.weight)
        return end

    def then(self, later: "Transition") -> "Transition":
        carried = [later.move(row, 0.0) for row in self.carried]
        return Transition(carried, [later.move(row, 1.0) for row in self.noise])


class Motion:
    """`switching[i, j]` is the rate a second from mode i to mode j, for i other than j."""

    def __init__(self, modes: list[Mode], switching: Array) -> None:
        self.modes, self._rates = modes, switching - np.diag(switching.sum(axis=1))
        turns = [abs(math.radians(mode.turn_rate)) for mode in modes]
        self._fastest = 2 * max(*turns, *switching.sum(axis=1).tolist())
        self._known: dict[int, Transition] = {}

    def long_run(self) -> list[float]:
        """The share of time in each mode. Modes that never reach each other share equally."""
        chain = np.eye(len(self.modes)) + self._rates / (2 * np.abs(self._rates).max() or 1)
        for _ in range(60):
            chain = chain @ chain
            chain /= chain.sum(axis=1, keepdims=True)
        shares: list[float] = chain.mean(axis=0).tolist()
        return shares

    def _change(self, seconds: float) -> Transition:
        """The derivative of the transition at the time 0, times these seconds."""
        carried, noise = [[[Moments() for _ in self.modes] for _ in self.modes] for _ in range(2)]
        for first, rates in enumerate((self._rates * seconds).tolist()):
            for by, rest, rate in zip(carried[first], noise[first], rates, strict=True):
                by.weight = by.w = by.ww = by.w2 = rest.weight = rate
            by, turning = carried[first][first], -1j * math.radians(self.modes[first].turn_rate) * seconds
            by.p = by.pw = by.pw2 = seconds
            by.w, by.w2, rest = by.w + turning, by.w2 + 2 * turning, noise[first][first]
            rest.ww = 2 * self.modes[first].noise * seconds
        return Transition(carried, noise)

    def _series(self, seconds: float) -> Transition:
        """exp(G t) = 1 + G t (1 + G t / 2 (1 + ...)), by Horner's rule."""
        whole = self._change(0.0)
        for order in range(_TERMS, -1, -1):
            for mode in range(len(self.modes)):
                by, rest = whole.carried[mode][mode], whole.noise[mode][mode]
                by.weight, by.w, by.ww, by.w2, rest.weight = (
                    by.weight + 1,
                    by.w + 1,
                    by.ww + 1,
                    by.w2 + 1,
                    rest.weight + 1,
                )
            whole = whole.then(self._change(seconds / order)) if order else whole
        return whole

    def _over(self, ticks: int) -> Transition:
        """Each one that has been asked for is kept. It is put together from powers of two."""
        found = self._known.get(ticks)
        if found is None:
            if ticks & (ticks - 1):
                found, rest = self._over(ticks & -ticks), ticks & (ticks - 1)
                while rest:
                    found, rest = found.then(self._over(rest & -rest)), rest & (rest - 1)
            elif ticks / _TICKS * self._fastest > _MOST_CHANGE:
                found = self._over(ticks // 2).then(self._over(ticks // 2))
            else:
                found = self._series(ticks / _TICKS)
            self._known[ticks] = found
        return found

    def advance(self, modes: list[Gaussian], seconds: float, is_usual: bool = False) -> list[Gaussian]:
        """A time that `is_usual` is crossed in one step, by a transition that is kept for it."""
        ticks, unit, origin = int(min(seconds, _LONGEST) * _TICKS + 0.5), 1, modes[0]
        for mode in modes:
            origin = mode if mode.weight > origin.weight else origin
        moments = [_moments(mode, origin) for mode in modes]
        while ticks > 0:
            part = ticks if is_usual else ticks % (unit * _BASE)
            moments = self._over(part).move(moments, 1.0) if part else moments
            ticks, unit = ticks - part, unit * _BASE
        return [_gaussian(z, origin) for z in moments]
