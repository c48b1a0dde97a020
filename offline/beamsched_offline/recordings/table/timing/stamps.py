"""The time of a row: from one column, from a date and a time of day, or from a column for each part."""

import re
from collections.abc import Callable

from ...midnight import DAY
from ...model import BadRow, Reading, Tally
from ..choosing import DATE_PARTS
from ..columns import Columns, plain
from ..numbers import numbers_in
from .dates import date_parser, day_is_first, day_of, without_false_day
from .times import time_parser


def _from_parts(columns: Columns) -> Callable[[list[str]], str]:
    places = [columns.at(part) for part in DATE_PARTS if part in columns]

    def text(row: list[str]) -> str:
        parts = [*numbers_in(row[at] for at in places), 0]
        if len(parts) <= len(places):
            raise BadRow("with no time")
        return "{:04.0f}-{:02.0f}-{:02.0f}T{:02.0f}:{:02.0f}:{:09.6f}".format(*parts)

    return text


class Stamps:
    def __init__(
        self, columns: Columns, sample: list[tuple[list[str], str]], mark: str, reading: Reading, tally: Tally
    ) -> None:
        """The sample has each row with its target."""
        self._at, self._date_at, self._parts = columns.at("time"), None, None
        source = columns.name("time")
        if "year" in columns:
            self._parts, self._date = _from_parts(columns), date_parser()
            self.taken = "time from the columns for year, month and so on"
            return
        self._age_at = columns.at("age") if "age" in columns else None
        texts, unit = [(row[self._at], target) for row, target in sample], columns.unit("time")
        if "date" in columns:
            texts = [(without_false_day(text), target) for text, target in texts]
            unit = unit or "d" * (0 < max(numbers_in(text for text, _ in texts), default=0) < 1)
        is_of_day = bool(re.search("^tod|tod$|timeofday", plain(columns.header[self._at])))
        warn = (lambda text: None) if "date" in columns else tally.warn
        self._times = time_parser(texts, unit, is_of_day, mark, reading, warn)
        if "date" in columns:
            self._date_at = columns.at("date")
            self._date = date_parser(
                day_is_first([day_of(row[self._date_at]) for row, _ in sample], reading.date_order)
            )
            source = f"{columns.name('date')} and {source}"
        self.taken = f"time from {source} ({self._times.kind})"
        if self._age_at is not None:
            self.taken += f" less {columns.name('age')}"
        self._spare = None
        for spare in columns.spares.get("time", ()):
            self._spare = Stamps(Columns(columns.header, {"time": spare}, {}), sample, mark, reading, tally)

    def read(self, row: list[str], target: str) -> float:
        if self._parts is not None:
            return self._date(self._parts(row))
        if self._date_at is not None:
            return self._with_date(day_of(row[self._date_at]), without_false_day(row[self._at]), target)
        try:
            time = self._times.parse(row[self._at], target)
        except BadRow as error:
            if self._spare is None or error.reason != "with no time":
                raise
            return self._spare.read(row, target)
        return time if self._age_at is None else round(time - sum(numbers_in([row[self._age_at]], ".")), 3)

    def _with_date(self, day: str, time: str, target: str) -> float:
        if ":" in time:
            # Together, since a zone can move the time into another day.
            return self._date(f"{day} {time}")
        return self._date(day) + self._times.parse(time, target) % DAY
