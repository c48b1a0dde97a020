"""The objects of a JSON text, one at a time: on a line each, over several lines, or in one large array."""

import json
import re
from collections.abc import Iterator
from typing import Any

from beamsched_protocol import BeamschedError

from ..model import BadRow, Tally

_LARGEST_OBJECT = 128 * 2**20
# What may stand between objects: the marks of an array around them, comments, and invisible leftovers.
_BETWEEN = re.compile(r"(?:[\s\[\],\ufeff\u200b\x1a\x1e\0]+|(?:#|//)[^\n]*)*+")
_NEXT_LINE = re.compile(r"\n")
_decode = json.JSONDecoder(strict=True).raw_decode


class _Text:
    """The part of the text that is in memory. `line` is the number of the line at `at`."""

    def __init__(self, parts: Iterator[str]) -> None:
        self._parts, self.text, self.at, self.line = parts, "", 0, 1

    def move_to(self, at: int) -> None:
        self.line += self.text.count("\n", self.at, at)
        self.at = at

    def grow(self) -> bool:
        """To twice the size, so that a large object is not parsed again for each of its lines."""
        kept = [self.text[self.at :]]
        if (wanted := len(kept[0])) > _LARGEST_OBJECT:
            raise BeamschedError(
                f"line {self.line:,}: an object is over the limit of {_LARGEST_OBJECT >> 20} MiB. "
                "Write its records as an array, or one a line"
            )
        for piece in self._parts:
            kept.append(piece)
            if (wanted := wanted - len(piece)) <= 0:
                break
        self.text, self.at = "".join(kept), 0
        return len(kept) > 1

    def may_go_on(self, error: Exception) -> bool:
        """Whether the error may only mean that the object has not been read to its end."""
        is_at_end = isinstance(error, json.JSONDecodeError) and not self.text[error.pos :].strip()
        return is_at_end or self.text.find("\n", getattr(error, "pos", self.at)) < 0


def objects(parts: Iterator[str], tally: Tally) -> Iterator[tuple[int, dict[str, Any]]]:
    """After an error, reading goes on at the next line."""
    source = _Text(parts)
    while True:
        between = _BETWEEN.match(source.text, source.at)
        source.move_to(between.end() if between else source.at)
        if source.at == len(source.text):
            if not source.grow():
                return
            continue
        try:
            if source.text[source.at] != "{":
                raise json.JSONDecodeError("Expecting {", "", source.at)
            value, end = _decode(source.text, source.at)
        except (ValueError, RecursionError) as error:
            if source.may_go_on(error) and source.grow():
                continue
            why = getattr(error, "msg", "it nests too deep or has a huge number").removesuffix(" at")
            why = f"this is not a JSON object ({why[0].lower()}{why[1:]})"
            tally.bad(source.line, BadRow("lines that are not valid JSON", why))
            found = _NEXT_LINE.search(source.text, source.at)
            source.move_to(found.end() if found else len(source.text))
        else:
            yield source.line, value
            source.move_to(end)
