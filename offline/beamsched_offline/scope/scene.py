"""What the page shows, gathered from decisions, answers, plots and pictures, live or from a journal."""

import heapq
import itertools
from collections import Counter, deque
from collections.abc import Iterable
from typing import Any

import msgspec

from beamsched_daemon.scheduler.view import Row
from beamsched_protocol import Decision, Update
from beamsched_protocol.messages.decision import PURPOSES

# A page gets the best so many targets.
MOST_TARGETS = 3000
_DECISIONS_COUNTED, _LOOKS_SHOWN, _SHARES_SHOWN = 1000, 12, 6
# A trail has so many points, at least so many seconds apart.
_TRAIL_POINTS, _TRAIL_SECONDS = 20, 4.0
# Plots stay for so many seconds of the radar's clock, and a page gets at most so many.
_PLOT_SECONDS, _MOST_PLOTS = 30.0, 3000
_pictures = itertools.count(1)


class Scene:
    def __init__(self) -> None:
        self.models: dict[str, Any] | None = None
        self._decision: Decision | None = None
        self._beams: deque[list[str]] = deque(maxlen=_DECISIONS_COUNTED)
        self._looks: deque[dict[str, Any]] = deque(maxlen=_LOOKS_SHOWN)
        self._trails: dict[str, deque[tuple[float, float, float]]] = {}
        self._plots: deque[tuple[float, list[float]]] = deque(maxlen=_MOST_PLOTS)
        self._picture_number, self._picture = 0, msgspec.Raw(b"null")

    def _extend_trail(self, one: Update | Row) -> None:
        if one.east is None or one.north is None or one.time is None:
            return
        trail = self._trails.setdefault(one.target, deque(maxlen=_TRAIL_POINTS))
        if trail and one.time < trail[-1][0] - _TRAIL_POINTS * _TRAIL_SECONDS:
            # The radar's clock has been set back.
            trail.clear()
        if not trail or one.time >= trail[-1][0] + _TRAIL_SECONDS:
            trail.append((one.time, round(one.east, 3), round(one.north, 3)))

    def take_decision(self, decision: Decision) -> None:
        if self._decision is not None and decision.cycle == self._decision.cycle:
            return
        self._decision = decision
        self._beams.append(
            [look.purpose for look in decision.looks or () if look.purpose] or decision.targets
        )
        for update in decision.updates:
            self._extend_trail(update)
        aims = msgspec.to_builtins(decision.looks) or [{"target": name} for name in decision.targets]
        self._looks.extend(aim | {"cycle": decision.cycle} for aim in aims[:_LOOKS_SHOWN])

    def take_answer(self, cycle: int, target: str, missed: bool) -> None:
        for look in self._looks:
            if look["cycle"] == cycle and look.get("target") == target:
                look["missed"] = missed

    def take_plots(self, time: float, places: list[list[float]]) -> None:
        while self._plots and abs(time - self._plots[0][0]) > _PLOT_SECONDS:
            self._plots.popleft()
        self._plots.extend((time, place) for place in places)

    def _aged_plots(self, rows: list[Row]) -> list[list[float]]:
        """Each place, with its age as a share of the time for which it stays."""
        now = max([time for time, _ in self._plots] + [row.time or 0 for row in rows[:1]], default=0)
        aged = ([*place, round((now - time) / _PLOT_SECONDS, 2)] for time, place in self._plots)
        return [one for one in aged if one[2] < 1]

    def _shares(self) -> list[tuple[str, float]]:
        """Purposes keep their order, and targets go by their shares."""
        looks = Counter(itertools.chain.from_iterable(self._beams))
        searches = self.models is not None and self.models.get("searches")
        names = PURPOSES if searches else [name for name, _ in looks.most_common(_SHARES_SHOWN)]
        return [(name, looks[name] / (looks.total() or 1)) for name in names]

    def has_picture(self, number: int) -> bool:
        return number == self._picture_number

    def take_picture(self, rows: Iterable[Row], count: int) -> None:
        best = heapq.nsmallest(MOST_TARGETS, rows, key=Row.rank)
        for row in best:
            self._extend_trail(row)
        self._trails = {row.target: self._trails[row.target] for row in best if row.target in self._trails}
        targets = [
            msgspec.to_builtins(row) | {"trail": [point[1:] for point in self._trails.get(row.target, ())]}
            for row in best
        ]
        self._picture_number = next(_pictures)
        picture = {"count": count, "targets": targets, "plots": self._aged_plots(best)}
        self._picture = msgspec.Raw(msgspec.json.encode(picture))

    def frame(self, known_picture: int) -> dict[str, Any]:
        """The picture is large, so it is left out if the page has it."""
        decision, is_known = self._decision, self.has_picture(known_picture)
        return {
            "picture_number": self._picture_number,
            **({} if is_known else {"picture": self._picture, "models": self.models}),
            "cycle": decision and decision.cycle,
            "beam": decision.targets[:MOST_TARGETS] if decision else [],
            "reason": decision and decision.reason,
            "looks": [dict(look) for look in self._looks],
            "decisions_counted": len(self._beams),
            "shares": self._shares(),
        }
