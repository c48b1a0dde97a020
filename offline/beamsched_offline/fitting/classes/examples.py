"""The tracks of each class that can be learned from, and their division for cross-validation."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show
from beamsched_protocol.limits import MAX_CLASSES
from beamsched_protocol.scenario import Array
from beamsched_protocol.values import identifier

from ...recordings.cleaning import Trajectory
from ...recordings.flights import FEWEST_PLOTS, Flight, flights
from ...recordings.model import counted
from ...recordings.tracks import Recording

# Each part needs a track of every class, so this is also the fewest tracks that a class may have.
PARTS = 4
_WITHOUT = "or fit one model to all tracks with --no-classes"


@dataclass(frozen=True)
class Example:
    """One target, and the unbroken parts of its track."""

    track: Trajectory
    flights: list[Flight]

    def paths(self) -> list[Array]:
        """Each has rows of seconds, and of metres east and north."""
        return [np.column_stack([flight.times, flight.places]) for flight in self.flights]


Examples = dict[str, list[Example]]


def _listed(names: list[str]) -> str:
    return ", ".join(map(show, names[: MAX_CLASSES + 1])) + ", ..." * (len(names) > MAX_CLASSES + 1)


def examples_of(recording: Recording, warn: Callable[[str], None]) -> Examples:
    """By class, with the commonest first."""
    parts: dict[str, list[Flight]] = defaultdict(list)
    for flight in flights(recording, keeps_stops=True):
        parts[flight.target].append(flight)
    found: Examples = {kind: [] for kind in recording.kinds()}
    left_out = Counter[str]()
    for track in recording.tracks:
        if track.kind is None:
            left_out["targets with no class in any row"] += 1
        elif track.target not in parts:
            left_out[f"targets without {FEWEST_PLOTS} plots in a row"] += 1
        else:
            found[track.kind].append(Example(track, parts[track.target]))
    for reason, count in left_out.items():
        warn(f"left out {counted(count, reason)}")
    spellings = Counter(name.casefold() for name in found)
    if alike := [name for name in found if spellings[name.casefold()] > 1]:
        warn(f"{_listed(alike)} differ only in case, and count as different classes")
    names = sorted(found, key=lambda name: -len(found[name]))
    kept = [name for name in names if len(found[name]) >= PARTS]
    if len(kept) > MAX_CLASSES:
        raise BeamschedError(
            f"there are {len(kept):,} classes, and the limit is {MAX_CLASSES}: {_listed(kept)}. "
            f"Merge some, {_WITHOUT}"
        )
    rare = _listed(names[len(kept) :])
    if len(kept) < 2:
        raise BeamschedError(
            f"it takes two classes of {PARTS} tracks each to tell them apart, and there are fewer tracks of "
            f"{rare}. Record more, {_WITHOUT}"
        )
    if rare:
        warn(f"a class needs {PARTS} tracks, so these are left out: {rare}")
    return {identifier(name, "the class"): found[name] for name in kept}


def folds(examples: Examples) -> Iterator[tuple[Examples, Examples]]:
    """What to fit to, and what to hold out. Each target is held out once, with all of its track."""
    for part in range(PARTS):
        yield (
            {
                name: [one for at, one in enumerate(own) if at % PARTS != part]
                for name, own in examples.items()
            },
            {name: own[part::PARTS] for name, own in examples.items()},
        )
