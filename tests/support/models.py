"""Scenarios and tables for tests."""

import dataclasses
import fcntl
import functools
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

from beamsched_offline import Settings, solve
from beamsched_offline.paper.examples import example
from beamsched_protocol import load_scenario
from beamsched_protocol.scenario import parse_scenario, to_fields
from beamsched_protocol.tables import INDEX_TABLES

MARKOV_INDICES = [kind for kind, table in INDEX_TABLES.items() if table.model_kind == "markov"]
ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
# The variable that names the folder in which the workers of one run share their tables.
SOLVED_FOLDER = "BEAMSCHED_TEST_SOLVED"
RANGE_MODEL = {
    "transition": [[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0.1, 0.9]],
    "observation": [[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0.2, 0.8]],
    "cost": [1, 2, 5],
    "states": ["near", "middle", "far"],
    "symbols": ["low", "mid", "high"],
    "edges": [30, 90],
    "positions": [15, 55, 140],
    "threat": [3, 2, 1],
}


def scenario_path(name):
    paper = ROOT / "offline" / "beamsched_offline" / "paper" / f"{name}.toml"
    return paper if paper.exists() else ROOT / "examples" / "scenarios" / f"{name}.toml"


def recording(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the recording {name} belongs to others, and is not on this machine")
    return path


def one_model(model, discount=0.9, **keys):
    return parse_scenario({"discount": discount, "models": {"m": to_fields(model)}, **keys})


def quick_solve(scenario, index="gittins", **settings):
    return solve(scenario, Settings(index, **{"bound": False, **settings}))


def _solve(name, index):
    if name == "ranges":
        return quick_solve(one_model(RANGE_MODEL, default_model="m"), index)
    return quick_solve(load_scenario(scenario_path(name)), index)


@functools.cache
def solved(name, index="gittins"):
    """The first worker that needs them solves them for all."""
    if SOLVED_FOLDER not in os.environ:
        return _solve(name, index)
    with Path(os.environ[SOLVED_FOLDER], f"{name}-{index}").open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not file.seek(0, os.SEEK_END):
            file.write(pickle.dumps(_solve(name, index)))
        file.seek(0)
        return pickle.load(file)


def paper_tables(name, alpha, index="gittins"):
    return quick_solve(example(name, alpha), index, tolerance=1e-3 if index == "kronecker" else 2e-4)


def with_keys(tables, model=None, **keys):
    """The same indices under a changed scenario. `model` holds keys for every model."""
    fields = to_fields(tables.scenario) | keys
    for entry in fields["models"].values():
        entry.update(model or {})
    return dataclasses.replace(
        tables, scenario=parse_scenario({k: v for k, v in fields.items() if v is not None})
    )


def range_tables(count, index="gittins", model=None, **keys):
    """Targets t0, t1 and so on, at seeded beliefs."""
    beliefs = np.random.default_rng(count).dirichlet(np.ones(3), count).tolist()
    targets = [{"id": f"t{at}", "model": "m", "belief": belief} for at, belief in enumerate(beliefs)]
    return with_keys(solved("ranges", index), model, targets=targets, **keys)


def random_model(size, symbols, seed):
    rng = np.random.default_rng(seed)
    return {
        "transition": rng.dirichlet(np.ones(size), size).tolist(),
        "observation": rng.dirichlet(np.ones(symbols) / 2, size).tolist(),
        "cost": rng.uniform(0, 10, size).tolist(),
    }


def small_case(size, seed):
    """A scenario small enough for brute force, its model, and some beliefs."""
    scenario = one_model(random_model(size, 2, seed), 0.8)
    return scenario, scenario.models["m"], np.random.default_rng(seed).dirichlet([1] * size, 8)


def reference(name):
    tables = solved(name)
    for key, entries in json.loads((DATA / "reference" / f"{name}.json").read_text()).items():
        beliefs = np.array([entry["belief"] for entry in entries])
        lower, upper = (np.array([entry[side] for entry in entries]) for side in ("lower", "upper"))
        yield tables, key, beliefs / beliefs.sum(axis=1, keepdims=True), lower, upper
