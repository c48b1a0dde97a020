"""The tracks from above, coloured by how often the index looked at each, beside the policies' scores."""

from pathlib import Path

import numpy as np

from ..extras import need
from ..recordings.flights import Flight
from ..studies.steering.evaluate import summary
from ..studies.steering.radar import Score
from .canvas import canvas, colour
from .scores import draw_scores

_TITLES = {"error_m": "Weighted error, in metres", "lost": "Tracks lost", "looks": "Looks used"}


def plot_steering(truth: list[Flight], scores: dict[str, list[Score]], caption: str, path: Path) -> None:
    minutes = np.array([flight.times[-1] - flight.times[0] for flight in truth]) / 60
    rates = (
        np.mean([[score.looks[at] for at in range(len(truth))] for score in scores["index"]], axis=0)
        / minutes
    )
    order = rates.argsort()
    with canvas(path, 11.5, 7) as figure:
        panels = figure.subplot_mosaic([["sky", score] for score in _TITLES], width_ratios=[2.4, 1])
        sky = panels.pop("sky")
        lines = need("matplotlib.collections", "plot").LineCollection(
            [truth[at].places / 1e3 for at in order], array=rates[order], cmap="viridis_r", linewidths=1.6
        )
        sky.add_collection(lines)
        sky.plot(0, 0, "^", color=colour(3))
        sky.annotate(
            "radar",
            (0, 0),
            (6, -12),
            textcoords="offset points",
            color=colour(3),
            weight="bold",
            bbox={"facecolor": "white", "alpha": 0.7, "pad": 0, "linewidth": 0},
        )
        sky.set(xlabel="km east", ylabel="km north", title="How often the index looked at each track")
        sky.set_aspect("equal", "datalim")
        figure.colorbar(lines, ax=sky, label="looks a minute", shrink=0.7, pad=0.01)
        results = {name: summary(runs) for name, runs in scores.items()}
        for score, axes in panels.items():
            draw_scores(axes, results, score, _TITLES[score], "{:,.1f}" if score == "lost" else "{:,.0f}")
            axes.invert_yaxis()
        figure.supxlabel(caption, fontsize=9)
