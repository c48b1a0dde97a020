"""How the last event's looks and plots compare with what the filter expected. No decision depends on this."""

from msgspec import Struct

# A large sweep is judged by its first plots.
MOST_FINDINGS = 64


class Finding(Struct, gc=False):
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


class Findings:
    def __init__(self) -> None:
        self.latest: list[Finding] = []
        # With search: each track that took one of the look's plots, the plot's number, and the chance of
        # that.
        self.claims: list[tuple[str, int, float]] = []

    def add(self, finding: Finding) -> None:
        if len(self.latest) < MOST_FINDINGS:
            self.latest.append(finding)
