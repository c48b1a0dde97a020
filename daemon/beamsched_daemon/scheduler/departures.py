"""How long named targets stay, learned from the tracks that were lost and not found again."""

# The first guess at that time, in seconds, and how many lost tracks the guess is worth.
_GUESS, _GUESS_COUNT = 600.0, 3.0
# What was learned is halved when it rests on so many.
_MOST_COUNT = 200.0


class Departures:
    def __init__(self) -> None:
        self.lost = self.seconds = 0.0
        # The radar's looks in a row, at any tracks, that gave no good plot. A long run is not from
        # departures.
        self.failures = 0

    @property
    def lifetime(self) -> float:
        return (_GUESS * _GUESS_COUNT + self.seconds) / (_GUESS_COUNT + self.lost)

    def count(self, lost: int, seconds: float) -> None:
        self.lost, self.seconds = max(self.lost + lost, 0), self.seconds + seconds
        if self.lost > _MOST_COUNT or self.seconds > _MOST_COUNT * _GUESS * 100:
            self.lost, self.seconds = self.lost / 2, self.seconds / 2
