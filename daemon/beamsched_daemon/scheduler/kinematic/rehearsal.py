"""Fusing the plots of a large sweep ahead of time, a few between two looks.

A sweep applies all at once, and its filters would keep the radar waiting. So the service first has each
result worked out on a copy of its track. The sweep then swaps those in, wherever the track has not changed
in between. Either way the result is the same.
"""

import itertools
from collections.abc import Iterator

from beamsched_protocol import Refused, Reinit

from ..state import Target
from .outlook import Forecast
from .seconds import Seconds
from .tracker import Rehearsed

_SLICE = 12


def rehearse(
    forecasts: dict[str, Forecast],
    default_model: str | None,
    targets: dict[str, Target],
    time: Seconds,
    reinit: Reinit,
    arrived: float,
) -> Iterator[None]:
    for one in forecasts.values():
        one.tracker.forget_rehearsal()
    time, entries = time.after(reinit, arrived), iter(reinit.targets.items())
    while some := list(itertools.islice(entries, _SLICE)):
        by_model: dict[Forecast, list[Rehearsed]] = {}
        for name, reset in some:
            known = targets.get(name)
            forecast = forecasts.get((default_model or "") if known is None else known.estimator.name)
            try:
                done = forecast and forecast.tracker.rehearse(name, known, reset, time)
            except Refused:
                return
            if forecast and done:
                by_model.setdefault(forecast, []).append(done)
        for one, results in by_model.items():
            tracks = [done.after.state for done in results]
            curves = one.curves(tracks, [one.first_price(track) for track in tracks])
            for done, prices in zip(results, curves, strict=True):
                done.prices = prices
        yield
