"""How a jump Markov linear system moves while nobody looks: the IMM filter's mixing and prediction, exactly.

Write position and velocity as complex numbers, p = x + iy and w = u + iv. Along any one path of modes,

    p' = p + a w + noise,    w' = r w + noise.

So the moments of p and w at the end are linear in those at the start. The coefficients are the moments of
a and r, which are those of a target that starts at p = 0 with w = 1, and the moments of the noise, which are
those of a target that starts at rest. A transition is a `Passage` with both for each first mode and each
last one that it can reach.
"""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import Mode

from ..kernels import Index
from ..parameters import MEAN_OF_RMS, NO_WEIGHT
from .forecast import Spread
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
        self.clear()

    def clear(self) -> None:
        self.weight = self.pp = self.ww = 0.0
        self.p = self.w = self.pw = self.p2 = self.pw2 = self.w2 = 0j

    def take(self, z: "Moments") -> None:
        self.weight, self.pp, self.ww, self.p, self.w = z.weight, z.pp, z.ww, z.p, z.w
        self.pw, self.p2, self.pw2, self.w2 = z.pw, z.p2, z.pw2, z.w2

    def read(self, g: Gaussian, origin: complex) -> None:
        """About an origin near the target, so that no variance is the difference of two large squares."""
        k, p, w = g.weight, g.x + 1j * g.y - origin, g.u + 1j * g.v
        self.weight, self.p, self.w = k, k * p, k * w
        self.pp, self.ww = k * (g.xx + g.yy + _square(p)), k * (g.uu + g.vv + _square(w))
        self.pw = k * (g.xu + g.yv + 1j * (g.yu - g.xv) + p * w.conjugate())
        self.p2, self.w2 = k * (g.xx - g.yy + 2j * g.xy + p * p), k * (g.uu - g.vv + 2j * g.uv + w * w)
        self.pw2 = k * (g.xu - g.yv + 1j * (g.yu + g.xv) + p * w)

    def gaussian(self, origin: complex) -> Gaussian:
        g: Gaussian = Gaussian.__new__(Gaussian)
        k = 1 / self.weight if self.weight > NO_WEIGHT else 0.0
        p, w = k * self.p, k * self.w
        pp, ww = k * self.pp * (1 + _ROUNDING) - _square(p), k * self.ww * (1 + _ROUNDING) - _square(w)
        pw, pw2 = k * self.pw - p * w.conjugate(), k * self.pw2 - p * w
        p2, w2, g.weight = k * self.p2 - p * p, k * self.w2 - w * w, self.weight if k else 0.0
        g.x, g.y, g.u, g.v = origin.real + p.real, origin.imag + p.imag, w.real, w.imag
        g.xx, g.xy, g.yy = abs(pp + p2.real) / 2, p2.imag / 2, abs(pp - p2.real) / 2
        g.uu, g.uv, g.vv = abs(ww + w2.real) / 2, w2.imag / 2, abs(ww - w2.real) / 2
        g.xu, g.yv = (pw.real + pw2.real) / 2, (pw.real - pw2.real) / 2
        g.yu, g.xv = (pw2.imag + pw.imag) / 2, (pw2.imag - pw.imag) / 2
        return g


def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


class Passage:
    """It adds to the moments at the `end` those at the `start`, as they are `carried` on and gain `noise`."""

    def __init__(self, start: Moments, end: Moments) -> None:
        self.start, self.end, self.carried, self.noise = start, end, Moments(), Moments()

    def move_place(self, noise_share: float) -> None:
        z, end, by, chance, a = self.start, self.end, self.carried, self.carried.weight, self.carried.p
        end.weight += chance * z.weight
        end.p += chance * z.p + a * z.w
        end.pp += chance * z.pp + 2 * (a.conjugate() * z.pw).real + by.pp * z.ww
        end.pp += noise_share * z.weight * self.noise.pp
        end.p2 += chance * z.p2 + (a + a) * z.pw2 + by.p2 * z.w2

    def move_velocity(self, noise_share: float) -> None:
        z, end, by, r = self.start, self.end, self.carried, self.carried.w
        end.w += r * z.w
        end.pw += r.conjugate() * z.pw + by.pw * z.ww + noise_share * z.weight * self.noise.pw
        end.ww += by.weight * z.ww + noise_share * z.weight * self.noise.ww
        end.pw2 += r * z.pw2 + by.pw2 * z.w2
        end.w2 += by.w2 * z.w2


