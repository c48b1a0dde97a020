"""Dates and times of day written out, turned into seconds. A date with no zone is UTC."""

import contextlib
import datetime
import functools
import re
from collections.abc import Callable

from dateutil import parser as dates

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ...midnight import DAY
from ...model import BadRow
from ..numbers import MISSING, tidy

TIME_OF_DAY = re.compile(
    r"\d{1,2}:\d\d(:\d\d([.,:]\d+)?)?( ?[ap]\.?m\.?)?( ?z| utc|[-+]\d\d:?\d\d)?|\d\d\.\d\d\.\d\d[.,]\d+", re.I
)
DATE_ALONE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3})[-/. ](\d{4}|\d\d)|(19|20)\d\d[01]\d[0-3]\d"
)
# A spreadsheet gives a date the time of midnight, and a time of day the date from which it counts.
DAY_ALONE = re.compile(
    rf"(?P<day>{DATE_ALONE.pattern})(?:[ T](?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)? AM))?"
)
_FALSE_DAY = re.compile(r"^(?:(?:1899|190[04])[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.](?:1899|190[04]))[ T]")
# Its days count from the end of 1899. These are the years 1970 and 2100.
SERIAL_1970, SERIAL_2100 = 25569, 73050
ELAPSED = re.compile(r"(?:(\d+) days?,? )?(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_LONGEST = 100
# Spellings that no library reads, or reads rightly, and what they mean.
_RESPELLINGS = [
    (re.compile(pattern), meaning)
    for pattern, meaning in (
        # Bare digits, down to minutes, seconds or a fraction.
        (r"^(\d{4})(\d\d)(\d\d)[-_ T]?(\d\d)(\d\d)(?:Z|$)", r"\1-\2-\3T\4:\5"),
        (r"^(\d{4})-?(\d\d)-?(\d\d)[-_ T]?(\d\d)(\d\d)(\d\d)[._]?(\d*)", r"\1-\2-\3T\4:\5:\6.\g<7>0"),
        # Points or hyphens in the time, and something else than a space before it.
        (r"^(\d{4}-\d\d-\d\d)[-_ T](\d\d)[-._](\d\d)[-._](\d\d)", r"\1T\2:\3:\4"),
        (r"(^|\s)(\d\d)\.(\d\d)\.(\d\d[.,]\d+)$|(\s)(\d\d?)\.(\d\d)\.(\d\d)$", r"\1\5\2\6:\3\7:\4\8"),
        (r"^(\d\d?/\w{3}/\d{4}|\d{4}[-/]\d\d[-/]\d\d|\d\d?[A-Za-z]{3}\d{4})[-:_](?=\d\d:\d\d)", r"\1 "),
        (r"^(\d{4}):(\d\d):(\d\d) ", r"\1-\2-\3 "),
        # The fraction after a colon, or after the zone.
        (r"(?<![\d:])(\d\d?:\d\d:\d\d):(\d{3,9})", r"\1.\2"),
        (r"(?<![\d:])(\d\d?:\d\d:\d\d):(\d\d)$", r"\1.\2"),
        (r"(:\d\d)Z(\.\d+)$", r"\1\2Z"),
        # dateutil reads UTC+2 as POSIX does, as two hours behind, which no export means.
        (r"(UTC|GMT)(?=[-+]\d)", ""),
        (r"(?<=[-+]\d{4}) [A-Z]{3,4}$|\[[\w/]+\]$", ""),
    )
]
Parser = Callable[[str], float]


def is_serial_day(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{5}([.,]0+)?", text)) and SERIAL_1970 <= int(text[:5]) < SERIAL_2100


def without_false_day(text: str) -> str:
    return _FALSE_DAY.sub("", text.strip())


@functools.lru_cache(maxsize=64)
def day_of(cell: str) -> str:
    """A cell of a column of dates, as a date alone."""
    if is_serial_day(text := tidy(cell)):
        return (_EPOCH + datetime.timedelta(int(text[:5]) - SERIAL_1970)).date().isoformat()
    return found["day"] if (found := DAY_ALONE.fullmatch(text)) else text


def day_is_first(sample: list[str], order: str | None) -> bool:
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


def _refuse_zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        raise BadRow(
            "with a bad time", f"the zone {show(name)} is ambiguous, so write an offset such as +02:00"
        )
    return offset


def _seconds(moment: datetime.datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)).timestamp()


def _moment(text: str, day_first: bool) -> datetime.datetime:
    """Raises ValueError or OverflowError."""
    # Python takes any character at all between a date and a time, and so misreads bare digits.
    if text[4:5] == "-" and text[13:14] in ("", ":") and text[19:20] != ":":
        with contextlib.suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    if len(text) > _LONGEST:
        raise ValueError
    for pattern, meaning in _RESPELLINGS:
        text = pattern.sub(meaning, text)
    with contextlib.suppress(ValueError):
        if not text.isdigit() or DATE_ALONE.fullmatch(text):
            return datetime.datetime.fromisoformat(text)
    if not re.search(r"\d:\d|\dh\d", text) and not DATE_ALONE.fullmatch(text):
        raise ValueError
    first = day_first and not text[:4].isdigit()
    return dates.parse(text, dayfirst=first, default=_EPOCH.replace(tzinfo=None), tzinfos=_refuse_zone)  # type: ignore[no-any-return]


def date_parser(day_first: bool = False, time_format: str | None = None) -> Parser:
    """A time with no date is on the first day of 1970."""

    @functools.lru_cache(maxsize=4096)
    def parse(text: str) -> float:
        text = tidy(text)
        if text.lower() in MISSING:
            raise BadRow("with no time")
        try:
            if time_format is not None:
                moment = datetime.datetime.strptime(text, time_format)
                return _seconds(moment.replace(year=1970) if moment.year == 1900 else moment)
            if elapsed := ELAPSED.fullmatch(text):
                days, hours, minutes, seconds = (float(part or 0) for part in elapsed.groups())
                return days * DAY + hours * 3600 + minutes * 60 + seconds
            return _seconds(_moment(text, day_first))
        except (ValueError, OverflowError, re.error):
            what = (
                f"does not fit {show(time_format)}"
                if time_format
                else "is not a date, or needs --time-format"
            )
            raise BadRow("with a bad time", f"the time {show(text)} {what}") from None

    return parse
