"""The usual rules for a narrow beam, as index tables. So each has the same filter and the same search."""

import dataclasses
import math

from beamsched_daemon.filters.gaussian import Gaussian
from beamsched_daemon.scheduler.kinematic.prices import Terms
from beamsched_protocol import Tables
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import KinematicTable

# To the two-rate rule, a mode is a manoeuvre if it turns, or has more noise than this, in m^2/s^3.
_MANOEUVRE_NOISE = 10.0
_FASTER = 5


class Baseline(KinematicTable):
    """Its `rule` takes the place of the index's price. It keeps looking until the track is declared lost."""


class RoundRobin(Baseline):
    """The target whose last plot is oldest."""

    def rule(self, model: KinematicModel, terms: Terms, modes: list[Gaussian]) -> float:
        return terms.cycles


class TwoRate(Baseline):
    """Round robin, with five times the looks while the filter says that a target manoeuvres."""

    def rule(self, model: KinematicModel, terms: Terms, modes: list[Gaussian]) -> float:
        manoeuvring = sum(
            own.weight
            for own, mode in zip(modes, model.modes, strict=True)
            if mode.turn_rate or mode.noise > _MANOEUVRE_NOISE
        )
        return terms.cycles * (1 + (_FASTER - 1) * (manoeuvring > 0.5))


class VanKeuk(Baseline):
    """The target whose error of azimuth is the largest share of the beam."""

    def rule(self, model: KinematicModel, terms: Terms, modes: list[Gaussian]) -> float:
        return math.sqrt(terms.variance_across) / terms.half_beam


class Greedy(Baseline):
    """The look that takes the most from the threat times the variance of position."""

    def rule(self, model: KinematicModel, terms: Terms, modes: list[Gaussian]) -> float:
        return terms.threat * (terms.error**2 - terms.error_after**2)


BASELINES = {"round robin": RoundRobin, "two-rate": TwoRate, "van Keuk": VanKeuk, "greedy": Greedy}


def policies(tables: Tables) -> dict[str, Tables]:
    """The tables' own policy as `index`, and the baselines, which never rest."""
    found = {"index": tables}
    scenario = dataclasses.replace(tables.scenario, look_price=None, retire_cost=None)
    own = next(iter(tables.indices.values()))
    assert isinstance(own, KinematicTable)
    for name, rule in BASELINES.items():
        found[name] = Tables(scenario, dict.fromkeys(tables.indices, rule(1.0, own.ages)), tables.reports)
    return found
