"""The Whittle index of a target that moves while nobody looks."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.indices import WhittleTable

from ..problem import Deadline, Problem, Settings, Solution
from ..sampling import varied
from .examples import FEWEST_EXAMPLES, Examples
from .indexability import count_not_indexable
from .ladder import USUAL_PRICES, Ladder, gain_unit, highest_price, prices_up_to
from .motion import Motion
from .plans import Plans
from .thinning import sides
from .tuning import as_table, tuned

# The tolerance for which the sizes below were chosen, and how many times finer they may be made for.
_USUAL_TOLERANCE, _MOST_REFINEMENT = 1e-2, 16
# The share of the tolerance that the plans at each price may lose.
_LADDER_SHARE = 0.2
# The vectors of one side at one price: so many for each state, and at most. They cost the daemon time.
_VECTORS_EACH_STATE, _MOST_VECTORS = 8, 28
# With up to so many states few vectors are needed, so there is room for so many times the prices.
_FEW_STATES, _MORE_PRICES = 4, 2
# A small model is sampled as if it had the first number of states. Beyond the second, each belief costs so
# much that fewer are taken.
_SAMPLED_SIZES = (8, 16)
# For each state: the beliefs that plans are made for, those that the table is fitted to, and its steps.
_PLANNED, _FITTED, _STEPS = 60, 2400, 70
_PLANNED_EACH_SYMBOL = 8
# The beliefs that each price's first vectors are chosen for, and the fresh ones that measure the table.
_NEAR_A_TIE, _FRESH = 900, 1500
# The share of the beliefs that come from no track. They are the hardest to fit.
_SCATTERED_FITTED, _SCATTERED_FRESH = 0.7, 1 / 3
# For the first vectors, a smaller scale brings a belief nearer to a tie by this power.
_FAVOUR = 0.25
# So many times, a third more beliefs are added around those with the largest errors, by this spread.
_ROUNDS, _SPREAD = 2, 0.8
# One belief in so many that is far from a tie joins those near one, so that the sign is right there too.
_FAR_EVERY, _FAR_BOOST = 30, 20
# However short the time, plans are made for so many beliefs.
_FEWEST_PLANNED = 48
# About what one belief takes, for each entry of the observation matrix.
_SECONDS_A_PRODUCT = 2e-7


class _Effort(NamedTuple):
    prices: int
    vectors: int
    planned: int
    fitted: int
    steps: int
    near: int
    fresh: int

    @classmethod
    def of(cls, problem: Problem, settings: Settings) -> "_Effort":
        (size, symbols), (least, most) = problem.observation.shape, _SAMPLED_SIZES
        finer = min(max(_USUAL_TOLERANCE / settings.goal, 1), _MOST_REFINEMENT) ** 0.5
        prices = math.ceil(USUAL_PRICES * finer**0.5) * (_MORE_PRICES if size <= _FEW_STATES else 1)
        wanted = int(min(_MOST_VECTORS, _VECTORS_EACH_STATE * size) * finer**1.5)
        scale = min(most / size, 1)
        states = min(size, most) * scale * finer
        return cls(
            prices,
            max(min(wanted, settings.max_vectors // (2 * prices)), 1),
            max(int(_PLANNED * max(states, least * scale)), _PLANNED_EACH_SYMBOL * symbols),
            int(_FITTED * states),
            int(_STEPS * min(size, most) * finer**2),
            int(_NEAR_A_TIE * finer * scale**0.5),
            int(_FRESH * scale),
        )


def _first_vectors(
    ladder: Ladder, known: Examples, effort: _Effort, rng: Generator, deadline: Deadline
) -> Array:
    """True vectors, by plan, side, price and state."""
    prices, count = ladder.prices, len(known.indices)
    rungs = np.interp(known.indices, prices, range(len(prices)))
    luck = rng.uniform(0.5, 1, count) ** 2 / np.where(np.arange(count) % _FAR_EVERY, 1, _FAR_BOOST)
    luck *= (known.scales / prices[-1]) ** _FAVOUR

    def at(rung: int) -> tuple[Array, Array]:
        near = FEWEST_EXAMPLES if deadline.expired() else effort.near
        rows = np.sort(np.argsort(np.maximum(np.abs(rungs - rung), 1) * luck)[:near])
        plans = ladder.rungs[rung]
        return sides(
            plans, known.beliefs[rows], gain_unit(plans, plans.price, prices[-1]) / 2, effort.vectors
        )

    return np.array([at(rung) for rung in range(len(prices))]).transpose(2, 1, 0, 3)


def _fitted(
    ladder: Ladder, is_indexable: bool, effort: _Effort, rng: Generator, deadline: Deadline
) -> WhittleTable:
    known, prices = Examples(ladder, is_indexable), ladder.prices
    known.add(ladder.motion.anywhere(effort.fitted, rng, _SCATTERED_FITTED), deadline.share(0.25))
    known.add(ladder.motion.tracked(effort.fitted // 2, rng), deadline.share(0.15), are_tracked=True)
    vectors = _first_vectors(ladder, known, effort, rng, deadline.share(0.5))
    for _ in range(_ROUNDS):
        steps = effort.steps // (2 * _ROUNDS)
        vectors = tuned(prices, vectors, known, steps, rng, deadline.share(0.25))
        if deadline.expired():
            break
        weights = (known.errors(as_table(prices, vectors)) * known.scales / prices[-1]) ** 3 + 1e-100
        worst = rng.choice(known.beliefs, effort.fitted // 3, p=weights / weights.sum())
        known.add(varied(worst, _SPREAD, rng), deadline.share(0.25))
    return as_table(
        prices,
        tuned(prices, vectors, known, effort.steps // 2, rng, deadline),
    )


def solve_whittle(problem: Problem, settings: Settings, deadline: Deadline) -> Solution:
    """The price p at which the two sides tie, in

        V(x) = e(x) + min(p + beta sum_m V(D_m x), beta V(A'x)),   e(x) = min_e sum_s x_s L[s, e]

    The equation is solved at a ladder of prices, and a table is fitted to the ties. Its error is measured
    against the plans themselves, on beliefs that it was not fitted to.
    """
    motion, tolerance, rng = Motion(problem), settings.goal, np.random.default_rng(settings.seed)
    effort = _Effort.of(problem, settings)
    seconds_each = _SECONDS_A_PRODUCT * problem.observation.size
    plans = Plans(motion, deadline.afford(effort.planned, seconds_each, _FEWEST_PLANNED), rng)
    fresh = motion.anywhere(effort.fresh, rng, _SCATTERED_FRESH)
    fresh = fresh[: deadline.share(0.1).afford(len(fresh), seconds_each, FEWEST_EXAMPLES)]
    prices = prices_up_to(highest_price(plans, fresh, rng, deadline.share(0.2)), effort.prices)
    ladder = Ladder(plans, prices, _LADDER_SHARE * tolerance, deadline.share(0.4))
    flips = 0
    if not deadline.hurried:
        flips = count_not_indexable(ladder, fresh, effort.planned, tolerance, rng, deadline.share(0.3))
    is_checked = not deadline.hurried
    unseen = Examples(ladder, not flips)
    unseen.add(fresh, deadline.share(0.1))
    table = _fitted(ladder, not flips, effort, rng, deadline)

    errors = unseen.errors(table)
    error = float(np.sqrt(np.mean(errors**2)))
    met = error <= tolerance and not deadline.hurried
    notes = [] if met else [deadline.why_stopped("the table is full: raise --max-vectors or --tolerance")]
    if flips:
        notes.append(
            f"not indexable: at {flips:,} beliefs a look is worth a higher price but not a lower one"
        )
    notes.append(f"the error is a root mean square, and at the worst belief it was {errors.max():.1e}")
    report = Report(
        "point",
        tolerance,
        met,
        error,
        checked_on=f"{len(errors):,} beliefs at {len(prices)} prices",
        indexable=not flips if is_checked else None,
        note="; ".join(notes),
    )
    return Solution(table, report)
