"""What kind of time a column holds, judged by a sample of it, and the parser for that kind."""

import itertools
import re
import statistics
from collections.abc import Callable
from typing import NamedTuple

from beamsched_protocol.errors import show

from ...midnight import DAY, RowMidnight, SecondsOfDay
from ...model import BadRow, Reading
from ..numbers import MISSING, number_parser, numbers_in, tidy
from ..units import SECONDS, number_and_unit, quantity_parser
from .dates import ELAPSED, SERIAL_1970, SERIAL_2100, TIME_OF_DAY, Parser, date_parser, day_is_first

_MONTH_TO_MINUTE = r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-3])[0-5]\d"
_DIGITS_WITH_CENTURY = re.compile(rf"(19[89]|20[0-6])\d{_MONTH_TO_MINUTE}([0-5]\d(\d{{3}}|\d{{6}}|\.\d+)?)?")
_DIGITS_WITHOUT_CENTURY = re.compile(rf"[0-6]\d{_MONTH_TO_MINUTE}[0-5]\d(\.\d+)?")
_MINUTES_AND_SECONDS = re.compile(r"([0-5]?\d):([0-5]\d(?:[.,]\d+)?)")
# No sensor reports a target 100 times a second, but many do within a hundredth of a day.
_SHORTEST_SECONDS = 0.01
_HOUR = 3600.0
Warn = Callable[[str], None]


class Times(NamedTuple):
    """`parse` takes a row's text and its target."""

    parse: Callable[[str, str], float]
    kind: str


def _alone(parse: Parser, kind: str) -> Times:
    return Times(lambda text, target: parse(text), kind)


def _of_day(parse: Parser, kind: str, warn: Warn, period: float = DAY) -> Times:
    clock = RowMidnight(warn, period)
    return Times(lambda text, target: clock.of_row(parse(text), target), kind)


def from_hhmmss(number: float) -> float:
    hours, minutes, seconds = number // 10_000, number // 100 % 100, round(number % 100, 6)
    if not (0 <= hours <= 24 and minutes < 60 and seconds < 61):
        raise BadRow("with a bad time", f"the time {number:g} is not hhmmss")
    return hours * _HOUR + minutes * 60 + seconds