class Motion:
    """`switching[i, j]` is the rate a second from mode i to mode j, for i other than j.

    It works in two lists of moments of its own, so only one thread may use it at a time.
    """

    def __init__(self, modes: list[Mode], switching: Array) -> None:
        self.modes, self._size, self._rates = modes, len(modes), switching - np.diag(switching.sum(axis=1))
        turns = [abs(math.radians(mode.turn_rate)) for mode in modes]
        self._fastest = 2 * max(*turns, *switching.sum(axis=1).tolist())
        self._start, self._end = [Moments() for _ in modes], [Moments() for _ in modes]
        self._known: dict[int, list[Passage]] = {}
        reached = np.linalg.matrix_power((switching + np.eye(len(modes))) > 0, len(modes))
        # The first and the last mode of each passage of a transition.
        self._pairs: list[tuple[int, int]] = [(first, last) for first, last in np.argwhere(reached).tolist()]
        self._unswitched = [at for at, (first, last) in enumerate(self._pairs) if first == last]

    def long_run(self) -> list[float]:
        """The share of time in each mode. Modes that never reach each other share equally."""
        chain = np.eye(len(self.modes)) + self._rates / (2 * np.abs(self._rates).max() or 1)
        for _ in range(60):
            chain = chain @ chain
            chain /= chain.sum(axis=1, keepdims=True)
        shares: list[float] = chain.mean(axis=0).tolist()
        return shares

    def _blank(self) -> list[Passage]:
        return [Passage(self._start[first], self._end[last]) for first, last in self._pairs]

    def _move(self, transition: list[Passage], noise_share: float) -> None:
        for z in self._end:
            z.clear()
        for passage in transition:
            passage.move_place(noise_share)
            passage.move_velocity(noise_share)
        for mode in range(self._size):
            self._start[mode].take(self._end[mode])

    def _joined(self, earlier: list[Passage], later: list[Passage]) -> list[Passage]:
        both: list[Passage] = self._blank()
        for mode in range(self._size):
            own: list[int] = [at for at in range(len(both)) if both[at].start is self._start[mode]]
            for is_noise in range(2):
                for z in self._start:
                    z.clear()
                for at in own:
                    passage = earlier[at]
                    self._start[self._pairs[at][1]].take(passage.noise if is_noise else passage.carried)
                self._move(later, is_noise)
                for at in own:
                    into: Moments = both[at].noise if is_noise else both[at].carried
                    into.take(both[at].end)
        return both

    def _change(self, seconds: float) -> list[Passage]:
        """The derivative of the transition at the time 0, times these seconds."""
        change: list[Passage] = self._blank()
        for at, (first, last) in enumerate(self._pairs):
            by, noise, rate = change[at].carried, change[at].noise, self._rates.item(first, last) * seconds
            by.weight = by.w = by.ww = by.w2 = noise.weight = rate
            if first == last:
                mode = self.modes[first]
                turning = -1j * math.radians(mode.turn_rate) * seconds
                by.p = by.pw = by.pw2 = seconds
                by.w, by.w2, noise.ww = by.w + turning, by.w2 + 2 * turning, 2 * mode.noise * seconds
        return change

    def _series(self, seconds: float) -> list[Passage]:
        """exp(G t) = 1 + G t (1 + G t / 2 (1 + ...)), by Horner's rule."""
        whole: list[Passage] = self._blank()
        for order in range(_TERMS, -1, -1):
            for at in self._unswitched:
                by, noise = whole[at].carried, whole[at].noise
                by.weight, by.w, by.ww, by.w2 = by.weight + 1, by.w + 1, by.ww + 1, by.w2 + 1
                noise.weight += 1
            whole = self._joined(whole, self._change(seconds / order)) if order else whole
        return whole

    def _over(self, ticks: Index) -> list[Passage]:
        """Each transition that has been asked for is kept. It is put together from powers of two."""
        found = self._known.get(ticks)
        if found is None:
            if ticks & (ticks - 1):
                found, rest = self._over(ticks & -ticks), ticks & (ticks - 1)
                while rest:
                    found, rest = self._joined(found, self._over(rest & -rest)), rest & (rest - 1)
            elif ticks == 0 or ticks / _TICKS * self._fastest <= _MOST_CHANGE:
                found = self._series(ticks / _TICKS)
            else:
                found = self._joined(self._over(ticks // 2), self._over(ticks // 2))
            self._known[ticks] = found
        return found

    def _read(self, modes: list[Gaussian]) -> complex:
        """Returns the origin, which is the place of the likeliest mode."""
        likeliest = modes[0]
        for g in modes:
            likeliest = g if g.weight > likeliest.weight else likeliest
        for mode in range(self._size):
            self._start[mode].read(modes[mode], likeliest.x + 1j * likeliest.y)
        return likeliest.x + 1j * likeliest.y

    def advance(self, modes: list[Gaussian], seconds: float) -> list[Gaussian]:
        ticks, unit, digits = _ticks(seconds), 1, []
        while ticks > 0:
            part = ticks % (unit * _BASE)
            digits += [self._over(part)] if part else []
            ticks, unit = ticks - part, unit * _BASE
        origin = self._read(modes)
        for transition in digits:
            self._move(transition, 1.0)
        return [z.gaussian(origin) for z in self._start]

    def forecast(self, modes: list[Gaussian], seconds: float, into: Spread) -> None:
        """The same for position alone, over all modes. The time recurs, so it has a transition of its own."""
        transition: list[Passage] = self._over(_ticks(seconds))
        origin, total, p, pp, p2 = self._read(modes), 0.0, 0j, 0.0, 0j
        for z in self._end:
            z.clear()
        for passage in transition:
            passage.move_place(1.0)
        for z in self._end:
            total, p, pp, p2 = total + z.weight, p + z.p, pp + z.pp, p2 + z.p2
        p = 1 / total * p
        pp, p2, into.mean_error = pp / total - _square(p), 1 / total * p2 - p * p, 0.0
        into.x, into.y = origin.real + p.real, origin.imag + p.imag
        into.xx, into.xy, into.yy = abs(pp + p2.real) / 2, p2.imag / 2, abs(pp - p2.real) / 2
        for z in self._end:
            square = z.pp - 2 * (z.p * p.conjugate()).real + z.weight * _square(p)
            into.mean_error += MEAN_OF_RMS * math.sqrt(abs(z.weight * square))


def _ticks(seconds: float) -> Index:
    return int(min(seconds, _LONGEST) * _TICKS + 0.5)
