"""Setting part of a recording aside, to judge a model on what it has not seen."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

_Path = TypeVar("_Path", bound=NDArray[Any])
_ONE_IN = 4


@dataclass(frozen=True)
class Split(Generic[_Path]):
    training: list[_Path]
    held_out: list[_Path]

    @classmethod
    def of(cls, paths: list[tuple[str, _Path]]) -> "Split[_Path]":
        """Every fourth target is held out, or with few targets, the last quarter of each path."""
        targets = sorted({target for target, _ in paths})
        if len(targets) >= 2 * _ONE_IN:
            held = set(targets[_ONE_IN - 1 :: _ONE_IN])
            return cls([p for t, p in paths if t not in held], [p for t, p in paths if t in held])
        cuts: list[tuple[Any, int]] = [(path, len(path) - len(path) // _ONE_IN) for _, path in paths]
        return cls([path[:cut] for path, cut in cuts], [path[cut:] for path, cut in cuts])
