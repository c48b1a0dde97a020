"""What the scheduler remembers. The structs are stored in journals, so fields are only ever added."""

from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta, Struct

from beamsched_protocol import Decision

if TYPE_CHECKING:
    from .estimator import Estimator

NEVER = -1
# A journal is replayed under the edition of the rules that wrote it. In the first, up to 256 moving Markov
# targets were all evaluated in one batch in every cycle, which settles near ties in another way.
EDITION = 2
# A time in the unit of the time base: whole steps, or seconds.
Moment = int | float
# These bounds are checked when a journal is read.
_Whole = Annotated[int, Meta(ge=-(2**60), le=2**60)]
_Positive = Annotated[int, Meta(ge=1, le=2**60)]
_Seconds = Annotated[float, Meta(ge=-1e200, le=1e200)]


class Options(Struct, frozen=True, kw_only=True):
    """How to schedule. The defaults are the paper's.

    With a `period`, in seconds, only a `Tick` ends a cycle. Whittle tables imply `predict`.
    """

    beams: int = 1
    predict: bool = False
    period: Annotated[float, Meta(gt=0, le=1e9)] | None = None
    drop_after_misses: int | None = None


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
    index: float = 0.0
    # It waits for a first plot, and until then has no rank and no deadline.
    waiting: bool = False

    @property
    def max_revisit(self) -> int | None:
        return None if self.waiting else self.own_revisit or self.estimator.max_revisit


class StoredTarget(Struct, array_like=True, gc=False):
    id: str
    model: str
    state: bytes
    offset: float
    as_of: _Whole | _Seconds
    visited: _Whole
    heard_at: float
    own_revisit: _Positive | None
    answered: _Whole
    looked_at: float | None
    misses: int
    look_time: float | None = None


class Clock(Struct):
    """The step of the targets' motion. `origin` is the message time at which step 1 began."""

    step: _Whole = 0
    origin: _Seconds | None = None
    # The seconds that ticks have brought since the last whole step.
    remainder: _Seconds = 0.0
    # What the last timed message did: the step that it jumped from, or that it was not believed.
    before_jump: _Whole | None = None
    wild: bool = False
    # Kinematic targets go by seconds instead. Their time base explains these.
    latest: _Seconds | None = None
    shift: _Seconds = 0.0
    skew: _Seconds | None = None
    jumped_from: _Seconds | None = None


class Snapshot(Struct):
    """Everything from which a scheduler goes on exactly as before."""

    decision: Decision
    clock: Clock
    targets: list[StoredTarget]
    measured: list[str]
    awaited: list[str]
    moved: bool
    dropped: dict[str, int] = {}
    edition: Annotated[int, Meta(ge=1, le=EDITION)] = 1


class Part(Struct):
    """Some targets of a snapshot that was taken a slice at a time. A later part overrides an earlier one."""

    targets: list[StoredTarget]
    gone: list[str] = []