def _is_hhmmss(texts: list[str], numbers: list[float], warn: Warn) -> bool:
    """Such numbers leap by 40 at each minute, and by 4,040 at each hour."""
    if not all(0 <= one < 240_000 and one // 100 % 100 < 60 and one % 100 < 60 for one in numbers):
        return False
    if all(re.match(r"\d{6}(\D|$)", text) for text in texts) and any(text[0] == "0" for text in texts):
        return True
    pairs = list(itertools.pairwise(sorted(set(numbers))))
    for size, leap in ((100, 40), (10_000, 4000)):
        within = [later - one for one, later in pairs if one // size == later // size]
        across = [later - one for one, later in pairs if one // size + 1 == later // size]
        if within and across:
            return statistics.median(across) - statistics.mean(within) > leap / 2 and min(across) > leap
    if max(numbers) >= 235_900 and min(numbers) < 100:
        return True
    if min(numbers) >= 100_000 and max(numbers) - min(numbers) >= 60:
        warn(f"times such as {show(texts[0])} are taken as seconds: if not, give --time-unit hhmmss")
    return False


def _is_days(numbers: list[float], targets: list[str]) -> bool:
    """Whether these are a spreadsheet's days, which as seconds would be absurdly close together."""
    is_serial = all(SERIAL_1970 <= one < SERIAL_2100 for one in numbers)
    if len(numbers) != len(targets) or not (is_serial or all(0 <= one < 1 for one in numbers)):
        return False
    rows = sorted(set(zip(targets, numbers, strict=True)))
    steps = [later[1] - one[1] for one, later in itertools.pairwise(rows) if one[0] == later[0]]
    if not steps:
        return False
    # Plots with no names are of many targets, which follow each other at once. But they span many seconds.
    if not any(targets) and max(numbers) - min(numbers) >= 1:
        return False
    step = statistics.median(steps)
    # A simulation's steps in seconds are round, and a second is no round share of a day.
    is_round = all(abs(one * 1e4 - round(one * 1e4)) < 1e-3 for one in numbers)
    are_whole_seconds = all(abs(one * DAY - round(one * DAY)) < 0.05 for one in numbers)
    return not is_round and (step < _SHORTEST_SECONDS * is_serial or (are_whole_seconds and step < 1 / 24))


def _unit_by_size(typical: float) -> str:
    """An epoch in seconds stays under 1e11 until the year 5138, so anything larger is in a finer unit."""
    return next((unit for unit, least in (("ns", 1e17), ("us", 1e14), ("ms", 1e11)) if typical > least), "s")


def _in_unit(number: Parser, unit: str) -> Parser:
    scale = SECONDS[unit]
    per_second = round(1 / scale)
    if unit == "s":
        return number
    return (lambda text: number(text) / per_second) if scale < 1 else (lambda text: number(text) * scale)


def _numeric(
    sample: list[tuple[str, str]], stated: str, is_of_day: bool, mark: str, reading: Reading, warn: Warn
) -> Times:
    texts, number = [text for text, _ in sample], number_parser(mark, "time")
    numbers = numbers_in(texts, mark)
    unit = reading.time_unit or (stated if stated in (*SECONDS, "hhmmss") else None)
    if unit is None and numbers:
        digits, dates = [text for text in texts if text[0].isdigit()] or [""], date_parser()
        if all(map(_DIGITS_WITH_CENTURY.fullmatch, digits)):
            return _alone(dates, "dates as digits")
        if all(map(_DIGITS_WITHOUT_CENTURY.fullmatch, digits)):
            return _alone(lambda text: dates("20" + text.strip()), "dates as yymmddhhmmss")
        if _is_days(numbers, [target for _, target in sample]):
            warn(
                f"times such as {show(texts[0])} are taken as a spreadsheet's days: if not, give --time-unit"
            )
            if numbers[0] < 1:
                return _of_day(lambda text: round(number(text) * DAY, 2), "shares of a day", warn)
            return _alone(lambda text: round((number(text) - SERIAL_1970) * DAY, 2), "a spreadsheet's days")
        unit = "hhmmss" if _is_hhmmss(texts, numbers, warn) else None
    if unit == "hhmmss":
        return _of_day(lambda text: from_hhmmss(number(text)), "hhmmss", warn)
    unit = unit or _unit_by_size(statistics.median(map(abs, numbers or [0])))
    seconds = _in_unit(number, unit)
    if is_of_day:
        return _of_day(seconds, unit, warn)
    if numbers and max(numbers) * SECONDS[unit] <= DAY:
        clock = SecondsOfDay(warn)
        return Times(lambda text, target: clock.of_row(seconds(text), target), unit)
    return _alone(seconds, unit)


def _minutes_and_seconds(text: str) -> float:
    if not (found := _MINUTES_AND_SECONDS.fullmatch(clean := tidy(text))):
        if clean.lower() in MISSING:
            raise BadRow("with no time")
        raise BadRow("with a bad time", f"the time {show(text)} is not mm:ss")
    return 60 * int(found[1]) + float(found[2].replace(",", "."))


def time_parser(
    sample: list[tuple[str, str]], stated: str, is_of_day: bool, mark: str, reading: Reading, warn: Warn
) -> Times:
    """The sample has a text and a target for each row. `stated` is the unit in the header, if any."""
    sample = [(clean, target) for text, target in sample if (clean := tidy(text)).lower() not in MISSING]
    texts = [text for text, _ in sample]
    if form := reading.time_format:
        parse = date_parser(time_format=form)
        if re.search("%[djcx]", form):
            return _alone(parse, form)
        return _of_day(parse, form, warn, DAY if re.search("%[HIX]", form) else _HOUR)
    if 2 * len(numbers_in(texts, mark)) >= len(texts):
        return _numeric(sample, stated, is_of_day, mark, reading, warn)
    units = [unit for text in texts if (unit := number_and_unit(text)[1]) in SECONDS]
    if 2 * len(units) > len(texts):
        return _alone(quantity_parser(mark, "time", SECONDS, units[0]), "as each cell states")
    short = [found for text in texts if (found := _MINUTES_AND_SECONDS.fullmatch(text))]
    if 2 * len(short) > len(texts) and any(int(one[1]) > 24 or not one[2].isdigit() for one in short):
        warn(f"times such as {show(texts[0])} are taken as mm:ss, which is how a spreadsheet drops the hour")
        return _of_day(_minutes_and_seconds, "minutes and seconds", warn, _HOUR)
    parse = date_parser(day_is_first(texts, reading.date_order))
    if any((found := ELAPSED.fullmatch(text)) and (found[1] or int(found[2]) > 24) for text in texts):
        return _alone(parse, "time elapsed")
    if 2 * sum(bool(TIME_OF_DAY.fullmatch(text)) for text in texts) > len(texts):
        return _of_day(parse, "times of day", warn)
    return _alone(parse, "dates, UTC unless they say")
