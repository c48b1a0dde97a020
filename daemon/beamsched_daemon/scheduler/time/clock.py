"""What the scheduler remembers of time. Journals store it, so fields are only ever added."""

from enum import Enum
from typing import Annotated

from msgspec import Meta, Struct, field

# A time in the unit of the time base: whole steps, or seconds.
Moment = int | float
# These bounds are checked when a journal is read.
Whole = Annotated[int, Meta(ge=-(2**60), le=2**60)]
Seconds = Annotated[float, Meta(ge=-1e200, le=1e200)]


class State(Enum):
    """How far the senders' clock is believed. `sender.py` has the transitions."""

    STEADY = "steady"
    JUMPED = "jumped"
    IN_DOUBT = "in doubt"
    BEHIND = "behind"
    SET_BACK = "set back"


class Pace(Struct, frozen=True, array_like=True):
    """The radar's clock has been `skew` ahead of the host's, from one time of the host's until another."""

    skew: Seconds
    since: Seconds
    until: Seconds
    # From the clock as it now is to the clock on the other side of its last step.
    step: Seconds = 0.0


class Source(Struct, frozen=True, array_like=True):
    """One of several senders. Its clock is `step` ahead of the picture's, and last showed the moment `last`.

    `gap` is about its longest recent silence, and `leap` is how far its last time jumped, if that began a
    step.
    """

    step: Seconds
    last: Seconds
    gap: Seconds
    leap: Seconds = 0.0
    is_racing: bool = False


class Clock(Struct, omit_defaults=True):
    now: Whole | Seconds = field(default=0, name="step")
    # The senders' time at the moment 0, once one has been heard.
    origin: Seconds | None = None
    state: State = State.STEADY
    # The moment and the origin before the last jump or step back.
    before: tuple[Whole | Seconds, Seconds] = (0, 0.0)
    # The last cycle for which the radar has given a time, and that moment.
    answered: tuple[Whole, Whole | Seconds] | None = None
    # The senders' clock less the host's.
    skew: Seconds | None = None
    # The seconds that ticks have brought since the last whole step.
    remainder: Seconds = 0.0
    # Journals of formats 1 and 2 have these in place of `now`, `origin`, `state` and `before`.
    latest: Seconds | None = None
    shift: Seconds = 0.0
    wild: bool = False
    before_jump: Whole | None = None
    jumped_from: Seconds | None = None
    pace: Pace | None = None
    sources: dict[str, Source] = {}

    def __post_init__(self) -> None:
        if self.latest is not None:
            self.now, self.origin = self.latest, self.shift
        if (before := self.jumped_from if self.before_jump is None else self.before_jump) is not None:
            self.state, self.before = State.JUMPED, (before, self.origin or 0.0)
        if self.wild:
            self.state = State.IN_DOUBT
        self.latest, self.shift, self.wild, self.before_jump, self.jumped_from = None, 0.0, False, None, None
