"""A journal's timeline: the beam, the beliefs and the reinitializations."""

from collections import Counter, deque
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamsched_daemon.journal.playback import Input, follow
from beamsched_protocol.messages.wire import unpack_decision
from beamsched_protocol.scenario import Array

from ..replay.journals import read_journal
from .canvas import canvas, colour, label

_MOST_ROWS = 40
_MOST_BELIEFS = 4


class _Moment(NamedTuple):
    cycle: int
    beam: list[str]
    reinitialized: bool
    beliefs: dict[str, Array]


def _moments(path: Path, cycles: int) -> list[_Moment]:
    """The last decisions. A first pass finds them and the most watched targets, so memory stays small."""
    last: deque[list[str]] = deque(maxlen=cycles)
    total = 0
    for head, records in read_journal(path):
        if not last:
            last.append(head.snapshot.decision.targets)
        for record in records:
            if record.decision:
                last.append(unpack_decision(record.decision).targets)
                total += 1
    watched = [name for name, _ in Counter(name for beam in last for name in beam).most_common(_MOST_BELIEFS)]
    moments: list[_Moment] = []
    left, reinitialized = total, False

    def note() -> None:
        if left < cycles and len(moments) < cycles:
            beliefs = {found.target: np.array(found.belief) for found in scheduler.estimates(watched)}
            moments.append(
                _Moment(scheduler.decision.cycle, scheduler.decision.targets, reinitialized, beliefs)
            )

    for head, records in read_journal(path):
        scheduler = head.scheduler()
        if not moments and left == total:
            note()
        for record in records:
            content = follow(scheduler, record)
            reinitialized |= isinstance(content, Input) and content.topic == b"reinit"
            if record.decision:
                left -= 1
                note()
                reinitialized = False
    return moments


def plot_journal(journal: Path, cycles: int, path: Path) -> None:
    moments = _moments(journal, cycles)
    looks = Counter(name for moment in moments for name in moment.beam)
    rows = sorted(name for name, _ in looks.most_common(_MOST_ROWS))
    watched = sorted({name for moment in moments for name in moment.beliefs})
    first = moments[-1].cycle - len(moments) + 1
    span = (first - 0.5, moments[-1].cycle + 0.5)
    heights = [0.6 + 0.17 * max(len(rows), 3)] + [1.0] * len(watched)
    with canvas(path, 10, sum(heights) + 0.8) as figure:
        beam, *panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        for row, name in enumerate(rows):
            bars = [(at - 0.5, 1) for at, moment in enumerate(moments, first) if name in moment.beam]
            beam.broken_barh(bars, (row - 0.4, 0.8), color=colour(0), linewidth=0.3)
        beam.set_yticks(range(len(rows)), map(label, rows))
        beam.set(xlim=span, ylim=(max(len(rows), 1) - 0.5, -0.5))
        shown = f" (the {len(rows)} most watched of {len(looks)})" if len(rows) < len(looks) else ""
        beam.set_title(f"Where the beam pointed{shown}, and what was believed", loc="left")
        for axes, name in zip(panels, watched, strict=True):
            size = max(len(moment.beliefs.get(name, ())) for moment in moments)
            image = np.full((size, len(moments)), np.nan)
            for at, moment in enumerate(moments):
                belief = moment.beliefs.get(name, ())
                image[: len(belief), at] = belief
            extent = (*span, -0.5, size - 0.5)
            drawn = axes.imshow(
                image,
                "Blues",
                aspect="auto",
                vmin=0,
                vmax=1,
                origin="lower",
                extent=extent,
                interpolation="nearest",
            )
            axes.set_ylabel(f"{label(name)}\nstate")
            axes.yaxis.get_major_locator().set_params(integer=True, nbins=4)
        if panels:
            figure.colorbar(drawn, ax=panels, label="belief", pad=0.01, aspect=30)
        resets = [at - 0.5 for at, moment in enumerate(moments, first) if moment.reinitialized]
        for axes in (beam, *panels) if resets else ():
            lines = axes.vlines(resets, 0, 1, colour(3), linewidth=1, transform=axes.get_xaxis_transform())
            if axes is beam:
                beam.legend([lines], ["SPI reinitialization"], loc="lower right", bbox_to_anchor=(1, 0.97))
        (beam, *panels)[-1].set_xlabel("cycle")
