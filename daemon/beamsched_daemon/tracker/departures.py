"""How long named targets stay, learned from the tracks that were lost and not found again."""

# The first guess at that time, in seconds, and how many lost tracks the guess is worth.
_GUESS, _GUESS_COUNT = 600.0, 3.0
# What was learned is halved when it rests on so many.
_MOST_COUNT = 200.0
# A track gets up to so many failed looks before it is lost, while all of those take under this share of the
# beam. At the start, so many looks count as made.
_MOST_PATIENCE, _SPARE_SHARE, _GUESS_LOOKS = 8, 0.08, 100


class Departures:
    def __init__(self) -> None:
        self.lost = self.seconds = self.looks = 0.0
        # The radar's looks in a row, at any tracks, that gave no good plot. A long run is not from
        # departures.
        self.failures = 0

    @property
    def lifetime(self) -> float:
        return (_GUESS * _GUESS_COUNT + self.seconds) / (_GUESS_COUNT + self.lost)

    @property
    def patience(self) -> int:
        """A target that turns hard is missed more often than models allow, so it is worth a longer search."""
        return min(int(_SPARE_SHARE * (self.looks + _GUESS_LOOKS) / (self.lost + 1)), _MOST_PATIENCE)

    def count(self, lost: int, seconds: float) -> None:
        self.lost, self.seconds = max(self.lost + lost, 0), self.seconds + seconds
        if self.lost > _MOST_COUNT or self.seconds > _MOST_COUNT * _GUESS * 100:
            self.lost, self.seconds, self.looks = self.lost / 2, self.seconds / 2, self.looks / 2
