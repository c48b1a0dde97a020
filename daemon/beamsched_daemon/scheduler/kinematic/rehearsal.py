"""Fusing the plots of a large sweep ahead of time, a few between two looks.

A sweep applies all at once, and its filters would keep the radar waiting. So the service first has each
result worked out on a copy of its track. The sweep then swaps those in, wherever the track has not changed
in between. Either way the result is the same.

A look in between does change a track. So those tracks are rehearsed again, in passes that grow shorter.
"""

from collections.abc import Iterator

from beamsched_protocol import Refused, Reinit, Reset

from ..state import Target
from ..time.continuous import ContinuousTime
from .index.prices import Pricing
from .tracker import Rehearsed, Tracker

_SLICE = 12
_MOST_PASSES = 4


def _rehearse_slice(
    entries: list[tuple[str, Reset]],
    forecasts: dict[str, Pricing],
    default_model: str | None,
    targets: dict[str, Target],
    time: ContinuousTime,
) -> dict[str, Tracker]:
    """Gives the tracker that keeps each rehearsal, by id."""
    by_model: dict[Pricing, dict[str, Rehearsed]] = {}
    for name, reset in entries:
        known = targets.get(name)
        forecast = forecasts.get((default_model or "") if known is None else known.estimator.name)
        if forecast and (done := forecast.tracker.rehearse(name, known, reset, time)):
            by_model.setdefault(forecast, {})[name] = done
    for one, results in by_model.items():
        tracks = [done.after.state for done in results.values()]
        curves = one.curves(tracks, [one.first_price(track) for track in tracks])
        for done, prices in zip(results.values(), curves, strict=True):
            done.prices = prices
    return {name: one.tracker for one, results in by_model.items() for name in results}


def rehearse(
    forecasts: dict[str, Pricing],
    default_model: str | None,
    targets: dict[str, Target],
    time: ContinuousTime,
    reinit: Reinit,
    arrived: float,
) -> Iterator[None]:
    for one in forecasts.values():
        one.tracker.forget_rehearsal()
    time, names = time.after(reinit, arrived), list(reinit.targets)
    for _ in range(_MOST_PASSES):
        keepers: dict[str, Tracker] = {}
        for at in range(0, len(names), _SLICE):
            entries = [(name, reinit.targets[name]) for name in names[at : at + _SLICE]]
            try:
                keepers |= _rehearse_slice(entries, forecasts, default_model, targets, time)
            except Refused:
                return
            yield
        names = [name for name, tracker in keepers.items() if name not in tracker.rehearsed]
        if len(names) <= _SLICE:
            return
