"""Plan views in characters."""

from collections.abc import Iterable, Iterator, Sequence

Mark = tuple[str, Sequence[float]]


def chart(title: str, marks: Iterable[Mark], reach: tuple[float, float], size: tuple[int, int]) -> list[str]:
    """A mark is a character at metres east and north, and hides earlier ones. Pairs are across, then down."""
    (width, height), (wide, tall) = size, reach
    cells = [[" "] * width for _ in range(height)]
    for mark, (east, north) in marks:
        row, column = (tall - north) / tall / 2 * height, (wide + east) / wide / 2 * width
        cells[min(max(int(row), 0), height - 1)][min(max(int(column), 0), width - 1)] = mark
    edge = "+" + "-" * width + "+"
    return [title.ljust(width + 2), edge, *("|" + "".join(row) + "|" for row in cells), edge]


def side_by_side(charts: list[list[str]]) -> Iterator[str]:
    return ("   " + " ".join(line).rstrip() for line in zip(*charts, strict=True))
