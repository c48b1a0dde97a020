"""How well the daemon's filter tells the classes apart, on tracks that they were not fitted to."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamsched_daemon.filters.classes import Classes
from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.sensors.plot import Plot
from beamsched_daemon.sensors.sensor import Sensor
from beamsched_protocol.errors import printable
from beamsched_protocol.scenario import Array, radar

from ...recordings.flights import Flight
from ..likelihood import PlotErrors
from .echoes import Budget
from .examples import Example, Examples
from .model import Fitted

# In seconds from a track's first plot. Where plots are further apart than the first, these are stretched.
_AGES = 5.0, 10.0, 20.0


class Verdict(NamedTuple):
    """Of one track: the number of its true class, and at each of `ages`, a row of the classes' chances."""

    truth: int
    ages: Array
    chances: Array

    def at(self, age: float) -> Array:
        return np.asarray(self.chances[np.searchsorted(self.ages, age + 1e-6) - 1])


def _plots(
    example: Example, flight: Flight, sensor: Sensor, errors: PlotErrors, budget: Budget | None
) -> Iterator[Plot]:
    track, speeds = example.track, np.hypot(*np.gradient(flight.places, flight.times, axis=0).T)
    echoes = np.full((len(flight.times), 2), np.nan)
    if budget:
        echoes = np.column_stack([budget.unit_echoes(track), budget.strengths(track)])
        echoes = echoes[np.searchsorted(track.times, flight.times)]
    for time, east, north, speed, unit_echo, strength in np.column_stack(
        [flight.times - flight.times[0], flight.places, speeds, echoes]
    ).tolist():
        plot = Plot(sensor, time, math.hypot(east, north), math.atan2(east, north))
        # A plot's errors lie along and across the beam, so that of time is shared between the two.
        late = (speed * errors.time) ** 2 / 2
        plot.widen(late, late + errors.position**2)
        if not math.isnan(strength):
            plot.unit_echo, plot.strength = unit_echo, strength
        yield plot


def verdicts(
    fitted: dict[str, Fitted], held_out: Examples, stated: radar.Sensor, budget: Budget | None
) -> Iterator[Verdict]:
    """On the longest unbroken part of each track. All get the same errors, lest those give the class away."""
    errors = PlotErrors(
        *np.sqrt(np.mean(np.square([one.errors for one in fitted.values()]), axis=0)).tolist()
    )
    classes = Classes({name: one.model for name, one in fitted.items()})
    sensor = Sensor(
        replace(stated, range_error=errors.position / 1e3, azimuth_error=math.degrees(errors.azimuth))
    )
    by = Filter(classes, budget is not None)
    for truth, name in enumerate(fitted):
        for example in held_out[name]:
            flight = max(example.flights, key=lambda one: len(one.times))
            first, *later = _plots(example, flight, sensor, errors, budget)
            posterior = by.begin(first, by.prior, [0.0, 0.0], 0.0)
            chances = [classes.chances(posterior.plane)]
            for plot in later:
                posterior = by.fuse(posterior, plot).posterior
                chances.append(classes.chances(posterior.plane))
            yield Verdict(truth, flight.times - flight.times[0], np.array(chances))


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]


class Separation:
    def __init__(self, names: list[str], found: list[Verdict], interval: float) -> None:
        self._names, self._found = [printable(name) for name in names], found
        self._ages = [age * math.ceil(interval / _AGES[0]) for age in _AGES]
        # A row for each true class, and a column for the likeliest one at the end.
        self.confusion = np.zeros((len(names), len(names)), int)
        for one in found:
            self.confusion[one.truth, one.chances[-1].argmax()] += 1

    @property
    def beats_guessing(self) -> bool:
        return bool(self.confusion.trace() > self.confusion.sum(axis=1).max())

    def _row(self, title: str, age: float, found: list[Verdict]) -> list[str]:
        truths, chances = np.array([one.truth for one in found]), np.array([one.at(age) for one in found])
        shares = (chances.argmax(axis=1) == truths, chances.max(axis=1), truths == 0)
        return [title, f"{len(found):,}", *(f"{share.mean():.0%}" for share in shares)]

    def lines(self) -> list[str]:
        """The first class is the commonest. A track counts at each age that it reaches."""
        rows = [["", "tracks", "right", "stated chance", f"always {self._names[0]}"]]
        for age in self._ages:
            if lasting := [one for one in self._found if one.ages[-1] >= age]:
                rows.append(self._row(f"after {age:g} s", age, lasting))
        rows.append(self._row("at the end", math.inf, self._found))
        table = [["", *(f"as {name}" for name in self._names)]]
        table += [
            [name, *map(str, row)] for name, row in zip(self._names, self.confusion.tolist(), strict=True)
        ]
        return [*_aligned(rows), "What each class was taken for at the end:", *_aligned(table)]
