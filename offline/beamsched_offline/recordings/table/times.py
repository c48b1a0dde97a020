"""Times as numbers, dates or times of day, turned into seconds. A date with no zone is UTC."""

import datetime
import functools
import re
import statistics
from collections.abc import Callable

from dateutil import parser as dates

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ..model import BadRow, Reading
from .columns import SECONDS
from .numbers import MISSING, number_parser, tidy

DAY = 86400.0
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?z| utc)?", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
TimeParser = Callable[[str], float]


class Midnight:
    """Makes times of day run on past midnight. A small step back, even across it, stays a step back."""

    def __init__(self) -> None:
        self._last: float | None = None

    def unwrap(self, seconds: float) -> float:
        if self._last is not None:
            seconds += DAY * round((self._last - seconds) / DAY)
        self._last = seconds
        return seconds


def _day_first(sample: list[str], order: str | None) -> bool:
    found = [match for text in sample if (match := _DAY_AND_MONTH.match(text))]
    if order is not None or not found:
        return order == "dmy"
    day_first, month_first = (any(int(match[at]) > 12 for match in found) for at in (1, 3))
    if day_first != month_first:
        return day_first
    if found[0][2] == "." or all(int(match[1]) == int(match[3]) for match in found):
        return True
    raise BeamschedError(
        f"the date {show(found[0].string)} could have its day or month first: give --date-order dmy or mdy"
    )


def _date_parser(day_first: bool) -> TimeParser:
    def refuse_zone(name: str | None, offset: int | None) -> int | None:
        if name and offset is None:
            raise BadRow(
                "with a bad time", f"the zone {show(name)} is ambiguous, so write an offset such as +02:00"
            )
        return offset

    @functools.lru_cache(maxsize=4096)
    def parse(text: str) -> float:
        text = tidy(text)
        if text.lower() in MISSING:
            raise BadRow("with no time")
        try:
            moment = datetime.datetime.fromisoformat(text)
        except ValueError:
            try:
                if not re.search(r"\d:\d", text) and not _DAY_AND_MONTH.fullmatch(text):
                    raise ValueError from None
                # dateutil reads UTC+2 as POSIX does, as two hours behind, which no export means.
                plain = re.sub(r"(UTC|GMT)(?=[-+]\d)", "", text)
                first = day_first and not text[:4].isdigit()
                moment = dates.parse(
                    plain, dayfirst=first, default=_EPOCH.replace(tzinfo=None), tzinfos=refuse_zone
                )
            except (ValueError, OverflowError):
                raise BadRow("with a bad time", f"{show(text)} is not a date") from None
        return (moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)).timestamp()

    return parse


def _unit_by_size(typical: float) -> str:
    """An epoch in seconds stays under 1e11 until the year 5138, so anything larger is in a finer unit."""
    return next((unit for unit, least in (("ns", 1e17), ("us", 1e14), ("ms", 1e11)) if typical > least), "s")


def time_parser(
    sample: list[str], stated: str, of_day: bool, mark: str, reading: Reading
) -> tuple[TimeParser, str]:
    """The parser for a column like this sample, and what it takes the column for."""
    sample = [text for text in map(tidy, sample) if text.lower() not in MISSING]
    number = number_parser(mark, "time")
    numbers = []
    for text in sample:
        try:
            numbers.append(abs(number(text)))
        except BadRow:
            continue
    midnight = Midnight()
    if 2 * len(numbers) >= len(sample):
        if (
            numbers
            and not reading.time_unit
            and all(re.fullmatch(r"20\d\d[01]\d[0-3]\d{7}", t) for t in sample)
        ):
            compact = _date_parser(False)
            return lambda text: compact(f"{text[:8]}T{text[8:]}"), "dates"
        unit = reading.time_unit or (
            stated if stated in SECONDS else _unit_by_size(statistics.median(numbers or [0]))
        )
        scale = SECONDS[unit]
        per_second = round(1 / scale)
        seconds: TimeParser = number
        if unit != "s":
            seconds = (
                (lambda text: number(text) / per_second) if scale < 1 else (lambda text: number(text) * scale)
            )
        return (lambda text: midnight.unwrap(seconds(text))) if of_day else seconds, unit
    parse = _date_parser(_day_first(sample, reading.date_order))
    if 2 * sum(bool(_TIME_OF_DAY.fullmatch(text)) for text in sample) > len(sample):
        return lambda text: midnight.unwrap(parse(text)), "times of day"
    return parse, "dates, UTC unless they say"
