"""The classes that a target may be of. Class and mode are one hidden chain, with a block for each class.

A class that can hover has one more mode at the end of its block, in which it stands still. It leaves that at
a steady rate, like any mode, for its loudest. But it may dart off at any speed of its class's, and it stops
far more readily when it is already slow, which no linear model can say.
"""

import math

import numpy as np

from beamsched_protocol.scenario.kinematic import KinematicModel, Mode, shares_of

from ..kernels import Index
from ..parameters import (
    AIRCRAFT_SPEED,
    HOVER_DRIFT,
    HOVER_SECONDS,
    MOTION_TRUST,
    NO_WEIGHT,
    SLOW,
    SLOW_STOPS,
    SUDDEN_STOPS,
)
from .gaussian import Gaussian, merged
from .motion import Motion


class Block:
    """One class. Its stated modes run from `first` to before `last`, and all of its modes to before `end`."""

    def __init__(self, name: str, model: KinematicModel, first: Index, speed: float, hover: float) -> None:
        self.name, self.model, self.speed, self.hover = name, model, speed, hover
        self.first, self.last, self.end = first, first + model.size, first + model.size + (hover > 0)
        self.loudest = first + int(np.argmax([mode.noise for mode in model.modes]))

    def chance(self, plane: list[Gaussian]) -> float:
        total: float = 0.0
        for at in range(self.first, self.end):
            total += plane[at].weight
        return total

    def scale(self, plane: list[Gaussian], factor: float) -> None:
        for at in range(self.first, self.end):
            mode = plane[at]
            mode.weight *= factor

    def set_off(self, plane: list[Gaussian], seconds: float) -> None:
        """What has left its hover, at some time in these last seconds, has a new target's velocity."""
        g, left = plane[self.loudest], plane[self.last].weight * (math.exp(seconds / self.hover) - 1)
        variance = min(left / (g.weight + NO_WEIGHT), 1.0) * self.speed * self.speed / 2
        g.spread(seconds / 2, 0.0, 1.0, 0.0, variance)
        g.spread(0.0, seconds / 2, 0.0, 1.0, variance)

    def stop(self, plane: list[Gaussian], seconds: float) -> None:
        """What has come to a halt, at some time in these last seconds, passes to the mode that hovers."""
        slow, drift = SLOW * self.speed * SLOW * self.speed, HOVER_DRIFT * self.speed
        for at in range(self.first, self.last):
            g = plane[at]
            spread = slow + abs(g.uu + g.vv) / 2
            is_slow = slow / spread * math.exp(-0.5 * (g.u * g.u + g.v * g.v) / spread)
            stopped = g.weight * (1 - math.exp(-(SUDDEN_STOPS + SLOW_STOPS * is_slow) * seconds))
            still = g.copy()
            still.x, still.y = g.x - g.u * seconds / 2, g.y - g.v * seconds / 2
            still.spread(g.u, g.v, 0.0, 0.0, seconds * seconds / 12)
            still.u = still.v = still.xu = still.xv = still.yu = still.yv = still.uv = 0.0
            still.uu = still.vv = drift * drift
            plane[self.last].absorb(still, stopped)
            g.weight -= stopped


class Classes:
    """`speed` is that of a class that states none. If a radar `has_blind_speed`, such a class also hovers."""

    def __init__(
        self, models: dict[str, KinematicModel], speed: float = AIRCRAFT_SPEED, has_blind_speed: bool = False
    ) -> None:
        self.names, self.shares = list(models), shares_of(models)
        self.blocks: list[Block] = []
        self.modes: list[Mode] = []
        self.prior: list[float] = []
        for (name, model), share in zip(models.items(), self.shares, strict=True):
            hover = HOVER_SECONDS * has_blind_speed if model.hover is None else model.hover
            self.blocks.append(Block(name, model, len(self.modes), model.speed or speed, hover))
            self.modes += [*model.modes, *[Mode("hovering", 0.0)] * (hover > 0)]
            self.prior += [share * chance for chance in Motion(model.modes, model.switching).long_run()]
            self.prior += [0.0] * (hover > 0)
        self.switching = np.zeros((len(self.modes), len(self.modes)))
        for block in self.blocks:
            self.switching[block.first : block.last, block.first : block.last] = block.model.switching
            if block.hover:
                self.switching[block.last, block.loudest] = 1 / block.hover
        self.is_several, self.hovers = (
            len(models) > 1,
            len(self.modes) > sum([one.size for one in models.values()]),
        )

    def chances(self, plane: list[Gaussian]) -> list[float]:
        return [block.chance(plane) for block in self.blocks]

    def prior_for(self, chances: list[float]) -> list[float]:
        """The belief over all modes of a target whose classes have these chances."""
        return [
            self.prior[at] * chance / share
            for block, chance, share in zip(self.blocks, chances, self.shares, strict=True)
            for at in range(block.first, block.end)
        ]

    def hovering(self, plane: list[Gaussian]) -> float:
        total: float = 0.0
        for block in self.blocks:
            total += plane[block.last].weight if block.hover else 0.0
        return total

    def weigh(self, plane: list[Gaussian], likelihoods: list[float]) -> float:
        """The HMM filter's correction, by a likelihood for each class.

        Returns the chance of what was seen.
        """
        total: float = 0.0
        for at in range(len(self.blocks)):
            total += self.blocks[at].chance(plane) * (likelihoods[at] + NO_WEIGHT)
        for at in range(len(self.blocks)):
            self.blocks[at].scale(plane, (likelihoods[at] + NO_WEIGHT) / total)
        return total

    def temper(self, before: list[Gaussian], after: list[Gaussian]) -> None:
        """Take back a part of what a plot's motion has said of the class."""
        kept = []
        for block in self.blocks:
            ratio = (block.chance(after) + NO_WEIGHT) / (block.chance(before) + NO_WEIGHT)
            kept.append(math.exp((MOTION_TRUST - 1) * math.log(ratio)))
        self.weigh(after, kept)

    def redraw(self, plane: list[Gaussian], chances: list[float], share: float) -> None:
        """With this `share`, the class is drawn anew by these `chances`, and the target is where it was."""
        whole = merged(plane)
        for number in range(len(self.blocks)):
            block, factor = self.blocks[number], share * chances[number] / self.shares[number]
            block.scale(plane, 1 - share)
            for at in range(block.first, block.last):
                plane[at].absorb(whole, factor * self.prior[at])
