"""The faults that a scope has heard of, through the daemon's restarts, and the times when it was gone."""

from typing import Any

_GONE, _KEPT = "the daemon is gone", 50


class History:
    def __init__(self) -> None:
        self._earlier: list[dict[str, Any]] = []
        self._present: list[dict[str, Any]] = []
        self._pid: int | None = None

    def _close(self, time: float) -> None:
        self._earlier += [one | {"ended": one["ended"] or time} for one in self._present]
        self._earlier, self._present = self._earlier[-_KEPT:], []

    def take(self, status: dict[str, Any]) -> None:
        if status["pid"] != self._pid:
            self._close(status["time"])
        self._pid, self._present = status["pid"], status.get("fault_history", [])
        # A daemon that was only stalled tells its faults again.
        told = {one["began"] for one in self._present}
        self._earlier = [one for one in self._earlier if one["began"] not in told]

    def note_gone(self, time: float) -> None:
        if self._pid is not None:
            self._close(time)
            self._pid, self._present = None, [{"fault": _GONE, "began": time, "ended": None}]

    def newest_first(self) -> list[dict[str, Any]]:
        return sorted(self._earlier + self._present, key=lambda one: -one["began"])[:_KEPT]
