"""Figures 3 to 6."""

from pathlib import Path

from beamsched_protocol import Tables

from ..plots.canvas import canvas, colour
from ..plots.indices import draw_curves, draw_regions
from ..solvers.pool import solve
from ..solvers.problem import Settings
from .examples import example
from .tables import Table

_MODELS = ["m1", "m2", "m3"]
# One alpha from each of the six regions that the paper describes.
_REGIONS = (0.1, 0.3, 0.6, 0.75, 0.85, 0.96)


def _solved(name: str, alpha: float, index: str, earlier: Tables | None = None) -> Tables:
    return solve(example(name, alpha), Settings(index, bound=False), earlier=earlier)


def _costs(table: Table, path: Path) -> None:
    marks = {"optimal": "o-", "printed": "v-", "CM": "x:", "MAP": "+:", "periodic": "s-"}
    with canvas(path, 7.5, 4.5) as figure:
        axes = figure.subplots()
        for row in table.rows:
            if row.policy in marks:
                axes.plot(
                    table.alphas,
                    row.cost,
                    marks[row.policy],
                    label=row.policy,
                    fillstyle="none",
                    markersize=8,
                )
        axes.plot(table.alphas, table.rows[0].published, "k.--", label="optimal, as published")
        axes.set(xlabel="probability of detection, alpha", ylabel="discounted cost over 50 cycles")
        axes.set_title("Figure 3: the cost of each policy, two states")
        axes.legend()


def _curves(path: Path) -> None:
    with canvas(path, 11, 6.5) as figure:
        panels = figure.subplots(2, 3, sharex=True, sharey=True).flat
        latest: dict[str, Tables] = {}
        for axes, alpha in zip(panels, _REGIONS, strict=True):
            for index in ("gittins", "kronecker"):
                latest[index] = _solved("two-state", alpha, index, latest.get(index))
                draw_curves(axes, latest[index], _MODELS)
            for number, line in enumerate(axes.lines[3:]):
                line.set(color=colour(number), linestyle="--", linewidth=1)
            axes.set(title=f"alpha = {alpha}", ylabel="index")
            axes.get_legend().remove()
            axes.label_outer()
        figure.legend(axes.lines[:3], _MODELS, loc="outside right center")
        figure.suptitle("Figure 4: the true Gittins index (solid), and the printed recursion (dashed)")


def _chains(path: Path) -> None:
    with canvas(path, 10, 4) as figure:
        for axes, index in zip(figure.subplots(1, 2, sharey=True), ("cm", "map"), strict=True):
            draw_curves(axes, _solved("two-state", 1, index), _MODELS)
        figure.suptitle("Figure 5: the fully observed chains' indices (at the ends), as CM and MAP use them")


def _regions(path: Path) -> None:
    true, printed = (_solved("three-state", 0.7, index) for index in ("gittins", "kronecker"))
    with canvas(path, 12, 4.2) as figure:
        cases = (
            (true, False, "Lowest Gittins index: optimal"),
            (printed, False, "Lowest printed index"),
            (printed, True, "Highest printed index: the paper's caption"),
        )
        for axes, (tables, highest, title) in zip(figure.subplots(1, 3), cases, strict=True):
            draw_regions(axes, tables, _MODELS, highest)
            axes.set_title(title)
        figure.suptitle("Figure 6: the target to look at if all have the same belief, alpha = 0.7")


def draw_figures(first_table: Table, folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"figure-{number}.png" for number in (3, 4, 5, 6)]
    _costs(first_table, paths[0])
    for draw, path in zip((_curves, _chains, _regions), paths[1:], strict=True):
        draw(path)
    return paths
