"""From the ranking to what the beams do in the next cycle."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple

from beamsched_protocol import Decision, Look

from ..tracker.departures import Departures
from ..tracker.log import EventLog
from .estimator import Estimator, Ranking, Target
from .pending import PendingLooks
from .time.base import TimeBase

if TYPE_CHECKING:
    from .kinematic.parts import Parts
    from .search.searcher import Searcher
    from .zones.alerts import Watch

# It takes the index's choice, and gives what the deadlines make of that, and whether they changed it.
Deadlines = Callable[[list[Target]], tuple[list[Target], bool]]


class Plan(NamedTuple):
    targets: list[str]
    first_index: float | None
    reason: str
    looks: list[Look] | None = None


class Planner:
    """The beams go to the targets of smallest index. A kind of target that has a direction also aims them."""

    # Among several radars or dwells: what a look of one step is usually worth, in km seconds.
    time_price = 0.0
    # Whether its looks count as visits, for the deadlines of revisits.
    revisits = True

    def __init__(self, ranking: Ranking, time: TimeBase, resting_index: float | None) -> None:
        self.pending, self._ranking, self._time, self._resting_index = (
            PendingLooks(),
            ranking,
            time,
            resting_index,
        )

    def _best(self, beams: int, measured: Collection[Target]) -> list[Target]:
        return self._ranking.best(beams, self._time.now, measured)

    def _choose(self, beams: int, measured: Collection[Target], amend: Deadlines) -> tuple[list[Target], str]:
        chosen = self._best(beams, measured)
        if self._resting_index is not None:
            chosen = [target for target in chosen if target.index < self._resting_index]
        chosen, is_forced = amend(chosen)
        if is_forced:
            self._ranking.renew(chosen[:1], self._time.now)
        return chosen, "revisit" if is_forced else "index"

    def plan(self, beams: int, measured: Collection[Target], amend: Deadlines) -> Plan:
        """It changes nothing but the `index` of the targets that it chose, and of the `measured` ones."""
        chosen, reason = self._choose(beams, measured, amend)
        return Plan([t.id for t in chosen], chosen[0].index, reason) if chosen else Plan([], None, "rest")

    def expect_look_in(self, seconds: float | None) -> None:
        """The next plan is for a look so long from now. None is the usual step."""

    def report(self) -> list[dict[str, float]]:
        """With search: the prices of the last plan's looks, by purpose."""
        return []

    def note(self, decision: Decision) -> None:
        """Remember where a decision has sent the beams."""

    def resume(self, decision: Decision) -> None:
        """Go on from this open decision, whose looks are already pending."""


class Tracking(NamedTuple):
    """What a kind of target brings to a scheduler. The estimators go by model name.

    Targets that have a place also bring their `parts`, and a planner for each sensor that is steered.
    """

    estimators: dict[str, Estimator]
    ranking: Ranking
    time: TimeBase
    planners: dict[str, Planner] | None = None
    log: EventLog | None = None
    departures: Departures | None = None
    parts: "Parts | None" = None
    searcher: "Searcher | None" = None
    watch: "Watch | None" = None
