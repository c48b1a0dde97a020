"""A model of recorded ranges: cells, counted transitions, and a sensor with a stated error."""

import itertools

import numpy as np
from scipy.special import ndtr

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show
from beamsched_protocol.limits import MAX_STATES
from beamsched_protocol.scenario import Array

from ..solvers.problem import IntArray
from .result import LEAST_CHANCE, Fit, FitOptions, held_out_line, rounded
from .split import Split

_FEW_STEPS = 30
# A heading is the sign of the change of range over this many steps, which a stale position does not hide.
_HEADING_STEPS = 3


def choose_edges(ranges: Array, cells: int) -> Array:
    """Cells that widen in proportion to range, as near targets matter most and errors grow with range."""
    low, high = np.quantile(ranges, [0.01, 0.995])
    if not high > low * (1 + 1e-6):
        raise BeamschedError("the ranges are all alike, so there are no cells to make: give --edges")
    exact = np.geomspace(max(low, high / 30), high, cells + 1)[1:-1]
    for digits in range(3, 12):
        edges = np.array([float(f"{edge:.{digits}g}") for edge in exact])
        if (np.abs(edges - exact) < np.diff(exact, prepend=max(low, high / 30)) / 10).all():
            break
    return edges


def _sensor(edges: Array, spots: Array, error: str) -> Array:
    """Normal errors of range, around some spots in each cell."""
    try:
        size = float(error.strip().lower().removesuffix("%").removesuffix("km"))
    except ValueError:
        size = -1
    if not 0 <= size < 1e9:
        raise BeamschedError(f"--sensor-error is in km, as in 2.5, or a share, as in 10%, not {show(error)}")
    sigma = (np.abs(spots) * size / 100 if error.strip().endswith("%") else np.full_like(spots, size)) + 1e-12
    below = ndtr((edges - spots[..., None]) / sigma[..., None]).mean(axis=1)
    chances = np.diff(below, prepend=0, append=1)
    # Leaving out the far tails makes the matrix banded, which solves much faster.
    return rounded(np.where(chances < 2e-3, 0, chances))


def _spots(edges: Array, ranges: Array, cells: IntArray) -> Array:
    """Ranges that stand for each cell: quantiles of its data, or evenly spread if it has little."""
    shares = np.linspace(0, 1, 41)[1::2]
    width = np.diff(edges)[-1] if len(edges) > 1 else abs(edges[0])
    bounds = np.concatenate([[min(edges[0] / 2, edges[0] - 1e-3)], edges, [edges[-1] + width + 1e-3]])
    return np.array(
        [
            np.quantile(inside, shares)
            if len(inside := ranges[cells == cell]) >= _FEW_STEPS
            else bounds[cell] + shares * (bounds[cell + 1] - bounds[cell])
            for cell in range(len(edges) + 1)
        ]
    )


def _opening(ranges: Array) -> IntArray:
    """1 where the range has lately risen, and 0 where it has fallen."""
    ends = np.minimum(np.maximum(np.arange(len(ranges)), _HEADING_STEPS), len(ranges) - 1)
    return np.asarray(ranges[ends] > ranges[np.maximum(ends - _HEADING_STEPS, 0)], np.intp)


def _counts(paths: list[IntArray], size: int) -> Array:
    pairs = np.concatenate([path[:-1] * size + path[1:] for path in paths])
    return np.bincount(pairs, minlength=size * size).reshape(size, size).astype(float)


def _smoothed(counts: Array, cells: IntArray) -> Array:
    """Half a count for staying or for the next cell, and a hundredth of that for each cell further."""
    distance = np.abs(cells[:, None] - cells)
    counts = counts + 0.5 * 0.01 ** np.maximum(distance - 1, 0) * (cells[-1] + 1) / len(cells)
    return rounded(np.maximum(counts / counts.sum(axis=1, keepdims=True), LEAST_CHANCE))


def _held_out(split: Split[IntArray], cells: IntArray) -> str:
    """The chance of each next cell, so that models with and without a heading can be compared."""
    trained, tested = _counts(split.training, len(cells)), _counts(split.held_out, len(cells))
    by_cell = cells[:, None] == np.arange(cells[-1] + 1)
    tested, memoryless = tested @ by_cell, trained.sum(axis=0) @ by_cell + 0.5
    if not tested.sum():
        return "There is too little data to hold any out."
    ours = (tested * np.log(_smoothed(trained, cells) @ by_cell)).sum() / tested.sum()
    theirs = tested.sum(axis=0) @ np.log(memoryless / memoryless.sum()) / tested.sum()
    return held_out_line(ours, theirs, round(tested.sum()), "steps")


def fit_ranges(runs: list[tuple[str, Array]], step: float | None, options: FitOptions) -> Fit:
    ranges = np.concatenate([values for _, values in runs])
    edges = np.array(options.edges) if options.edges else choose_edges(ranges, options.states or 8)
    count, headings = len(edges) + 1, 1 + options.direction
    if count * headings > MAX_STATES:
        raise BeamschedError(f"{count * headings} states are over the limit of {MAX_STATES}")
    cells = np.repeat(np.arange(count), headings)
    paths = [
        (
            target,
            edges.searchsorted(values, "right") * headings + (_opening(values) if options.direction else 0),
        )
        for target, values in runs
    ]
    counts = _counts([path for _, path in paths], len(cells))
    spots = _spots(edges, ranges, edges.searchsorted(ranges, "right"))
    digits = max(2 - int(np.floor(np.log10(np.diff(spots.mean(axis=1)).min() + 1e-9))), 0)
    positions = np.round(spots.mean(axis=1), digits)[cells]
    spans = [f"under {edges[0]:g}", *(f"{a:g} to {b:g}" for a, b in itertools.pairwise(edges))]
    spans.append(f"from {edges[-1]:g}")

    fit = Fit(step, [f"{round(counts.sum()):,} transitions in {count} range cells."])
    fit.summary.append(_held_out(Split.of(paths), cells))
    for cell, seen in enumerate(np.bincount(cells, counts.sum(axis=1))):
        if seen < _FEW_STEPS:
            fit.warnings.append(
                f"cell {cell} ({spans[cell]} km) has little data, {seen:.0f} transitions: "
                "record more, or use fewer cells"
            )
    if not counts[cells[:, None] != cells].any():
        fit.warnings.append("no target ever changes cell: record for longer, or use more cells")
    words = (" closing", " opening") if options.direction else ("",)
    fit.keys += [
        ("states", [f"{span} km{word}" for span in spans for word in words], "The states, from near to far."),
        ("edges", edges, "The boundaries between cells, in km."),
        ("positions", positions, "The mean recorded range in each state, in km."),
        (
            "prior",
            rounded(counts.sum(axis=1) + 0.5),
            "The belief for a new target: the share of time in each state.",
        ),
        (
            "transition",
            _smoothed(counts, cells),
            "From the row's state to the column's in one step: counted, and smoothed.",
        ),
        (
            "observation",
            _sensor(edges, spots, options.sensor_error)[cells],
            f"The cell that a look reports in each state, assuming a normal error of {options.sensor_error}.",
        ),
    ]
    threat = np.round(np.linspace(options.threat, 1, count), 3)[cells]
    fit.add_costs(positions, options, threat)
    if options.direction:
        loss = threat[:, None] * np.abs(cells[:, None] - np.arange(count))
        fit.keys.append(
            ("loss", loss, "Threat times the error in cells, for each estimated cell. It overrides threat.")
        )
    return fit
