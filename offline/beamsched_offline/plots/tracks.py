"""The tracks that were found, over all the plots of a recording."""

from pathlib import Path

import numpy as np

from ..tracking.finding import Found
from .canvas import canvas, colour, label

_MOST_NAMED = 30


def plot_tracks(found: Found, source: str, path: Path) -> None:
    places, is_free = found.plots.places() / 1e3, np.ones(len(found.plots), bool)
    with canvas(path, 9, 9) as figure:
        sky = figure.subplots()
        for number, (name, own) in enumerate(zip(found.names(), found.paths, strict=True)):
            is_free[own], line, ink = False, places[own], colour(number % 6)
            sky.plot(line.imag, line.real, ".-", color=ink, linewidth=0.8, markersize=2.5, rasterized=True)
            sky.plot(line[-1].imag, line[-1].real, "o", color=ink, markersize=5)
            if len(found.paths) <= _MOST_NAMED:
                sky.annotate(
                    name, (line[-1].imag, line[-1].real), (5, 4), textcoords="offset points", color=ink
                )
        sky.plot([], [], "o-", color=colour(0), markersize=5, label="a track, to its last plot")
        free = places[is_free]
        sky.plot(
            free.imag,
            free.real,
            ".",
            color="0.65",
            markersize=3,
            zorder=1,
            label="other plots",
            rasterized=True,
        )
        for number in range(len(found.sensors)):
            way = found.plots.origins[found.plots.sensors == number]
            sky.plot(way.imag, way.real, "k^-", linewidth=0.6, markevery=[-1], label="sensor" * (number == 0))
        title = f"{label(source)}: {len(found.paths):,} tracks among {len(places):,} plots"
        sky.set(xlabel="km east", ylabel="km north", title=title)
        sky.set_aspect("equal", "datalim")
        figure.legend(loc="outside lower center", ncols=3)
