"""Positions as `detections`: gathered for a moment, and with no target twice in a message."""

import math

from beamsched_daemon.scheduler.bounded import remember
from beamsched_protocol.limits import MAX_PLOTS, MAX_TARGETS

from ...recordings.model import Tally
from .base import Fields, Send

# In seconds: how long positions are gathered, how far apart in time those of one message may be, and how
# often a source with no positions shows that it lives.
_GATHERED, _WIDEST, _SIGN_OF_LIFE = 0.1, 20.0, 1.0
# Two reports of a target within so many seconds are one report, heard by two stations.
_SAME_MOMENT = 0.2


class Positions:
    """Those of one sensor."""

    def __init__(self, sensor: str, tally: Tally, send: Send) -> None:
        self._sensor, self._tally, self._send = sensor, tally, send
        self._plots: dict[object, Fields] = {}
        # The times of each target's last two reports, since a slow station's copy may follow the next.
        self._times: dict[object, tuple[float, float]] = {}
        self._began, self._sent_at = 0.0, -math.inf

    def add(self, target: object, plot: Fields, now: float) -> None:
        """The plot has a `time`."""
        time, times = plot["time"], self._times.get(target, (math.inf, math.inf))
        if any(abs(time - one) < _SAME_MOMENT for one in times):
            self._tally.skip("duplicates")
            return
        remember(self._times, target, (times[1], time), MAX_TARGETS)
        first = next(iter(self._plots.values()), plot)
        # A track takes one plot from a message, so a second one would start another track.
        if target in self._plots or len(self._plots) == MAX_PLOTS or abs(time - first["time"]) > _WIDEST:
            self.send_due(now, is_last=True)
        if not self._plots:
            self._began = now
        self._plots[target] = {key: value for key, value in plot.items() if value is not None}

    def show_life(self, now: float) -> None:
        """The source was heard, but gave no position."""
        if not self._plots and now >= self._sent_at + _SIGN_OF_LIFE:
            self._sent_at = now
            self._send(b"detections", {"sensor": self._sensor, "plots": []})

    def send_due(self, now: float, is_last: bool = False) -> None:
        if self._plots and (is_last or now >= self._began + _GATHERED):
            plots, self._plots, self._sent_at = list(self._plots.values()), {}, now
            time = max(plot["time"] for plot in plots)
            self._send(b"detections", {"sensor": self._sensor, "time": time, "plots": plots})
