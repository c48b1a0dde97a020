"""When each fault began and ended."""

import re
from typing import Any

_NUMBERS = re.compile(r"(?<![\w:/.])\d[\d,.e+-]*")
_MOST_ENDED = 20


class FaultHistory:
    """A fault is the same while only its numbers change."""

    def __init__(self) -> None:
        self._open: dict[str, dict[str, Any]] = {}
        self._ended: list[dict[str, Any]] = []

    def note(self, faults: list[str], now: float, log: Any) -> None:
        present = {_NUMBERS.sub("", fault): fault for fault in faults}
        for kind in [kind for kind in self._open if kind not in present]:
            self._ended = [*self._ended[1 - _MOST_ENDED :], self._open.pop(kind) | {"ended": now}]
            log.info("fault over", fault=self._ended[-1]["fault"])
        for kind, fault in present.items():
            if kind not in self._open:
                log.warning("fault", fault=fault)
            began = self._open[kind]["began"] if kind in self._open else now
            self._open[kind] = {"fault": fault, "began": began, "ended": None}

    def report(self) -> list[dict[str, Any]]:
        return sorted([*self._ended, *self._open.values()], key=lambda one: one["began"])
