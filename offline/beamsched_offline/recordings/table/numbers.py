"""Numbers as spreadsheets and people write them."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ..model import BadRow, Tally

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "-", "--", "?", "\\n", "nat"})
_COULD_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ACCOUNTANTS_MINUS = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")  # noqa: RUF001
_GROUPED = {
    mark: re.compile(rf"[-+]?\d{{1,3}}(\{other}\d{{2,3}})+(\{mark}\d*)?") for mark, other in (".,", ",.")
}


def tidy(text: str) -> str:
    text = (
        unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-").strip().lstrip("'")
    )
    return _SPACED.sub("", _ACCOUNTANTS_MINUS.sub(r"-\1\2", text))


def decimal_mark(sample: Iterable[str], delimiter: str) -> str:
    """The mark that the numbers show. Where they are in doubt, the delimiter decides, or nobody."""
    votes = {".": 0, ",": 0}
    doubtful = ""
    for text in map(tidy, sample):
        marks = [char for char in text if char in ".,"]
        if not marks or not re.fullmatch(r"[-+\d.,eE]+", text):
            continue
        if _COULD_BE_GROUPED.fullmatch(text):
            doubtful = text if marks == [","] else doubtful
        elif len(set(marks)) == 1 and len(marks) > 1:
            votes["," if marks[0] == "." else "."] += bool(
                _GROUPED["," if marks[0] == "." else "."].fullmatch(text)
            )
        else:
            votes[marks[-1]] += 1
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__)
    if doubtful and delimiter != ";":
        raise BeamschedError(
            f"the comma in {show(doubtful)} could mark decimals or thousands: give --decimal , or --decimal ."
        )
    return "," if doubtful else "."


def warn_of_grouping(sample: list[str], tally: Tally) -> None:
    """Where semicolons divide the cells, a point often marks thousands."""
    dotted = [text for text in map(tidy, sample) if "." in text]
    if dotted and all(map(_COULD_BE_GROUPED.fullmatch, dotted)):
        tally.warn(
            f"the point in {show(dotted[0])} is taken as decimal: if it marks thousands, give --decimal ,"
        )


@functools.cache
def number_parser(mark: str, name: str) -> Callable[[str], float]:
    other = "," if mark == "." else "."

    def parse(text: str) -> float:
        try:
            if other in text or "_" in text:
                raise ValueError
            value = float(text if mark == "." else text.replace(",", "."))
        except ValueError:
            value = careful(text)
        if not math.isfinite(value):
            if math.isnan(value):
                raise BadRow(f"with no {name}")
            raise BadRow(f"with a bad {name}", f"the {name} {show(text)} is not finite")
        return value

    def careful(text: str) -> float:
        clean = tidy(text)
        if clean.lower() in MISSING:
            raise BadRow(f"with no {name}")
        try:
            if "_" in clean or (other in clean and not _GROUPED[mark].fullmatch(clean)):
                raise ValueError
            return float(clean.replace(other, "").replace(mark, "."))
        except ValueError:
            raise BadRow(f"with a bad {name}", f"the {name} {show(text)} is not a number") from None

    return parse


def numbers_in(texts: Iterable[str], mark: str | None = None) -> list[float]:
    """Those of the texts that are numbers. With no mark, either is taken."""
    found, parsers = [], [number_parser(one, "number") for one in mark or ".,"]
    for text in texts:
        for parse in parsers:
            try:
                found.append(parse(text))
                break
            except BadRow:
                continue
    return found
