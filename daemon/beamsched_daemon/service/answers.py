"""How the radar answers the looks that it is asked for: not at all, or for other targets."""

import time
from collections import deque

from beamsched_protocol import Decision, Look, Measurement
from beamsched_protocol.messages.decision import IDENTIFY, PURPOSES
from beamsched_protocol.messages.wire import pack_decision

from .config import Config

# The decisions that are remembered hold at most about this many ids.
_MOST_IDS, _MOST_DECISIONS = 200_000, 256
# On a period, an answer with no cycle may be for any of this many decisions.
_RECENT = 16
# The radar strays if, of this many answers, more than half and at least `_FEWEST_STRAYS` were not asked for.
_JUDGED, _FEWEST_STRAYS = 50, 10
_FAULT_SECONDS = 60.0
_SHARES_OVER = 1000


class Answers:
    """For one radar that is steered. `payload` is its open decision. Times are by the monotonic clock."""

    def __init__(self, config: Config, decision: Decision) -> None:
        self.unasked = self.looks = 0
        self._purposes: deque[str] = deque(maxlen=_SHARES_OVER)
        # The oldest look at each target that has had no answer: its cycle and time, oldest first.
        self.unanswered: dict[str, tuple[int, float]] = {}
        self._keeps_unanswered, self._is_clocked = config.miss_after is not None, config.period is not None
        self._named: deque[list[str]] = deque(maxlen=min(max(_MOST_IDS // config.beams, 2), _MOST_DECISIONS))
        self._looks: deque[list[Look]] = deque(maxlen=self._named.maxlen)
        self._strays: deque[bool] = deque(maxlen=_JUDGED)
        self._strayed_at = self._content_at = time.monotonic()
        self._has_radar = self.is_resting = False
        self.ask(decision, pack_decision(decision), self._content_at)

    def ask(self, decision: Decision, payload: bytes, now: float) -> None:
        self.payload, self.looks = payload, self.looks + len(decision.looks or decision.targets)
        self._purposes.extend([look.purpose for look in decision.looks or () if look.purpose])
        if self.is_resting:
            self._content_at = now
        self._named.append(decision.targets)
        self._looks.append(decision.looks or [])
        self.is_resting = not (decision.targets or decision.looks)
        self.cycle, self.asked_at = decision.cycle, now
        if self._keeps_unanswered:
            for name in decision.targets:
                self.unanswered.setdefault(name, (decision.cycle, now))

    def hear(self, measurement: Measurement, open_cycle: int, is_passive: bool) -> None:
        """`open_cycle` is the one in which it came. A passive sender follows no decision."""
        answers, now = open_cycle if measurement.cycle is None else measurement.cycle, time.monotonic()
        if self.unanswered.get(measurement.target, (answers + 1, 0))[0] <= answers:
            del self.unanswered[measurement.target]
        if self.cycle > open_cycle or (is_passive and not self._has_radar):
            self.excuse()
        if is_passive:
            if not self._has_radar:
                self._content_at = now
            return
        self._content_at, self._has_radar = now, True
        if (back := self.cycle - answers) >= len(self._named):
            return
        is_stray = measurement.target not in self._named[-1 - back]
        if is_stray and self._is_clocked and measurement.cycle is None:
            is_stray = all(measurement.target not in named for named in list(self._named)[-_RECENT:])
        self._strays.append(is_stray)
        if is_stray:
            self.unasked, self._strayed_at = self.unasked + 1, now

    def shares(self) -> dict[str, float]:
        """How its latest looks divide among their purposes."""
        purposes = (IDENTIFY,) if IDENTIFY in self._purposes else PURPOSES
        return {one: self._purposes.count(one) / (len(self._purposes) or 1) for one in purposes}

    def looks_of(self, cycle: int | None) -> list[Look]:
        back = 0 if cycle is None else self.cycle - cycle
        return self._looks[-1 - back] if 0 <= back < len(self._looks) else []

    def hear_detections(self, is_passive: bool) -> None:
        """Another sensor's looks do not excuse a radar that has fallen silent."""
        if not (is_passive and self._has_radar):
            self._content_at, self._has_radar = time.monotonic(), not is_passive

    def excuse(self) -> None:
        """The sender has ended the cycle itself, so only the open decision's looks are still owed."""
        if self._keeps_unanswered:
            self.unanswered = dict.fromkeys(self._named[-1], (self.cycle, self.asked_at))

    @property
    def silent_seconds(self) -> float:
        """For how long the beam has been asked for, with no measurement coming back."""
        return 0.0 if self.is_resting else time.monotonic() - self._content_at

    @property
    def fault(self) -> str | None:
        strays, judged = sum(self._strays), len(self._strays)
        is_recent = time.monotonic() <= self._strayed_at + _FAULT_SECONDS
        if strays < _FEWEST_STRAYS or 2 * strays <= judged or not is_recent:
            return None
        return f"answers for other targets than those named: {strays} of its last {judged} answers"
