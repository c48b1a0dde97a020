"""A journal's timeline: the beam, the beliefs and the reinitializations."""

import itertools
import time
from collections import Counter, deque
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from beamsched_daemon import Scheduler
from beamsched_daemon.journal.playback import Input, follow
from beamsched_daemon.service.reports.explaining import describe_models
from beamsched_protocol import Decision, Measurement
from beamsched_protocol.messages.wire import unpack_decision
from beamsched_protocol.scenario import Array

from ..replay.journals import read_journal
from ..terminal import clock_time
from .canvas import canvas, colour, label

_MOST_ROWS = 40
_MOST_BELIEFS = 4
_MOST_STATES_NAMED, _CLOCK_TICKS = 8, 6


class _Moment(NamedTuple):
    """A decision, and what came in since the one before. `measured` says for each target if it was missed."""

    cycle: int
    time: float
    beam: list[str]
    measured: dict[str, bool]
    reinitialized: bool
    beliefs: dict[str, Array]
    sensor: str | None


def _named(decision: Decision) -> list[str]:
    return decision.targets + [update.target for update in decision.updates]


def _most_watched(path: Path, cycles: int) -> tuple[list[str], int]:
    """Those of the last decisions, and how many decisions follow the first."""
    last: deque[list[str]] = deque(maxlen=cycles)
    total = 0
    for head, records in read_journal(path):
        if not last:
            last.append(_named(head.snapshot.decision))
        for record in records:
            if record.decision:
                last.append(_named(unpack_decision(record.decision)))
                total += 1
    counts = Counter(name for names in last for name in names)
    return [name for name, _ in counts.most_common(_MOST_BELIEFS)], total


def _moments(path: Path, cycles: int) -> tuple[list[_Moment], dict[str, tuple[str, list[str]]]]:
    """The last decisions, and what each watched belief is over. Two passes keep memory small."""
    watched, total = _most_watched(path, cycles)
    left = total
    moments: list[_Moment] = []
    meanings: dict[str, tuple[str, list[str]]] = {}
    measured: dict[str, bool] = {}
    is_first, reinitialized = True, False

    def note(scheduler: Scheduler, decision: Decision, at: float) -> None:
        if left >= cycles or len(moments) >= cycles:
            return
        # Each of several sensors counts its own cycles, so there the decisions are numbered as they came.
        beliefs, number = {}, total - left if scheduler.view.has_several else decision.cycle
        for one in scheduler.view.rows(watched, at):
            beliefs[name := one.target] = np.array(one.belief)
            if name not in meanings:
                model = describe_models(scheduler.tables)["models"][one.model]
                what = "mode" if decision.looks is not None else "state"
                what = "range, km" if model["in_km"] and model["states"][0][:1].isdigit() else what
                meanings[name] = what, model["states"]
        moments.append(
            _Moment(number, at, decision.targets, measured, reinitialized, beliefs, decision.sensor)
        )

    for head, records in read_journal(path):
        scheduler = head.scheduler()
        if is_first:
            note(scheduler, scheduler.decision, head.time)
            is_first, measured = False, {}
        for record in records:
            if isinstance(content := follow(scheduler, record, head.rules), Input):
                reinitialized |= content.topic == b"reinit"
                if isinstance(content.message, Measurement):
                    measured[content.message.target] = content.message.missed
            if record.decision:
                left -= 1
                note(scheduler, scheduler.decisions[unpack_decision(record.decision).sensor], record.time)
                measured, reinitialized = {}, False
    return moments, meanings


