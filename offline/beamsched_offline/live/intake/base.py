"""What the bridge asks of whatever reads its datagrams."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

Fields = dict[str, Any]
# Takes a message's topic and fields.
Send = Callable[[bytes, Fields], None]


class Intake(ABC):
    """`now` is always the monotonic clock."""

    # How many usable reports it has had, and what it needs if they take a turn of an antenna to come.
    usable = 0
    needs = ""
    # The seconds between calls of `send_due`, if it wants any.
    period: float | None = None

    @abstractmethod
    def take(self, datagram: bytes, sender: object, now: float) -> None: ...

    @abstractmethod
    def send_due(self, now: float) -> None:
        """Send what has waited long enough."""

    @abstractmethod
    def send_rest(self, now: float) -> None:
        """At the end, send all that waits."""

    @abstractmethod
    def warn_of_doubts(self, now: float) -> None:
        """About once a second, for what no single datagram shows."""

    def meet(self, models: Fields, status: Fields) -> None:  # noqa: B027
        """Hear the daemon's replies to these. Raises `BeamschedError` if the two do not suit each other."""
