"""When a named track is lost, and how long named targets stay, which is learned from those that were."""

from ..parameters import LEAST_LEFT, LONG_RUN, LOST, MOST_PATIENCE, SPARE_SHARE, STAY, STAY_WORTH
from .track import Track

# What was learned is halved when it rests on so many tracks. At the start, so many looks count as made.
_MOST_COUNT, _FIRST_LOOKS = 200.0, 100


class Departures:
    """No track is lost before `patience` failed looks."""

    def __init__(self, patience: int = 0) -> None:
        self.lost = self.seconds = self.looks = 0.0
        # The radar's looks in a row, at any tracks, that gave no good plot. A long run is not from
        # departures.
        self.failures, self._patience = 0, patience

    @property
    def lifetime(self) -> float:
        return (STAY * STAY_WORTH + self.seconds) / (STAY_WORTH + self.lost)

    def doubt(self, track: Track, before: float) -> None:
        """A look has failed, at a track whose chance of existing was that `before`."""
        is_long = track.is_lost or track.failures > LONG_RUN
        track.existence = before / 2 if is_long else max(track.existence, before * LEAST_LEFT)
        affordable = min(int(SPARE_SHARE * (self.looks + _FIRST_LOOKS) / (self.lost + 1)), MOST_PATIENCE)
        if track.existence < LOST and not track.is_lost and track.failures >= max(self._patience, affordable):
            track.is_lost = True
            self.count(1, 0)

    def count(self, lost: int, seconds: float) -> None:
        self.lost, self.seconds = max(self.lost + lost, 0), self.seconds + seconds
        if self.lost > _MOST_COUNT or self.seconds > _MOST_COUNT * STAY * 100:
            self.lost, self.seconds, self.looks = self.lost / 2, self.seconds / 2, self.looks / 2
