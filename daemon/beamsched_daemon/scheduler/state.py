"""What the scheduler remembers. The structs are stored in journals, so fields are only ever added."""

from typing import Annotated

from msgspec import Meta, Struct

from beamsched_protocol import Decision
from beamsched_protocol.messages.definition import Count, Number, Weight

from ..sensors.platform import Voyage
from ..tracker.sharing import StoredSharing
from .pending import PendingLook
from .time.clock import Clock, Seconds, Whole
from .zones.alerts import Watched

_Positive = Annotated[int, Meta(ge=1, le=2**60)]


class Options(Struct, frozen=True, kw_only=True):
    """How to schedule. The defaults are the paper's.

    With a `period`, in seconds, only a `Tick` ends a cycle. Whittle tables imply `predict`.
    """

    beams: int = 1
    predict: bool = False
    period: Annotated[float, Meta(gt=0, le=1e9)] | None = None
    drop_after_misses: int | None = None
    drop_lost_after: float | None = None


class StoredTarget(Struct, array_like=True, gc=False, omit_defaults=True):
    id: str
    model: str
    state: bytes
    offset: float
    as_of: Whole | Seconds
    visited: Whole
    heard_at: float
    own_revisit: _Positive | None
    answered: Whole
    looked_at: float | None
    misses: int
    look_time: float | None = None
    weight: Annotated[float, Meta(ge=0, le=1e6)] = 1.0
    revisit: Annotated[float, Meta(gt=0, le=1e9)] | None = None


class Priority(Struct, array_like=True, gc=False):
    offset: Number
    weight: Annotated[float, Meta(ge=0, le=1e6)]
    revisit: Annotated[float, Meta(gt=0, le=1e9)] | None


class StoredTurn(Struct, array_like=True):
    decision: Decision
    awaited: list[str]
    flights: dict[int, list[PendingLook]]
    decided_at: Seconds
    time_price: Weight = 0.0


class Several(Struct):
    """What only a scenario with several sensors has."""

    number: Whole
    turns: dict[str, StoredTurn]
    platforms: dict[str, Voyage]
    sharing: StoredSharing


class Snapshot(Struct):
    """Everything from which a scheduler goes on exactly as before.

    Of several sensors, `decision`, `awaited` and `flights` are those of the first that is steered.
    """

    decision: Decision
    clock: Clock
    targets: list[StoredTarget]
    measured: list[str]
    awaited: list[str]
    moved: bool
    dropped: dict[str, int] = {}
    flights: dict[int, list[PendingLook]] = {}
    # What search has learned of the sky.
    search: bytes = b""
    priorities: dict[str, Priority] = {}
    # Of named tracks: how many have been lost, and over how many seconds of tracking.
    departures: tuple[Weight, Weight] = (0.0, 0.0)
    failures: Count = 0
    looks: Weight = 0.0
    several: Several | None = None
    watched: Watched | None = None

    @property
    def decision_number(self) -> int:
        return self.several.number if self.several else self.decision.cycle

    @property
    def decisions(self) -> list[Decision]:
        """The open one of each sensor that is steered."""
        return [turn.decision for turn in self.several.turns.values()] if self.several else [self.decision]


class Part(Struct):
    """Some targets of a snapshot that was taken a slice at a time. A later part overrides an earlier one."""

    targets: list[StoredTarget]
    gone: list[str] = []
