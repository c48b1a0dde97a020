"""Index curves, and decision regions on the triangle."""

from pathlib import Path
from typing import Any

import numpy as np

from beamsched_protocol import Model, Tables

from ..extras import need
from .canvas import canvas, colour, label

_HEIGHT = 3**0.5 / 2


def _state_names(model: Model) -> list[str]:
    return [label(name) for name in model.states or (f"state {state}" for state in range(model.size))]


def draw_curves(axes: Any, tables: Tables, names: list[str]) -> None:
    """Each index as the belief moves in a straight line from each state to the next."""
    models = [tables.scenario.models_of(Model)[name] for name in names]
    size = max(model.size for model in models)
    for name, model in zip(names, models, strict=True):
        place = np.linspace(0, model.size - 1, 200 * (model.size - 1) + 1)
        beliefs = np.maximum(1 - np.abs(place[:, None] - np.arange(model.size)), 0)
        axes.plot(1 - place if size == 2 else place, tables.indices[name].values(beliefs), label=label(name))
    axes.set_ylabel(f"{tables.kind} index (the lowest wins)")
    axes.set_xlabel(
        f"probability of {_state_names(models[0])[0]}"
        if size == 2
        else "state (in between, a mixture of the two neighbours)"
    )
    axes.legend()


def _triangle(axes: Any, tables: Tables, names: list[str]) -> tuple[Any, Any]:
    """Draws the frame. Returns each model's index on a raster, masked outside, and the raster's extent."""
    across, up = np.meshgrid(np.linspace(0, 1, 601), np.linspace(0, 1, 521))
    beliefs = np.stack([1 - across - up / 2, across - up / 2, up], axis=-1)
    inside = beliefs.min(axis=-1) >= 0
    values = np.ma.array(np.zeros((len(names), *inside.shape)), mask=True)
    for layer, name in zip(values, names, strict=True):
        layer[inside] = tables.indices[name].values(beliefs[inside])
    axes.plot([0, 1, 0.5, 0], [0, 0, _HEIGHT, 0], color="black", linewidth=1.2)
    corners = ((0, -0.05), (1, -0.05), (0.5, _HEIGHT + 0.03))
    for corner, name in zip(corners, _state_names(tables.scenario.models_of(Model)[names[0]]), strict=True):
        axes.text(*corner, name, ha="center")
    axes.set(xlim=(-0.08, 1.08), ylim=(-0.08, _HEIGHT + 0.08), aspect="equal")
    axes.axis("off")
    return values, (0, 1, 0, _HEIGHT)


def draw_regions(axes: Any, tables: Tables, names: list[str], highest: bool = False) -> None:
    values, extent = _triangle(axes, tables, names)
    winner = np.ma.array((-values if highest else values).argmin(axis=0), mask=values.mask[0])
    colours = [colour(number) for number in range(len(names))]
    shades = need("matplotlib.colors", "plot").ListedColormap(colours)
    axes.imshow(winner, shades, vmin=-0.5, vmax=len(names) - 0.5, origin="lower", extent=extent)
    for name, shade in zip(names, colours, strict=True):
        axes.fill([], [], color=shade, label=label(name))
    axes.legend(loc="upper right")
    axes.set_title("The model that is looked at, if all have this belief")


def _draw_surface(figure: Any, axes: Any, tables: Tables, name: str) -> None:
    (values,), extent = _triangle(axes, tables, [name])
    figure.colorbar(axes.contourf(values, 12, extent=extent, cmap="viridis"), ax=axes, shrink=0.7)
    axes.set_title(f"The {tables.kind} index of {label(name)}")


def plot_tables(tables: Tables, names: list[str], path: Path) -> None:
    if any(tables.scenario.models_of(Model)[name].size != 3 for name in names):
        with canvas(path, 7, 4.2) as figure:
            draw_curves(figure.subplots(), tables, names)
        return
    with canvas(path, 10, 4.2) as figure:
        left, right = figure.subplots(1, 2)
        draw_curves(left, tables, names)
        if len(names) > 1:
            draw_regions(right, tables, names)
        else:
            _draw_surface(figure, right, tables, names[0])