def _draw_beam(axes: Any, moments: list[_Moment], first: int, rows: list[str]) -> None:
    """A measurement is drawn at the cycle that it ended."""
    for row, name in enumerate(rows):
        bars = [(at - 0.5, 1) for at, moment in enumerate(moments, first) if name in moment.beam]
        axes.broken_barh(bars, (row - 0.4, 0.8), color=colour(0), linewidth=0.3, label="chosen")
    marks: dict[str, list[tuple[int, int]]] = {"measured, not chosen": [], "missed": []}
    for at, (before, moment) in enumerate(itertools.pairwise(moments), first):
        for name, is_miss in moment.measured.items():
            if name in rows and (is_miss or name not in before.beam):
                marks["missed" if is_miss else "measured, not chosen"].append((at, rows.index(name)))
    for (what, places), marker, ink in zip(marks.items(), "ox", (colour(2), colour(1)), strict=True):
        if places:
            axes.scatter(*zip(*places, strict=True), 12, ink, marker, label=what)
    axes.set_yticks(range(len(rows)), map(label, rows))
    axes.set_ylim(max(len(rows), 1) - 0.5, -0.5)


def _draw_belief(axes: Any, beliefs: list[Any], span: tuple[float, float], states: list[str]) -> Any:
    size = max(map(len, beliefs))
    image = np.full((size, len(beliefs)), np.nan)
    for at, belief in enumerate(beliefs):
        image[: len(belief), at] = belief
    every = -(-len(states) // _MOST_STATES_NAMED)
    axes.set_yticks(range(0, len(states), every), map(label, states[::every]), fontsize=7)
    extent = (*span, -0.5, size - 0.5)
    return axes.imshow(
        image, "Blues", aspect="auto", vmin=0, vmax=1, origin="lower", extent=extent, interpolation="nearest"
    )


def _label_times(axes: Any, moments: list[_Moment], first: int) -> None:
    places = sorted(set(np.linspace(0, len(moments) - 1, _CLOCK_TICKS).round().astype(int).tolist()))
    is_brief = moments[-1].time - moments[0].time < 2 * _CLOCK_TICKS

    def text(moment: _Moment) -> str:
        fraction = f".{int(moment.time % 1 * 1000):03}" if is_brief else ""
        return f"{moment.cycle:,}\n{time.strftime('%H:%M:%S', time.gmtime(moment.time))}{fraction}"

    axes.set_xticks([first + at for at in places], [text(moments[at]) for at in places])
    unit = "cycle" if moments[0].sensor is None else "decision of any sensor"
    axes.set_xlabel(f"{unit}, and the host's time from {clock_time(moments[0].time)}")


def plot_journal(journal: Path, cycles: int, path: Path) -> None:
    moments, meanings = _moments(journal, cycles)
    counts = Counter(name for moment in moments for name in (*moment.beam, *moment.measured))
    rows = sorted(name for name, _ in counts.most_common(_MOST_ROWS))
    first = moments[-1].cycle - len(moments) + 1
    span = (first - 0.5, moments[-1].cycle + 0.5)
    heights = [0.6 + 0.17 * max(len(rows), 3)] + [1.0] * len(meanings)
    with canvas(path, 10, sum(heights) + 1.1) as figure:
        beam, *panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        _draw_beam(beam, moments, first, rows)
        for axes, (name, (what, states)) in zip(panels, sorted(meanings.items()), strict=True):
            drawn = _draw_belief(axes, [moment.beliefs.get(name, ()) for moment in moments], span, states)
            axes.set_ylabel(f"{label(name)}\n{what}")
        if panels:
            figure.colorbar(drawn, ax=panels, label="belief", pad=0.01, aspect=30)
        resets = [at - 0.5 for at, moment in enumerate(moments, first) if moment.reinitialized]
        for axes in (beam, *panels) if resets else ():
            axes.vlines(
                resets, 0, 1, colour(3), linewidth=1, transform=axes.get_xaxis_transform(), label="SPI report"
            )
        handles = dict(zip(*reversed(beam.get_legend_handles_labels()), strict=True))
        beam.legend(handles.values(), handles, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4)
        shown = f" ({len(rows)} of {len(counts)} targets)" if len(rows) < len(counts) else ""
        beam.set_title(f"The beam and the beliefs{shown}", loc="left")
        beam.set_xlim(span)
        _label_times((beam, *panels)[-1], moments, first)
