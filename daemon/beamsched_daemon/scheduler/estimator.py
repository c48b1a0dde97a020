"""The seam between the rules of the cycle and a kind of target.

The rules hold each target's state without looking into it. An `Estimator` gives it meaning, and a
`Ranking` orders the targets.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any

from msgspec import Struct

from beamsched_protocol import Measurement, Reset, Update
from beamsched_protocol.scenario.reading import TargetModel
from beamsched_protocol.tables.indices import IndexTable

from .time.clock import Moment

NEVER = -1
# An estimate, and if the target has a place, the covariance of east and north: ee, en and nn in square km.
Description = tuple[Update, list[float] | None]


class Target(Struct, gc=False):
    """A live target. Only its estimator understands `state`, which holds at the moment `as_of`.

    `index` includes the offset.
    """

    id: str
    estimator: "Estimator"
    state: Any
    offset: float
    as_of: Moment
    # The last cycle in which it had its turn or was added, from which a revisit falls due.
    visited: int
    heard_at: float
    own_revisit: int | None = None
    answered: int = NEVER
    looked_at: float | None = None
    misses: int = 0
    # The time that its last measurement carried.
    look_time: float | None = None
    # Only a kinematic target has these: a factor on its price, and the seconds that `own_revisit` stands for.
    weight: float = 1.0
    revisit: float | None = None
    index: float = 0.0
    # It waits for a first plot, and until then has no rank and no deadline.
    waiting: bool = False

    @property
    def max_revisit(self) -> int | None:
        return None if self.waiting else self.own_revisit or self.estimator.max_revisit


class Estimator(ABC):
    """The filter of one model.

    A message is taken in two steps, so that a refusal changes nothing. `read_measurement` and `read_reset`
    check it, and may raise `Refused`. `update` and `reset` apply what those gave, and never fail.
    """

    # Whether it can `inherit` the targets of a model that has another name.
    adopts = False

    def __init__(self, name: str, model: TargetModel, table: IndexTable) -> None:
        self.name, self.table = name, table
        self.size, self.max_revisit, self.meaning = model.size, model.max_revisit, model.meaning

    @abstractmethod
    def initial(self, belief: list[float] | None = None) -> Any:
        """The state of a new target. Raises `Refused` for a belief that does not fit the model."""

    def is_located(self, state: Any) -> bool:
        """Whether the beam can be sent to a target in this state. Once that is so, it stays so."""
        return True

    def inherit(self, target: Target) -> Any:
        """The state of a target of other tables, or None to leave it behind. May raise `BeamschedError`."""
        self.load(target.estimator.store(target.state))
        return target.state

    def lost_since(self, state: Any) -> Moment | None:
        """The moment of its last plot, if misses have made it unlikely that the target is still there."""
        return None

    def end(self, target: Target, reason: str) -> str | None:
        """It is about to be dropped. Returns the name, if any, under which to keep its priorities."""
        return target.id

    @abstractmethod
    def read_measurement(self, measurement: Measurement) -> Any: ...

    @abstractmethod
    def update(self, target: Target, evidence: Any, at: Moment, cycle: int) -> bool:
        """Take in what the look of `cycle` showed at the moment `at`. Returns whether it saw the target."""

    @abstractmethod
    def read_reset(self, reset: Reset, target: Target | None) -> Any:
        """What the SPI says of the state of this target, or of a new one. None if it says nothing."""

    @abstractmethod
    def reset(self, targets: list[Target], stated: list[Any], now: Moment) -> None:
        """Take in what the SPI says of each."""

    def redate(self, target: Target, false: Moment, true: Moment) -> bool:
        """The clock has gone back from a false moment. Returns whether that changed the target."""
        if target.as_of < false:
            return False
        target.as_of = true
        return True

    @abstractmethod
    def describe(self, targets: list[Target], now: Moment) -> list[Description]:
        """The estimates at this moment, with the indices that the targets now hold."""

    def check_class(self, model: str | None) -> None:  # noqa: B027
        """Where a target's model is a class that the tracker finds out, this may raise `Refused`."""

    def state_class(self, state: Any, model: str | None) -> None:  # noqa: B027
        """There, take an operator's word for it."""

    def reasons(self, state: Any) -> dict[str, dict[str, float]]:
        """There, what each source says of each class."""
        return {}

    def labels(self, state: Any) -> dict[str, Any]:
        """What else a row of a report says of the target."""
        return {}

    @abstractmethod
    def store(self, state: Any) -> bytes: ...

    @abstractmethod
    def load(self, stored: bytes) -> Any:
        """The state that `store` wrote. Raises `BeamschedError` if it is unsound or from another model."""


class Ranking(ABC):
    """The targets in order: by index, then by the oldest look, then by id."""

    @abstractmethod
    def place_all(self, targets: Collection[Target]) -> None:
        """Take in targets that are new, or whose state or offset has changed."""

    @abstractmethod
    def remove(self, target: Target) -> None: ...

    @abstractmethod
    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        """The first `count` targets. Sets their `index`, and that of the `measured` ones."""

    @abstractmethod
    def renew(self, targets: Collection[Target], now: Moment) -> None:
        """Set the `index` of each. Reports call this, so it must change no decision."""

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        """The parts of the target's index, by name, for a person to read."""
        self.renew([target], now)
        shift = target.estimator.table.offset_factor * target.offset
        return {"index": target.index, "from_table": target.index - shift, "from_offset": shift}

    def prepare(self) -> None:  # noqa: B027
        """Do, while the daemon is idle, what the next decision would otherwise wait for."""

    def catch_up(self) -> bool:
        """Do about a millisecond of the work that many changes have left. Returns whether there is more."""
        return False
