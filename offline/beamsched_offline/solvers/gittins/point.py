"""The point-based solver for the Gittins index.

It first learns the rules worth following after each symbol, until fresh points show no more to gain.
One backup then gives the best rule at any belief, and the table is a small cover of those.
"""

import numpy as np
from numpy.random import Generator

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.identification import IdentificationTable
from beamsched_protocol.tables.indices import GittinsTable

from ..cover import greedy_cover
from ..problem import Deadline, Problem, Settings, Solution
from ..sampling import anywhere, reached, scattered
from .lattice import solve_on_lattice
from .rules import Continuations, at_rates

# Effort is bounded by counting arithmetic and not seconds, so that a solve always gives the same table.
_LEARNING_WORK = 1e12
_CHECKING_WORK = 8e11
_MOST_ROUNDS = 1000
# Under a time limit a sample is cut to fit, at about so many backups for each belief, but not below so many.
_BACKUPS_A_BELIEF, _FEWEST_BELIEFS = 8, 40

# The sample of each round: where it starts, how it grows, and what sets its largest size.
_FIRST_SAMPLE_EACH_STATE, _LARGEST_FIRST_SAMPLE = 64, 4000
_SLOW_GROWTH, _QUICK_GROWTH = 1.5, 4
_SAMPLE_WORTH_TAKING, _EFFORT_EACH_POINT = 1500, 6

# The new rules of each round and symbol: the fewest and most to allow, and the points that earn one.
_NEW_RULES, _POINTS_EACH_RULE = (24, 128), 40
# A rule must gain this share of the tolerance.
_LEAST_GAIN = 1 / 8
# A root's rate only places a point, so it may be this many times coarser than the error, and never finer.
_RATE_SLACK, _FINEST_RATE = 30, 0.01
# Polishing merges rules that differ by this many times less than the error.
_POLISH_FINER = 20

# Learning's share of the tolerance at the start and at most, and the work that would add all of it.
_LEARNING_SHARE, _WORK_EACH_SHARE = (0.25, 0.55), 5e11
_MOST_PROBES = 5000
# The probes are read again once the work has grown by this factor. What they moved is scaled up, to allow
# for what later doublings would still bring.
_WORK_BETWEEN_PROBES, _MOVEMENT_TO_COME = 1.7, 1.5


def gittins_table(problem: Problem, rules: Array) -> GittinsTable:
    """The table of these rules, in the user's units."""
    costs, durations = np.hsplit(rules, 2)
    factor, costs = 1 / (1 - problem.discount), problem.span * costs + problem.least * durations
    if problem.losses is None:
        return GittinsTable(factor, costs, durations)
    return IdentificationTable(factor, costs, durations, problem.span * problem.endings)


def _table_rates(problem: Problem, rules: Array, beliefs: Array) -> Array:
    costs, durations = np.hsplit(rules, 2)
    if problem.losses is None:
        return GittinsTable(1, costs, durations).values(beliefs)
    return IdentificationTable(1, costs, durations, problem.endings).values(beliefs)


def _effort(problem: Problem, tolerance: float) -> int:
    """How many fresh beliefs must agree before a stage is believed."""
    finer = max(1e-3 / tolerance, 1) ** 0.25
    return int(
        min((80 / (1 - problem.discount) + 20 * problem.size**4) * finer, 200_000, 3.2e6 / problem.size)
    )


