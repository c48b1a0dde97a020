"""What the last event did to the tracks, for those who watch. No decision depends on this."""

from typing import Literal

from msgspec import Struct

# A large sweep is judged by its first plots.
MOST_INNOVATIONS = 64


class Innovation(Struct, gc=False):
    """A look at a track, a plot of it, or both. Times are moments, and plots are in metres and radians."""

    target: str
    time: float
    plot: tuple[float, float] | None = None
    is_outlier: bool = False
    # The normalised squared innovation of a plot that was fused.
    innovation: float | None = None
    # For a look at a track that is surely there: the chance that it was in the beam, and of a plot then.
    inside: float | None = None
    detection: float = 0.0


class EventLog:
    """The lists are shared with those who fill them, so they are never replaced."""

    def __init__(self) -> None:
        self.innovations: list[Innovation] = []
        # With search: each track that took one of the look's plots, the plot's number, and the chance of
        # that.
        self.claims: list[tuple[str, int, float]] = []
        # With search: the tracks that were confirmed or ended, and why.
        self.lifecycle: list[tuple[str, Literal["confirmed", "ended"], str]] = []
        # The tracks whose arithmetic failed, and how.
        self.failures: list[tuple[str, Exception]] = []

    def clear(self) -> None:
        del self.innovations[:], self.claims[:], self.lifecycle[:], self.failures[:]
