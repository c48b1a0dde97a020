"""The policies' scores on a recording, side by side."""

from pathlib import Path
from typing import Any

from .canvas import canvas, colour

_TITLES = {
    "tracking_error": "Tracking error (lower is better)",
    "look_cost": "Look cost (lower is better)",
    "coverage": "Share of tracks looked at",
    "longest_gap": "Longest gap, in cycles",
}


def draw_scores(
    axes: Any, results: dict[str, dict[str, float]], score: str, title: str, form: str = "{:.3g}"
) -> None:
    bars = axes.barh(
        list(results),
        [scores[score] for scores in results.values()],
        xerr=[scores[f"{score}_stderr"] for scores in results.values()],
        color=[colour(0) if name == "index" else "#AAAAAA" for name in results],
    )
    axes.bar_label(bars, fmt=form, padding=3)
    axes.margins(x=0.2)
    axes.set_xlim(left=0)
    axes.set_title(title)


def plot_scores(results: dict[str, dict[str, float]], caption: str, path: Path) -> None:
    with canvas(path, 11, 3) as figure:
        panels = figure.subplots(1, len(_TITLES), sharey=True)
        for axes, (score, title) in zip(panels, _TITLES.items(), strict=True):
            draw_scores(axes, results, score, title)
        panels[0].invert_yaxis()
        figure.supxlabel(caption, fontsize=9)