class _Probes:
    """Fixed beliefs whose rates show how much a doubling of the work still gains, and where."""

    def __init__(
        self, problem: Problem, known: Continuations, count: int, goal: float, rng: Generator
    ) -> None:
        self.beliefs = anywhere(problem, count, rng)
        self.rates = known.best_rules(self.beliefs, self.beliefs @ problem.cost, goal / 4)[1]
        self.restless = self.beliefs
        self.work = known.work

    def movement(self, known: Continuations, goal: float) -> float:
        rates = known.best_rules(self.beliefs, self.rates, goal / 4)[1]
        moved = np.abs(self.rates - rates)
        self.restless = self.beliefs[np.argsort(-moved)[: len(moved) // 20]]
        self.rates, self.work = rates, known.work
        return float(moved.max())


def _affordable(count: int, known: Continuations, deadline: Deadline) -> int:
    return deadline.afford(count, _BACKUPS_A_BELIEF * known.seconds_a_point, _FEWEST_BELIEFS)


def _roots(
    problem: Problem, count: int, reached_before: Array, probes: _Probes | None, rng: Generator
) -> Array:
    """Scattered beliefs, of which a fifth go on from the last round and a fifth are probes that moved."""
    roots = scattered(problem.size, count, rng)
    roots[0::5] = rng.choice(reached_before, len(roots[0::5]))
    if probes:
        roots[1::5] = rng.choice(probes.restless, len(roots[1::5]))
    return roots


def _grow(
    problem: Problem, known: Continuations, roots: Array, tolerance: float, precision: float, rng: Generator
) -> tuple[Array, float]:
    """Add rules at z = (y, -nu y), for a belief y that some looks reach from a root x whose rate is nu.

    Returns those beliefs, and the error that the rules left before the new ones came.
    """
    successors, symbols = reached(problem, roots, rng)
    # A third are their own roots, and so lie on the boundary between going on and stopping.
    roots[::3] = successors[::3]
    rates = known.best_rules(roots, roots @ problem.cost, precision)[1]
    fewest, most = _NEW_RULES
    room = min(max(fewest, len(roots) // (_POINTS_EACH_RULE * problem.observation.shape[1])), most)
    return successors, known.grow(at_rates(successors, rates), symbols, _LEAST_GAIN * tolerance, room)


def _goal(tolerance: float, work: float) -> float:
    """The part of the tolerance that learning may use up. The dearer its rules prove, the larger it is."""
    least, most = _LEARNING_SHARE
    return tolerance * min(least + work / _WORK_EACH_SHARE, most)


def _learn(
    problem: Problem, tolerance: float, deadline: Deadline, rng: Generator
) -> tuple[Continuations, float]:
    """The rules to go on with, and an estimate of the error in rate that they leave.

    Each round adds rules where a backup gains most at fresh points, and then polishes them. The sample
    grows when a round brings no progress, and quickly once the goal is near. Learning ends when the largest
    sample shows no error over the goal, and nearly doubling the work has moved no probe by as much.
    """
    known, effort = Continuations(problem, tolerance), _effort(problem, tolerance)
    count = min(_FIRST_SAMPLE_EACH_STATE * problem.size, _LARGEST_FIRST_SAMPLE)
    largest = max(min(effort, _SAMPLE_WORTH_TAKING), effort // _EFFORT_EACH_POINT, count)
    probes, successors = None, np.eye(problem.size)
    least_error, moved = 1.0, 0.0
    for _ in range(_MOST_ROUNDS):
        roots = _roots(problem, _affordable(count, known, deadline), successors, probes, rng)
        precision = max(_RATE_SLACK * least_error, _FINEST_RATE)
        successors, error = _grow(problem, known, roots, tolerance, precision, rng)
        deadline.progress(f"learning: error {max(error, moved):.1e}, {len(known.rules)} rules")
        goal = _goal(tolerance, known.work)
        near_goal = error < 2 * goal
        if near_goal and probes is None:
            probes = _Probes(
                problem, known, _affordable(min(largest, _MOST_PROBES), known, deadline), goal, rng
            )
        elif error < goal and count == largest and probes and known.work > _WORK_BETWEEN_PROBES * probes.work:
            moved = _MOVEMENT_TO_COME * probes.movement(known, goal)
            if moved < goal:
                break
        if deadline.expired() or known.work > _LEARNING_WORK:
            break
        if near_goal or error > least_error:
            count = min(int(count * (_QUICK_GROWTH if near_goal else _SLOW_GROWTH)), largest)
        least_error = min(least_error, error)
        known.polish(max(tolerance / 2, error) / _POLISH_FINER, deadline)
    return known, max(error, moved)


def _serving(problem: Problem, rules: Array, beliefs: Array, limits: Array, most: int) -> Array:
    """A cover of the beliefs, each of which needs a rule with a rate under its limit."""
    candidates = rules[: min(len(rules) // 8 + 64, 2500)].T
    points, unlooked = at_rates(beliefs, limits), np.zeros(len(beliefs)) + problem.unlooked(beliefs)
    batches = [slice(at, at + 512) for at in range(0, len(points), 512)]
    serves = np.concatenate([points[rows] @ candidates <= unlooked[rows, None] for rows in batches])
    return rules[greedy_cover(serves, most)]


def _compact(
    problem: Problem, known: Continuations, allowed: float, most: int, deadline: Deadline, rng: Generator
) -> tuple[Array, float]:
    """A table that is within `allowed` of one backup on fresh beliefs, and the largest error seen there."""
    needed = _effort(problem, allowed)
    count = min(needed, 20_000, 320_000 // problem.size)
    beliefs = rng.permutation(anywhere(problem, _affordable(count // 3, known, deadline.share(0.5)), rng))
    rules, rates = known.best_rules(beliefs, beliefs @ problem.cost, allowed / 2)
    table = _serving(problem, rules, beliefs, rates + 0.6 * allowed, most)
    clean, worst, work = 0, 0.0, known.work + _CHECKING_WORK
    while clean < needed:
        if deadline.expired() and worst:
            break
        beliefs = anywhere(problem, _affordable(count, known, deadline), rng)
        present = _table_rates(problem, table, beliefs)
        rules, rates = known.best_rules(beliefs, present, allowed / 2)
        errors = present - rates
        known.work += count * len(table) * (40 + 2 * problem.size)
        worst, clean = max(worst, errors.max()), clean + count
        deadline.progress(f"compacting: error {errors.max():.1e}, {len(table)} vectors")
        if worst > allowed:
            if len(table) >= most or deadline.expired() or known.work > work:
                break
            clean, worst = 0, 0.0
        elif clean >= needed or deadline.expired() or known.work > work:
            break
        rows = np.argsort(-errors)[: (errors > 0.8 * allowed).sum()]
        if len(rows):
            added = _serving(
                problem, rules[rows], beliefs[rows], rates[rows] + 0.7 * allowed, most - len(table)
            )
            table = np.concatenate([table, added])
    return table, float(worst)


def solve_gittins(problem: Problem, settings: Settings, deadline: Deadline) -> Solution:
    tolerance, most = settings.goal, settings.max_vectors
    quick = solve_on_lattice(problem, tolerance) if problem.losses is None else None
    if quick is not None and len(quick[0]) <= most:
        return Solution(gittins_table(problem, quick[0]), Report("point", tolerance, error=quick[1]))
    rng = np.random.default_rng(settings.seed)
    known, floor = _learn(problem, tolerance, deadline.share(0.6), rng)
    allowed = max(0.9 * tolerance - floor, 0.4 * tolerance, floor - 0.2 * tolerance)
    rules, error = _compact(problem, known, allowed, most, deadline, rng)
    cause = "the solver's work limit was reached: raise --tolerance"
    if len(rules) >= most and error > allowed and not deadline.expired():
        cause = "the table is full: raise --max-vectors or --tolerance"
        # A cover that was cut short leaves holes, and a looser one that fits is better.
        looser = _compact(problem, known, (allowed * error) ** 0.5, most, deadline, rng)
        rules, error = min((rules, error), looser, key=lambda table: table[1])
    # A check that was cut short has not earned the tolerance, whatever it had seen so far.
    met = error + floor <= tolerance and not deadline.hurried
    report = Report("point", tolerance, met, error + floor, note=None if met else deadline.why_stopped(cause))
    return Solution(gittins_table(problem, rules), report)
