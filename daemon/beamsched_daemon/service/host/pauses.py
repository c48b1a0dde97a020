"""How long the loop has kept messages waiting."""

from collections import deque

# A poll that returns sooner than this found its message waiting.
_BLOCKED_SECONDS = 3e-5
# After the whole process has stood still, ZeroMQ's thread needs a moment to bring in what came meanwhile.
_STALL_SECONDS, _SETTLING_SECONDS = 0.05, 0.05
_REPORTS_KEPT = 60


class Pauses:
    """A pause is the time from one wait for messages to the next, or by which a wait overran.

    Times are by the monotonic clock.
    """

    def __init__(self, now: float) -> None:
        # A message that the loop has not yet seen came after this.
        self.clear_at = self.woke = self._settled_at = now
        self._longest = self._lately = 0.0
        self._by_second: deque[float] = deque(maxlen=_REPORTS_KEPT)

    def begin(self, now: float) -> None:
        self.clear_at = self.woke = now

    def note_wait(self, began: float, seconds: float, woke: float) -> None:
        """The loop began to wait for at most so many seconds, and has woken."""
        last_woke, self.woke = self.woke, woke
        pause = max(began - last_woke, woke - began - seconds)
        self._lately = max(self._lately, pause)
        if pause > _STALL_SECONDS:
            self.clear_at = woke - pause if woke > self._settled_at else self.clear_at
            self._settled_at = woke + _SETTLING_SECONDS
        elif woke > self._settled_at:
            self.clear_at = woke if woke - began > _BLOCKED_SECONDS else last_woke

    def end_second(self) -> None:
        self._by_second.append(self._lately)
        self._longest, self._lately = max(self._longest, self._lately), 0.0

    def report(self) -> dict[str, float]:
        return {
            "last_minute": max([self._lately, *self._by_second]),
            "longest": max(self._longest, self._lately),
        }
