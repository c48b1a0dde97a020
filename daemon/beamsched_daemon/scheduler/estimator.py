"""The seam between the rules of the cycle and a kind of target.

The rules hold each target's state without looking into it. An `Estimator` gives it meaning, and a
`Ranking` orders the targets.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

from beamsched_protocol import Look, Measurement, Reinit, Reset, Update
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.reading import TargetModel
from beamsched_protocol.tables.indices import IndexTable

from .state import EDITION, Moment, Target
from .time.base import TimeBase


class Estimator(ABC):
    """The filter of one model.

    A message is taken in two steps, so that a refusal changes nothing. `read_measurement` and `read_reset`
    check it, and may raise `Refused`. `update` and `reset` apply what those gave, and never fail.
    """

    def __init__(self, name: str, model: TargetModel, table: IndexTable) -> None:
        self.name, self.table = name, table
        self.size, self.max_revisit = model.size, model.max_revisit

    def check_successor(self, other: "Estimator") -> None:
        """Raises `BeamschedError` unless `other` can take over our targets' states as they are."""
        other.load(self.store(self.initial()))

    @abstractmethod
    def initial(self, belief: list[float] | None = None) -> Any:
        """The state of a new target. Raises `Refused` for a belief that does not fit the model."""

    def is_located(self, state: Any) -> bool:
        """Whether the beam can be sent to a target in this state. Once that is so, it stays so."""
        return True

    @abstractmethod
    def read_measurement(self, measurement: Measurement) -> Any: ...

    @abstractmethod
    def update(self, target: Target, evidence: Any, at: Moment, cycle: int) -> bool:
        """Take in what the look of `cycle` showed at the moment `at`. Returns whether it saw the target."""

    @abstractmethod
    def read_reset(self, reset: Reset, target: Target | None) -> Any:
        """What the SPI says of the state of this target, or of a new one. None if it says nothing."""

    @abstractmethod
    def reset(self, target: Target, stated: Any, now: Moment) -> None: ...

    def redate(self, target: Target, false: Moment, true: Moment) -> bool:
        """The clock has gone back from a false moment. Returns whether that changed the target."""
        if target.as_of < false:
            return False
        target.as_of = true
        return True

    @abstractmethod
    def belief(self, target: Target, now: Moment) -> Array:
        """The chance of each state of the hidden chain."""

    @abstractmethod
    def describe(self, target: Target, now: Moment) -> Update:
        """The estimate at this moment, with the index that the target now holds."""

    def covariance(self, target: Target, now: Moment) -> list[float] | None:
        """Of east and north, if the target has such a place: ee, en and nn in square km."""
        return None

    @abstractmethod
    def store(self, state: Any) -> bytes: ...

    @abstractmethod
    def load(self, stored: bytes) -> Any:
        """The state that `store` wrote. Raises `BeamschedError` if it is unsound or from another model."""


class Ranking(ABC):
    """The targets in order: by index, then by the oldest look, then by id."""

    # The edition of the rules, and the index of the open decision. Both are part of a snapshot.
    edition = EDITION
    open_index: float | None = None

    def set_edition(self, edition: int) -> None:
        self.edition = edition

    @abstractmethod
    def place(self, target: Target) -> None:
        """Take in a target that is new, or whose state or offset has changed."""

    def place_all(self, targets: Collection[Target]) -> None:
        for target in targets:
            self.place(target)

    @abstractmethod
    def remove(self, target: Target) -> None: ...

    @abstractmethod
    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        """The first `count` targets. Sets their `index`, and that of the `measured` ones."""

    @abstractmethod
    def estimates(self, targets: Iterable[Target], now: Moment) -> list[Update]:
        """The present estimate and index of each. It changes nothing, since reports call it."""

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        """The parts of the target's index, by name, for a person to read."""
        (estimate,) = self.estimates([target], now)
        shift = target.estimator.table.offset_factor * target.offset
        return {"index": estimate.index, "from_table": estimate.index - shift, "from_offset": shift}

    def prepare(self) -> None:  # noqa: B027
        """Do, while the daemon is idle, what the next decision would otherwise wait for."""

    def catch_up(self) -> bool:
        """Do about a millisecond of the work that many changes have left. Returns whether there is more."""
        return False


class Tracking(NamedTuple):
    """What a kind of target brings to a scheduler. The estimators go by model name."""

    estimators: dict[str, Estimator]
    ranking: Ranking
    time: TimeBase
    # Where to aim for a target in a cycle, if this kind of target has a direction.
    look: Callable[[Target, int], Look] | None = None
    # Works out, a slice at a time, what a reinit that arrived at some time will do, if that is costly.
    rehearse: Callable[[Reinit, float], Iterator[None]] | None = None
