"""The Gittins indices of 1,000 beliefs: one table of ours, beside one run of SARSOP for each belief."""

import re
import subprocess
import time
from pathlib import Path

import numpy as np

from beamsched_offline.solvers.exact import pomdp
from beamsched_offline.solvers.exact.forms import Action
from beamsched_offline.solvers.problem import Problem
from beamsched_offline.solvers.sampling import anywhere
from beamsched_protocol import Model, load_tables
from beamsched_protocol.scenario import Array

from .common import EXAMPLES, command, heading, row, scenario

_NAME, _BELIEFS, _TOLERANCE = "air-range-8", 1000, 1e-3
_PATIENCE = 60
# The last line of its progress table: seconds, trials, backups, and then the two bounds on the reward.
_PROGRESS = re.compile(r"^ *[\d.e+-]+ +\d+ +\d+ +([\d.e+-]+) +([\d.e+-]+) ", re.MULTILINE)


def restart_problem(problem: Problem, belief: Array) -> pomdp.Pomdp:
    """Look on, or look as if the belief were this one again. Its value there is the index.

    That is the restart form of Katehakis and Veinott (1987).
    """
    model, ones = problem.model, np.ones(problem.size)
    onward = Action(problem.cost, model.transition, model.observation)
    again = Action(
        ones * (belief @ problem.cost), np.outer(ones, belief @ model.transition), model.observation
    )
    return pomdp.Pomdp("The restart form.", problem.discount, [onward, again], belief)


def _bracket(program: Path, problem: Problem, belief: Array, folder: Path) -> tuple[float, float, float]:
    """The seconds of the process, and the bounds on the index as shares of its range."""
    (folder / "p.pomdp").write_text("\n".join(pomdp.lines(restart_problem(problem, belief))) + "\n")
    span = 1 / (1 - problem.discount)
    flags = ["p.pomdp", "--precision", str(_TOLERANCE * span), "--timeout", str(_PATIENCE)]
    start = time.perf_counter()
    printed = subprocess.check_output([program.resolve(), *flags], cwd=folder, text=True)
    seconds = time.perf_counter() - start
    least_reward, most_reward = map(float, _PROGRESS.findall(printed)[-1])
    return seconds, -most_reward / span, -least_reward / span


def run(folder: Path, program: Path) -> None:
    ((name, model),) = scenario(_NAME).models_of(Model).items()
    problem = Problem.of(model, scenario(_NAME).discount)
    beliefs = anywhere(problem, _BELIEFS, np.random.default_rng(12345))[:_BELIEFS]
    ours = command("solve", EXAMPLES / f"{_NAME}.toml", "-o", folder / "t")[0]
    start = time.perf_counter()
    indices = load_tables(folder / "t").indices[name].values(beliefs)
    ours += time.perf_counter() - start
    shares = (indices * (1 - problem.discount) - problem.least) / problem.span
    seconds, lower, upper = np.transpose([_bracket(program, problem, belief, folder) for belief in beliefs])
    heading(f"{len(beliefs):,} beliefs of {_NAME}, to {_TOLERANCE:g} of the range", "Figure", "Result")
    row("our solve with its bound, and the lookups", f"{ours:.1f} s")
    row("SARSOP, all beliefs", f"{seconds.sum():.1f} s, {seconds.sum() / ours:.0f} times ours")
    row("SARSOP, one belief: median and worst", f"{np.median(seconds):.3f} s and {seconds.max():.2f} s")
    row(
        "our index over its lower bound: least and most",
        f"{min(shares - lower):.1e} and {max(shares - lower):.1e}",
    )
    row("our index over its upper bound: most", f"{max(shares - upper):.1e}")
