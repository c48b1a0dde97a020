"""The true flights and the tracks that search showed, beside the policies' scores."""

from pathlib import Path
from typing import Any

import numpy as np

from ..recordings.flights import Flight
from ..studies.search.evaluate import Comparison
from ..studies.search.suite import Suite
from .canvas import canvas, colour, label
from .scores import draw_scores

_TITLES = {"gospa_m": "GOSPA, in metres", "missed_m": "Of it: missed targets", "changes": "Changes of track"}
_CLASS_TITLES = {
    "gospa_m": "GOSPA by class, in metres",
    "label_s": "Median seconds to the right label",
    "false_labels_h": "False labels an hour",
}
_PATH_POINTS = 400
# The colours of classes leave out that of the sensors, for as long as they can.
_CLASS_COLOURS = (1, 0, 2, 4, 5, 6, 7, 3)


def _draw_sensors(sky: Any, suite: Suite) -> None:
    """Each is marked where it was at the end. Those in one place share a label."""
    times, names = np.linspace(0, suite.traffic.seconds, _PATH_POINTS), dict[tuple[float, ...], list[str]]()
    for at, platform in enumerate(suite.platforms.values()):
        path = np.array([platform.frame(time).origin[:2] for time in times.tolist()])
        sky.plot(*path.T / 1e3, color=colour(3), linewidth=1, label=None if at else "a platform's path")
    for name, sensor in suite.sensors.items():
        place = sensor.frame(suite.traffic.seconds).origin[:2] / 1e3
        names.setdefault(tuple(place.round(1).tolist()), []).append(name)
    sky.plot(
        *np.transpose(list(names)), "^", color=colour(3), label="radar" if "" in suite.sensors else "sensors"
    )
    for spot, together in names.items():
        sky.annotate(label(", ".join(together)), spot, (6, 4), textcoords="offset points", fontsize=9)


def _draw_tracks(sky: Any, truth: list[Flight], found: Comparison) -> None:
    for at, flight in enumerate(truth):
        sky.plot(*flight.places.T / 1e3, color="0.8", linewidth=4, label=None if at else "true flights")
    sky.plot(
        *found.shown.T / 1e3, ".", color=colour(0), markersize=1.5, label="confirmed tracks", rasterized=True
    )


def _draw_classes(sky: Any, truth: list[Flight], found: Comparison) -> None:
    """Pale bands are the truth and dots are the tracks, so a wrong label is a dot on another colour."""
    kinds = [flight.kind or "" for flight in truth]
    # The rarest class is drawn on top.
    for at, name in enumerate(
        sorted({*kinds, *filter(None, found.labels)}, key=lambda one: (kinds.count(one), one))
    ):
        style = {"color": colour(_CLASS_COLOURS[at]), "rasterized": True}
        for number, flight in enumerate(one for one in truth if one.kind == name):
            text = None if number else label(f"truly {name}")
            sky.plot(*flight.places.T / 1e3, linewidth=4, alpha=0.2, label=text, zorder=1, **style)
        shown = found.shown[[one == name for one in found.labels]]
        sky.plot(
            *shown.T / 1e3, ".", markersize=1.5, label=label(f"shown as {name}"), zorder=2 - at / 10, **style
        )


def plot_search(truth: list[Flight], found: Comparison, caption: str, path: Path) -> None:
    has_classes = "label_s" in found.results["index"]
    titles = _CLASS_TITLES if has_classes else _TITLES
    with canvas(path, 11.5, 7) as figure:
        panels = figure.subplot_mosaic([["sky", score] for score in titles], width_ratios=[2.4, 1])
        (_draw_classes if has_classes else _draw_tracks)(sky := panels.pop("sky"), truth, found)
        _draw_sensors(sky, found.suite)
        sky.set(xlabel="km east", ylabel="km north", title="What the index found, with the first seed")
        sky.set_aspect("equal", "datalim")
        sky.legend(loc="upper left")
        for score, axes in panels.items():
            draw_scores(
                axes,
                found.results,
                score,
                titles[score],
                "{:,.1f}" if score == "changes" or has_classes else "{:,.0f}",
            )
            axes.invert_yaxis()
        figure.supxlabel(caption, fontsize=9)
