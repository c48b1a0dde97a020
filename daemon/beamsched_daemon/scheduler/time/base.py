"""The seam between the rules of the cycle and time: how far targets have moved at each event."""

from collections.abc import Callable

from msgspec import Struct

from beamsched_protocol import Reinit, Tick

from .clock import Clock, Moment


class Answer(Struct, gc=False):
    """The place of a radar's message among the cycles."""

    cycle: int
    is_current: bool
    # It names its cycle. Failing that, its target is one that the open decision names.
    is_certain: bool = True
    is_asked: bool = True
    # The time in the last measurement of the same target.
    last_time: float | None = None
    # Among several sensors: whose it is, and the moment for which its look was asked.
    sensor: str | None = None
    due: Moment | None = None


class TimeBase:
    """Here every target takes one step in each cycle that brought an answer or a tick.

    `sent` is the time in a message, and `arrived` is the host's.
    """

    moving = True
    # Whether the times in messages move targets.
    follows_times = False

    def __init__(self) -> None:
        self.clock = Clock()
        # Whether targets take a step when the cycle ends.
        self.step_pending = False
        # Told of a moment that has proved false, and of the true one.
        self.on_rewind: Callable[[Moment, Moment], None] = lambda false, true: None

    @property
    def now(self) -> Moment:
        return self.clock.now

    def of_look(self, sent: float | None, arrived: float, answer: Answer) -> Moment:
        """The moment at which a look was made."""
        self.step_pending |= answer.is_current
        return self.now + answer.is_current

    def tick(self, tick: Tick, arrived: float, cycle: int) -> None:
        # Once a message has carried a time, a tick that has none moves nothing.
        self.step_pending |= self.clock.origin is None

    def hear(self, sent: float | None, arrived: float) -> None:
        """A message that adds a target has come."""

    def hear_of_drop(self, sent: float | None, arrived: float) -> None:
        """A message that drops a target has come."""

    def hear_of_reinit(self, reinit: Reinit, arrived: float) -> None:
        self.hear(reinit.time, arrived)

    def shift(self, seconds: float) -> None:
        """From now on, the same moment carries a time that is this many seconds later."""

    def end_cycle(self) -> None:
        if self.step_pending:
            self.clock.now += 1
            self.step_pending = False

    def restore(self, clock: Clock, step_pending: bool) -> None:
        self.clock, self.step_pending = clock, step_pending
