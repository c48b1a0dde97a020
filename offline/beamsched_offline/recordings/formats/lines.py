"""Text in pieces of bounded size, so that no file can fill the memory or hold the reader up for nothing."""

import io
from collections.abc import Iterator

from beamsched_protocol import BeamschedError

_LONGEST_PIECE = 2**20
_MOST_BLANK_LINES = 100_000


def pieces(text: io.TextIOWrapper) -> Iterator[str]:
    """Lines with their ends. A very long one comes in several pieces."""
    blank = 0
    while piece := text.readline(_LONGEST_PIECE):
        blank = blank + 1 if piece.isspace() else 0
        if blank > _MOST_BLANK_LINES:
            raise BeamschedError(f"it is over the limit of {_MOST_BLANK_LINES:,} blank lines in a row")
        yield piece


def whole_lines(parts: Iterator[str]) -> Iterator[str]:
    for number, piece in enumerate(parts, 1):
        if len(piece) == _LONGEST_PIECE:
            raise BeamschedError(f"line {number:,} is over the limit of {_LONGEST_PIECE:,} characters a line")
        yield piece
