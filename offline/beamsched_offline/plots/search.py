"""The true flights and the tracks that search showed, beside the policies' scores."""

from pathlib import Path

from ..recordings.flights import Flight
from ..studies.search.evaluate import Comparison
from .canvas import canvas, colour
from .scores import draw_scores

_TITLES = {"gospa_m": "GOSPA, in metres", "missed_m": "Of it: missed targets", "changes": "Changes of track"}


def plot_search(truth: list[Flight], found: Comparison, caption: str, path: Path) -> None:
    with canvas(path, 11.5, 7) as figure:
        panels = figure.subplot_mosaic([["sky", score] for score in _TITLES], width_ratios=[2.4, 1])
        sky = panels.pop("sky")
        for at, flight in enumerate(truth):
            sky.plot(*flight.places.T / 1e3, color="0.8", linewidth=4, label=None if at else "true flights")
        sky.plot(
            *found.shown.T / 1e3,
            ".",
            color=colour(0),
            markersize=1.5,
            label="confirmed tracks",
            rasterized=True,
        )
        sky.plot(0, 0, "^", color=colour(3), label="radar")
        sky.set(xlabel="km east", ylabel="km north", title="What the index found, with the first seed")
        sky.set_aspect("equal", "datalim")
        sky.legend(loc="upper left")
        for score, axes in panels.items():
            draw_scores(
                axes, found.results, score, _TITLES[score], "{:,.1f}" if score == "changes" else "{:,.0f}"
            )
            axes.invert_yaxis()
        figure.supxlabel(caption, fontsize=9)
