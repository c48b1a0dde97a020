"""Faults that a counter shows: each lasts for a minute after its counter last rose."""

import math
import time

from ...scheduler.view import View

_FAULT_SECONDS = 60.0
_FAULTS = {
    "clock_steps": "the radar's clock has stepped in the last minute",
    "jammed_looks": "looks are flooded with plots, as by rain or jamming, so new targets there go unfound",
    "crowded_out_tracks": "there are more tentative tracks than can be kept, as under jamming",
}


class Episodes:
    def __init__(self) -> None:
        self._counts, self._risen_at = dict.fromkeys(_FAULTS, 0), dict.fromkeys(_FAULTS, -math.inf)

    def faults(self, view: View) -> list[str]:
        """Among several sensors, a clock or a flood is the fault of one of them, and is named there."""
        now, counters = time.monotonic(), view.counters
        if view.has_several:
            counters |= dict.fromkeys(("clock_steps", "jammed_looks"), 0)
        for name, before in self._counts.items():
            if counters.get(name, 0) > before:
                self._counts[name], self._risen_at[name] = counters[name], now
        return [text for name, text in _FAULTS.items() if now < self._risen_at[name] + _FAULT_SECONDS]
