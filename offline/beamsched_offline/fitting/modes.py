"""The modes of motion and their switching, by maximum likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel, Mode

from .likelihood import Pieces, PlotErrors

# By the number of modes: the names of the straight ones. Any two that remain turn right and left.
STRAIGHT_MODES = {
    1: ["steady"],
    2: ["steady", "manoeuvring"],
    3: ["cruising", "drifting", "manoeuvring"],
    4: ["steady", "manoeuvring"],
    5: ["cruising", "drifting", "manoeuvring"],
}
# First guesses: the quietest and wildest noises as shares of the recording's, and the stay in intervals.
_NOISE_SHARES = 1e-3, 3.0
_STAY = 10.0
_FIRST_ERRORS = PlotErrors(position=30.0, azimuth=2e-4, time=0.1)
# Each parameter is the logarithm of a ratio to its first guess. A weak Gaussian prior of this width settles
# those that the recording says nothing about.
_PRIOR_WIDTH = 3.0
_REACH = 9.0
_MOST_ITERATIONS = 40
_FASTEST_TURN = 45.0


class Scales(NamedTuple):
    """What the plots show at a glance: seconds, m^2/s^3, and degrees a second."""

    interval: float
    noise: float
    turn_rate: float

    @classmethod
    def of(cls, paths: list[Array], interval: float) -> "Scales":
        noises, turns = [], []
        for path in paths:
            seconds, east, north = np.diff(path, axis=0).T
            velocity, between = (east + 1j * north) / seconds, (seconds[1:] + seconds[:-1]) / 2
            noises.append(np.abs(np.diff(velocity)) ** 2 / between)
            turns.append(np.abs(np.angle(velocity[1:] * velocity[:-1].conj(), deg=True)) / between)
        noise, turn_rate = (float(np.quantile(np.concatenate(found), 0.97)) for found in (noises, turns))
        return cls(interval, min(max(noise, 1e-3), 1e4), min(max(turn_rate, 0.1), _FASTEST_TURN))


class Family:
    """The models of some number of modes. The two turning modes mirror each other.

    `errors` are a first guess at the recording's.
    """

    def __init__(self, count: int, scales: Scales, errors: PlotErrors = _FIRST_ERRORS) -> None:
        self._straight = STRAIGHT_MODES[count]
        straight, self._turns = len(self._straight), count > len(self._straight)
        # The modes that differ, and for each of the model's modes, which of these it is.
        distinct = straight + self._turns
        self._alike = np.minimum(np.arange(count), distinct - 1)
        noises = scales.noise * (np.geomspace(*_NOISE_SHARES, straight) if straight > 1 else np.array([0.1]))
        rates = np.full((distinct, distinct), 1 / (_STAY * scales.interval))
        rates[0] /= _STAY
        self._free = ~np.eye(distinct, dtype=bool)
        self._free[-1, -1] = self._turns
        turning = [0.1 * scales.noise, scales.turn_rate] * self._turns
        self._guess = np.concatenate([errors, noises, turning, rates[self._free]])
        self.size = len(self._guess)

    def member(self, parameters: Array) -> tuple[KinematicModel, PlotErrors]:
        values = iter((self._guess * np.exp(parameters)).tolist())
        errors = PlotErrors(next(values), next(values), next(values))
        noises = [next(values) for _ in self._straight]
        # The names go by the order of the noises, which the fit may have changed.
        modes = [
            Mode(self._straight[rank], noise)
            for rank, noise in zip(np.argsort(np.argsort(noises)), noises, strict=True)
        ]
        if self._turns:
            noise, rate = next(values), min(next(values), _FASTEST_TURN)
            modes += [Mode("turning right", noise, rate), Mode("turning left", noise, -rate)]
        rates = np.zeros(self._free.shape)
        rates[self._free] = list(values)
        switching = rates[np.ix_(self._alike, self._alike)]
        np.fill_diagonal(switching, 0)
        return KinematicModel(modes, switching), errors


def fit_modes(
    pieces: Pieces, family: Family, progress: Callable[[str], None]
) -> tuple[KinematicModel, PlotErrors]:
    def loss(parameters: Array) -> float:
        with np.errstate(all="ignore"):
            fit = pieces.log_likelihood(*family.member(parameters))
        progress(f"log-likelihood {fit:.3f}")
        prior = float(parameters @ parameters) / (2 * _PRIOR_WIDTH**2 * pieces.scored)
        return prior - fit if np.isfinite(fit) else 1e3

    options = {"maxiter": _MOST_ITERATIONS, "eps": 1e-5, "ftol": 1e-6}
    with threadpool_limits(1):
        found = minimize(
            loss,
            np.zeros(family.size),
            method="L-BFGS-B",
            bounds=[(-_REACH, _REACH)] * family.size,
            options=options,
        )
    return family.member(found.x)
