"""Stepping through the records of a block, and picking out the few items that we use.

A record begins with a field specification (FSPEC), whose bits say which items follow. Items carry no tags, so
the length of every one must be known. A `Size` is that length in bytes, or a function that steps over the
item. A read past the end raises IndexError.
"""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence

Step = Callable[[bytes, int], int]
Size = int | Step
Items = dict[str, bytes]


class Undecodable(Exception):
    pass


def extended(data: bytes, at: int) -> int:
    """Bytes follow for as long as the lowest bit is set, however many the edition defines."""
    while data[at] & 1:
        at += 1
    return at + 1


def explicit(data: bytes, at: int) -> int:
    """The first byte is the length, itself included."""
    if not data[at]:
        raise Undecodable("an item has the length 0")
    return at + data[at]


def repeated(size: int) -> Step:
    """The first byte counts the entries."""
    return lambda data, at: at + 1 + size * data[at]


def chained(size: int) -> Step:
    """Another entry follows for as long as the lowest bit of this one is set."""

    def step(data: bytes, at: int) -> int:
        while data[at + size - 1] & 1:
            at += size
        return at + size

    return step


def _present(fspec: bytes) -> list[int]:
    """Each byte stands for seven items, from its highest bit down."""
    return [7 * at + bit for at, byte in enumerate(fspec) for bit in range(7) if byte & 0x80 >> bit]


def compound(*parts: Size | None) -> Step:
    """An item that has a field specification of its own."""
    layout = Layout({str(at): size for at, size in enumerate(parts)}, ())
    return lambda data, at: layout.step(data, at, {})


class Layout:
    """The items of one edition in the order of its FSPEC, with None for a spare place."""

    def __init__(self, sizes: Mapping[str, Size | None], wanted: Collection[str]) -> None:
        self.sizes, self._wanted = sizes, wanted
        self._plan = functools.lru_cache(maxsize=1024)(self._make_plan)

    def _make_plan(self, fspec: bytes) -> Sequence[tuple[str | None, Size]]:
        """The items that follow. Only the wanted ones have names."""
        names, plan = list(self.sizes), []
        for place in _present(fspec):
            if place >= len(names) or (size := self.sizes[names[place]]) is None:
                raise Undecodable(f"field {place + 1} of a record is not one that we know")
            plan.append((names[place] if names[place] in self._wanted else None, size))
        return plan

    def step(self, data: bytes, start: int, items: Items) -> int:
        at = extended(data, start)
        for name, size in self._plan(data[start:at]):
            end = at + size if isinstance(size, int) else size(data, at)
            if name:
                items[name] = data[at:end]
            at = end
        return at

    def records(self, body: bytes) -> list[Items]:
        """All or nothing: one wrong length shifts whatever follows, and only the block's end shows that."""
        found, at = [], 0
        try:
            while at < len(body):
                items = Items()
                # Padding reads as records with no items.
                if body[at]:
                    found.append(items)
                at = self.step(body, at, items)
        except IndexError:
            at = len(body) + 1
        if at > len(body):
            raise Undecodable("a record runs past the end of its block")
        return found
