"""The seam between the rules of the cycle and time: how far targets have moved at each event."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from beamsched_protocol import Reinit, Tick

from ..state import Clock, Moment


class TimeBase(ABC):
    """One way to tell the time. `sent` is the time in a message, and `arrived` is the host's."""

    moving = True
    # Whether the times in messages move targets.
    follows_times = False

    def __init__(self, counts: dict[str, int]) -> None:
        self.clock = Clock()
        # Whether targets take a step when the cycle ends.
        self.step_pending = False
        # Told of a moment that has proved false, and of the true one.
        self.on_rewind: Callable[[Moment, Moment], None] = lambda false, true: None
        self._counts = counts

    @property
    @abstractmethod
    def now(self) -> Moment: ...

    @abstractmethod
    def of_look(self, sent: float | None, arrived: float, current: bool) -> Moment:
        """The moment at which a measurement saw its target. `current` if it answers the open cycle."""

    def hear(self, sent: float | None, arrived: float) -> None:  # noqa: B027
        """A message that adds a target has come."""

    def hear_of_drop(self, sent: float | None, arrived: float) -> None:  # noqa: B027
        """A message that drops a target has come."""

    def hear_of_reinit(self, reinit: Reinit, arrived: float) -> None:
        self.hear(reinit.time, arrived)

    @abstractmethod
    def tick(self, tick: Tick, arrived: float) -> None: ...

    def time_of_plots(self, reinit: Reinit, arrived: float) -> float | None:
        """The time that the plots of this reinit would be given, if they have none. It changes nothing."""
        return None

    def shift(self, seconds: float) -> None:  # noqa: B027
        """From now on, the same moment carries a time that is this many seconds later."""

    def end_cycle(self) -> None:
        if self.step_pending:
            self.clock.step += 1
            self.step_pending = False

    def restore(self, clock: Clock, step_pending: bool) -> None:
        self.clock, self.step_pending = clock, step_pending
