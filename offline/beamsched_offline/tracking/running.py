"""The daemon's scheduler, given a recording's looks. All that it is asked is which track took which plot.

Its limits and its constants suit a radar that watches aircraft. So it is given the recording in units in
which targets are as fast as those, and plots come as often.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from beamsched_daemon import Scheduler
from beamsched_protocol import Beam, Detection, Detections, Pose, Tables
from beamsched_protocol.scenario import Array, parse_scenario

from ..solvers.kinematic import solve_kinematic
from ..solvers.problem import Settings
from .plots import Indices, Plots
from .setting import Setting, angle_errors

_WAIT, _SPEED, _WIDEST_CUTOFF = 4.0, 200.0, 1e3
# A crowded look is cut into sectors of about so many plots.
_PLOTS_A_SECTOR, _MOST_SECTORS = 32, 64
# A sensor that moves by less than this share of its plots' range has them measured again from where it began.
# That is five times as quick as giving it a platform, with its map of the ground.
_AS_IF_STILL, _PLATFORM = 0.2, "own"


class _Feed:
    """One stretch of plots as the daemon's messages."""

    def __init__(self, plots: Plots, setting: Setting) -> None:
        self.second = _WAIT / setting.long_wait
        self.metre = _SPEED * _WAIT / max(setting.speed * setting.long_wait, setting.range_error)
        self._setting, self._times = setting, (plots.times - plots.times[0]) * self.second
        self._origins = (plots.origins - plots.origins[0]) * self.metre
        way = np.abs(self._origins).max() / self.metre
        self._moves = way > (0 if setting.rate_error else _AS_IF_STILL * np.median(plots.ranges))
        if way and not self._moves:
            beams = plots.ranges * np.exp(1j * np.radians(plots.azimuths)) + self._origins / self.metre
            plots = replace(plots, ranges=np.abs(beams), azimuths=np.angle(beams, True) % 360 % 360)
        errors = [
            np.degrees(angle_errors(angle or 0, setting.range_error, 1e3 * plots.ranges))
            for angle in (setting.azimuth_error, setting.elevation_error)
        ]
        elevations = plots.elevations * (1 if setting.elevation_error else math.nan)
        rates = plots.rates * (self.metre / self.second if setting.rate_error else math.nan)
        columns = plots.ranges * self.metre, plots.azimuths, elevations, rates, self._times, *errors
        self._rows, self._azimuths = np.column_stack([*columns, plots.identities]), plots.azimuths

    def tables(self) -> Tables:
        fields = self._setting.fields(self.metre, self.second)
        fields["search"]["cutoff"] = min(fields["search"]["cutoff"], _WIDEST_CUTOFF)
        if self._moves:
            carried = {"platform": _PLATFORM, "stabilised": True, "steered": False}
            fields["sensors"] = {_PLATFORM: fields.pop("sensor") | carried}
        return solve_kinematic(parse_scenario(fields), Settings())

    def _pose(self, time: float) -> Pose:
        before, place, after = np.interp(
            [time - _WAIT, time, time + _WAIT], self._times, self._origins
        ).tolist()
        velocity = 1e3 * (after - before) / (2 * _WAIT)
        return Pose(_PLATFORM, 0.0, time, place.imag, place.real, velocity=[velocity.imag, velocity.real])

    def _plots(self, rows: Array) -> list[Detection]:
        return [
            Detection(
                km,
                azimuth,
                None if math.isnan(elevation) else elevation,
                None if math.isnan(rate) else rate,
                time,
                azimuth_error=across,
                elevation_error=upward,
                identity=None if identity < 0 else str(identity),
            )
            for km, azimuth, elevation, rate, time, across, upward, identity in rows.tolist()
        ]

    def messages(self, looks: Indices) -> Iterator[tuple[Pose | Detections, Indices]]:
        """Each with the places of its plots. The empty looks are there too."""
        every = np.arange(looks[0], looks[-1] + 1)
        sectors = min(math.ceil(len(looks) / len(every) / _PLOTS_A_SECTOR), _MOST_SECTORS)
        ends, sector_of = (
            looks.searchsorted(every, "right"),
            (self._azimuths * (sectors / 360)).astype(np.intp),
        )
        is_full = np.diff(ends, prepend=0) > 0
        times, start = np.interp(every, every[is_full], self._times[ends[is_full] - 1]), 0
        for time, end in zip(times.tolist(), ends.tolist(), strict=True):
            own, start = np.arange(start, end), end
            if self._moves:
                yield self._pose(time), own[:0]
            for sector in range(sectors):
                some, beam = (
                    own[sector_of[own] == sector],
                    Beam((sector + 0.5) * 360 / sectors, width=360 / sectors),
                )
                yield Detections(self._plots(self._rows[some]), time, None, beam), some


def pieces_of(
    plots: Plots, looks: Indices, setting: Setting, progress: Callable[[int], None]
) -> list[Indices]:
    """The plots of each confirmed track. One that no such track took is a piece by itself."""
    tracks, chances, confirmed, count = np.full(len(plots), -1), np.zeros(len(plots)), list[int](), 0
    for stretch in setting.timing.stretches(looks):
        if looks[stretch.stop - 1] - looks[stretch.start] < 2:
            continue
        feed, numbers = _Feed(plots[stretch], setting), dict[str, int]()
        scheduler = Scheduler(feed.tables())
        for message, own in feed.messages(looks[stretch]):
            scheduler.apply(message, 0.0)
            for name, at, chance in scheduler.view.claims if len(own) else ():
                number = numbers.setdefault(name, count + len(numbers))
                if chance > chances[plot := stretch.start + own[at]]:
                    tracks[plot], chances[plot] = number, chance
            confirmed += [
                numbers.get(one.target, -2) for one in scheduler.lifecycle if one.event == "confirmed"
            ]
            if len(own):
                progress(stretch.start + own[-1])
        count += len(numbers)
    tracks = np.where(np.isin(tracks, confirmed), tracks, -1 - np.arange(len(plots)))
    order = np.argsort(tracks, kind="stable")
    return np.split(order, np.diff(tracks[order]).nonzero()[0] + 1)
