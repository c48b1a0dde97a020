"""A model of a log of noisy symbols, by Baum-Welch."""

import logging
from typing import Any

import numpy as np

from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario import Array

from ..extras import need
from ..solvers.problem import IntArray
from .result import LEAST_CHANCE, Fit, FitOptions, held_out_line, rounded
from .split import Split

_STARTS = 5
_FEW_STEPS = 30


def _stacked(paths: list[IntArray]) -> tuple[IntArray, list[int]]:
    return np.concatenate(paths)[:, None], [len(path) for path in paths if len(path)]


def _start(size: int, symbols: int, rng: np.random.Generator | None) -> Any:
    """Slow states that each favour their own part of the symbols, shaken if there is a generator."""
    model = need("hmmlearn.hmm", "hmm").CategoricalHMM(
        size,
        startprob_prior=1.5,
        transmat_prior=1.05,
        emissionprob_prior=1.05,
        n_features=symbols,
        init_params="",
        implementation="scaling",
    )
    distance = np.abs(np.linspace(0, symbols - 1, size)[:, None] - np.arange(symbols))
    transition, observation = np.eye(size) * 3 * size + 1, 0.25 ** (distance * min(size / symbols, 1)) + 0.02
    if rng is not None:
        transition, observation = (
            rng.random(transition.shape) + np.eye(size),
            rng.random(observation.shape) ** 3 + 0.01,
        )
    model.startprob_ = np.full(size, 1 / size)
    model.transmat_, model.emissionprob_ = (
        m / m.sum(axis=1, keepdims=True) for m in (transition, observation)
    )
    return model


def _train(model: Any, paths: list[IntArray], rounds: int) -> float:
    data, lengths = _stacked(paths)
    model.monitor_.n_iter = model.n_iter = rounds
    model.monitor_.tol = model.tol = 2e-7 * len(data)
    return float(model.fit(data, lengths).score(data, lengths))


def fit_symbols(
    runs: list[tuple[str, Array]], names: list[str], step: float | None, options: FitOptions
) -> Fit:
    if options.edges or options.direction:
        raise BeamschedError("--edges and --direction are for ranges, and this log has symbols")
    # hmmlearn logs the tiny dips that its own priors cause.
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    paths = [(target, values.astype(np.intp)) for target, values in runs]
    split, whole = Split.of(paths), [path for _, path in paths]
    size, rng = options.states or max(len(names), 2), np.random.default_rng(options.seed)
    starts = [_start(size, len(names), rng if at else None) for at in range(_STARTS)]
    model = max(starts, key=lambda start: _train(start, split.training, 25))
    _train(model, split.training, 500)
    fit = Fit(step, [f"{sum(map(len, whole)):,} symbols, and {size} hidden states by Baum-Welch."])
    tested, lengths = _stacked(split.held_out)
    if len(tested):
        shares = np.bincount(np.concatenate(split.training), minlength=len(names)) + 0.5
        memoryless = np.log(shares / shares.sum())[tested].mean()
        ours = model.score(tested, lengths) / len(tested)
        fit.summary.append(held_out_line(ours, memoryless, len(tested), "symbols"))
    _train(model, whole, 200)

    order = np.argsort(model.emissionprob_ @ np.arange(len(names)))
    visits = model.predict_proba(*_stacked(whole)).sum(axis=0)[order]
    fit.warnings += [
        f"state {state} has little data, about {seen:.0f} steps: record more, or use fewer states"
        for state, seen in enumerate(visits)
        if seen < _FEW_STEPS
    ]
    for symbol in (np.bincount(np.concatenate(whole), minlength=len(names)) == 0).nonzero()[0]:
        fit.warnings.append(f"the symbol {symbol} never occurs, and symbols count from 0: check --states")
    if names != list(map(str, range(len(names)))):
        fit.keys.append(
            ("symbols", names, "The symbols in the log. States are in the order of those that they give.")
        )
    transition, observation = (
        rounded(np.maximum(matrix, LEAST_CHANCE))
        for matrix in (model.transmat_[np.ix_(order, order)], model.emissionprob_[order])
    )
    fit.keys += [
        ("positions", np.arange(size), "The log has no distances, so a state's position is its number."),
        ("prior", rounded(visits + 0.5), "The belief for a new target: the share of time in each state."),
        ("transition", transition, "From the row's state to the column's in one step."),
        ("observation", observation, "The symbol that a look reports in the row's state."),
    ]
    fit.add_costs(np.arange(size, dtype=float), options, np.round(np.linspace(options.threat, 1, size), 3))
    return fit
