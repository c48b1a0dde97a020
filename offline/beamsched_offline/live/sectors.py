"""A rotating radar's plots as `detections`: one look for each sector that its antenna has swept."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from beamsched_protocol.limits import MAX_PLOTS

from ..recordings.asterix.antenna import Antenna
from ..recordings.model import Sighting, Tally

_SECTORS = 12
# Plots come some time after the antenna has passed them. A sector waits so many turns for its own, and longer
# once one has come too late.
_FIRST_WAIT, _LONGEST_WAIT = 0.15, 0.75
# A plot's azimuth may lag its time by a fixed angle, which is averaged over about so many plots.
_PHASE_PLOTS = 50
# An empty sector that is this many seconds old is not sent, since its time would pass for a step of the
# clock.
_OLDEST = 8.0
# So many plots are kept until the antenna's period is known, and a silence of so many turns ends a run.
_MOST_EARLY, _SILENT_TURNS = 5000, 3
# An elevation that comes from a reported altitude is good to about this many km of height.
_ALTITUDE_ERROR = 0.06


def _elevation_error(km: float) -> float:
    return math.degrees(_ALTITUDE_ERROR / max(km, 3 * _ALTITUDE_ERROR))


class Sectors:
    """`errors` are put into every plot."""

    def __init__(self, errors: dict[str, float], tally: Tally) -> None:
        self._errors, self._tally, self._early = errors, tally, list[Sighting]()
        self._plots: dict[int, list[dict[str, Any]]] = defaultdict(list)
        self._next: int | None = None
        self._wait, self._phase = _FIRST_WAIT, 0j
        # The latest time on the radar's clock.
        self.now = -math.inf

    def add(self, plot: Sighting) -> None:
        if len(self._early) < _MOST_EARLY and plot.time is not None and plot.azimuth is not None:
            self._early.append(plot)
        else:
            self._tally.skip("plots with no time, or with no north or sector messages to place them")

    def _angle_at(self, antenna: Antenna, time: float) -> float:
        return antenna.angle_at(time) + cmath.phase(self._phase) / math.tau

    def _place(self, antenna: Antenna, plot: Sighting) -> None:
        time, turns = plot.time or 0.0, (plot.azimuth or 0) / 360
        if abs(antenna.angle_at(time) - antenna.angle) > _SILENT_TURNS:
            self._tally.skip("plots whose time is far from the antenna's")
            return
        off = cmath.rect(1, math.tau * (turns - antenna.angle_at(time)))
        before, self._phase = self._phase, self._phase + (off - self._phase) / _PHASE_PLOTS
        # Where the phase wraps round, the turns are counted from one more or one less.
        if (
            abs(wrapped := cmath.phase(self._phase) - cmath.phase(before)) > math.pi
            and self._next is not None
        ):
            moved = _SECTORS * round(wrapped / math.tau)
            self._next += moved
            self._plots = defaultdict(list, {at + moved: plots for at, plots in self._plots.items()})
        sector = math.floor((turns + round(self._angle_at(antenna, time) - turns)) * _SECTORS)
        self.now = max(self.now, time)
        if self._next is not None and sector < self._next:
            self._wait = min(self._wait + 1 / _SECTORS, _LONGEST_WAIT)
            self._tally.skip("plots that came after their sector")
        elif len(self._plots[sector]) == MAX_PLOTS:
            self._tally.skip(f"plots beyond {MAX_PLOTS:,} in a sector")
        else:
            fields = {"range": plot.range, "azimuth": plot.azimuth, "time": time, "identity": plot.identity}
            if plot.elevation is not None:
                fields |= {"elevation": plot.elevation, "elevation_error": _elevation_error(plot.range or 0)}
            self._plots[sector].append({k: v for k, v in fields.items() if v is not None} | self._errors)

    def swept(self, antenna: Antenna | None, is_last: bool = False) -> Iterator[dict[str, Any]]:
        """The fields of a message for each sector that is now complete."""
        if antenna is None or antenna.time is None or antenna.period is None:
            return
        if abs(antenna.time - self.now) > _SILENT_TURNS * antenna.period:
            # The radar has been silent, or its clock was set.
            self._plots.clear()
            self._next, self.now = None, antenna.time
        early, self._early, self.now = self._early, [], max(self.now, antenna.time)
        for plot in early:
            self._place(antenna, plot)
        reached = self._angle_at(antenna, self.now)
        end = math.floor((reached - self._wait) * _SECTORS)
        end = max([end, *(at + 1 for at in self._plots)]) if is_last else end
        first = min([end, *self._plots]) if self._next is None else self._next
        self._next = max(first, end)
        for sector in range(first, end):
            plots = self._plots.pop(sector, [])
            passed = self.now - (reached - (sector + 1) / _SECTORS) * antenna.period
            if plots or passed > self.now - _OLDEST:
                beam = {"azimuth": (sector % _SECTORS + 0.5) * 360 / _SECTORS, "width": 360 / _SECTORS}
                yield {"time": max([passed, *(plot["time"] for plot in plots)]), "beam": beam, "plots": plots}
