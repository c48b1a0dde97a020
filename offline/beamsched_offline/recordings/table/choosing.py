"""Choosing the columns. A name proposes a role, and the values in the first rows must bear it out."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ..model import BadRow, Reading, Tally, Unnamed
from .columns import (
    EXTRAS,
    ROLES,
    SENSOR_DEGREES,
    SENSOR_OFFSETS,
    Column,
    Columns,
    candidates,
    has_place,
    plain,
    short_names,
)
from .coordinates import Coordinates
from .numbers import MISSING, numbers_in, tidy
from .sources import Known
from .timing.dates import DATE_ALONE, DAY_ALONE, TIME_OF_DAY, date_parser, is_serial_day, without_false_day
from .units import number_and_unit, stated_unit, words_of

DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
# Names that are just as often something else: a heading, a row number, or the same in every row.
_WEAK_NAMES = ("track", "id", "name", "objectid", "aircraftid", "flightid", "userid")
_LIKE_A_TARGET = re.compile(r"id$|ident|icao|mmsi|call|reg|tail|name|vessel|ship|target|track|flight|label")
_UNLIKE_A_TARGET = re.compile(r"type|status|source|mess|msg|recei|station|sensor|radar|time|region|valid")
# The ICAO's codes of airlines, airports and types of aircraft. That of one aircraft has six hex digits.
_SHARED_CODE = re.compile(r"[A-Z][A-Z\d]{2,3}")
_LIKE_A_TIME = re.compile(r"time|stamp|date|utc|epoch|clock|elapsed|tod$|zeit|heure|hora|tijd")
_LIKE_A_SPEED = re.compile(r"speed|^gs$|^sog$|velocity")
# These are times of something else than the report.
_OTHER_TIME = re.compile(r"eta|arriv|depart|sched|first|zone|offset|delta|diff|since")
# What a column may well hold, by the words of its name, and the roles that make it needless.
_LOOKS_USEFUL = {
    "a height": (r"^(pos\w* )?(z|up|down)\b|\b(height|altitude)\b", ("altitude", "up", "elevation")),
    "an elevation": (r"\belev(ation)?\b", ("elevation", "altitude", "up")),
    "a radial speed": (r"doppler|radial|range ?rate", ("range_rate",)),
    "an echo's strength in dB": (r"\bsnr\b", ("snr",)),
    "the sensor's place": (
        r"\b(sensor|radar|own|ownship|ego|platform)( pos\w*)? (x|east\w*|lat|latitude)\b",
        ("sensor_east", "sensor_latitude"),
    ),
}
# So many values are enough to tell what a column holds, and so many rows to call a column a row number.
_ENOUGH, _FEWEST_ROWS = 40, 4
# The years 2001 to 2100, in seconds. Nine digits are far more often a ship's number.
_EPOCHS = (1e9, 4.1e9)


def _mostly(test: Callable[[str], object], texts: list[str]) -> bool:
    def passes(text: str) -> bool:
        try:
            return test(text) not in (None, False)
        except BadRow as error:
            return "zone" in str(error)

    return 2 * sum(map(passes, texts[:_ENOUGH])) > len(texts[:_ENOUGH])


def _is_number(text: str) -> bool:
    return bool(numbers_in([number_and_unit(text)[0]]))


def _is_epoch(text: str) -> bool:
    return any(_EPOCHS[0] <= one / 1000**at <= _EPOCHS[1] for one in numbers_in([text]) for at in range(4))


def _is_written_time(text: str) -> bool:
    return bool(re.fullmatch(r"\d\d?:\d\d([.,]\d+)?", text)) or date_parser()(text) is not None


class Chooser:
    def __init__(self, header: list[str], sample: list[list[str]], reading: Reading, tally: Tally) -> None:
        self._header, self._sample, self._reading, self._tally = header, sample, reading, tally
        self._names = [plain(name[:100]) for name in header]
        self._short = short_names(header)
        self._known, self._spares = Known(self._short), dict[str, list[Column]]()
        self._candidates = candidates(header, reading)
        self._chosen = {role: found[0] for role, found in self._candidates.items()}
        self._cells: dict[int, list[str]] = {}
        # Why columns with a fitting name were passed over.
        self._notes: dict[str, list[str]] = {role: [] for role in ROLES}

    def _all(self, column: Column) -> list[str]:
        """One for each row, and empty where it is missing."""
        if column.at not in self._cells:
            texts = (tidy(row[column.at].strip("\0")) if column.at < len(row) else "" for row in self._sample)
            self._cells[column.at] = ["" if text.lower() in MISSING else text for text in texts]
        return self._cells[column.at]

    def _values(self, column: Column) -> list[str]:
        return list(filter(None, self._all(column)))

    def _others(self) -> list[Column]:
        taken = {
            column.at for role, column in self._chosen.items() if role in ROLES or role in ("sac", "sic")
        }
        return [
            Column(at, stated_unit(name[:100]))
            for at, name in enumerate(self._header)
            if at not in taken and (self._short[at] or not self._names[at])
        ]

    def _take_first(
        self, role: str, columns: Iterable[Column], fault: Callable[[Column], str | None]
    ) -> bool:
        """If none is without fault, the role keeps the column that it has."""
        for column in columns:
            if (why := fault(column)) is None:
                self._chosen[role] = column
                return True
            if column in self._candidates.get(role, ()):
                self._notes[role].append(f"{show(self._header[column.at])} {why}")
        return False

    def _holds(self, column: Column, test: Callable[[str], object], what: str) -> str | None:
        if not (values := self._values(column)):
            return "is empty"
        return None if _mostly(test, values) else f"holds no {what}, but values such as {show(values[0])}"

    def _choose_places(self) -> None:
        angles = Coordinates(self._reading.decimal or ".")
        tests: dict[str, Callable[[str], object]] = {
            **dict.fromkeys(("range", "east", "north"), _is_number),
            "lat": lambda text: _is_number(text) or angles.angle(text, "latitude"),
            "lon": lambda text: _is_number(text) or angles.angle(text, "longitude"),
            "position": lambda text: not _is_number(text) and angles.both(text),
        }
        doubtful = []
        for role, test in tests.items():
            if role in self._chosen and role not in self._reading.columns:
                fault = functools.partial(self._holds, test=test, what=role)
                doubtful += [] if self._take_first(role, self._candidates[role], fault) else [role]
        # A doubtful column stays if it is all there is, so that its rows can say what is wrong.
        if has_place(self._chosen.keys() - doubtful):
            for role in doubtful:
                del self._chosen[role]
        # A range with no azimuth says less than east and north do.
        lesser = {"range"} if self._reading.directions and "azimuth" not in self._chosen else set()
        others = self._chosen.keys() - {"east", "north"} - lesser
        if has_place(others) and "east" not in self._reading.columns:
            self._chosen = {role: one for role, one in self._chosen.items() if role not in ("east", "north")}
        if not has_place(self._chosen):
            self._take_first("position", self._others(), lambda one: self._holds(one, tests["position"], ""))

    def _pass_over(self, role: str, why: str) -> None:
        if role in self._chosen and role not in self._reading.columns:
            self._notes[role].append(f"{show(self._header[self._chosen.pop(role).at])} {why}")

    def _choose_extras(self) -> None:
        chosen, given = self._chosen, self._reading.columns
        for role in ("up", "heading", "range_rate", *SENSOR_OFFSETS):
            if role in chosen and (why := self._holds(chosen[role], _is_number, "numbers")):
                self._pass_over(role, why)
        if "east" not in chosen:
            chosen.pop("up", None)
        elif "up" in chosen and set(numbers_in(self._values(chosen["up"]))) == {0}:
            self._pass_over("up", "is always 0")
        pairs = sorted((SENSOR_OFFSETS, SENSOR_DEGREES), key=lambda pair: given.keys().isdisjoint(pair))
        has_direction = "azimuth" in chosen or has_place(chosen.keys() - {"range", "symbol"})
        whole = [
            pair for pair in pairs if all(role in chosen and self._values(chosen[role]) for role in pair)
        ]
        for pair in pairs:
            if has_direction and [pair] == whole[:1]:
                continue
            if not given.keys().isdisjoint(pair):
                raise self._lack(
                    f"the sensor's place needs both {' and '.join(pair)}, and plots with azimuths"
                )
            for role in pair:
                chosen.pop(role, None)
        if "heading" in given and not {"range", "azimuth"} <= chosen.keys():
            raise self._lack("a heading turns azimuths, and the file has no range with an azimuth")
        # Beside positions, a heading is the target's own.
        if "azimuth" not in chosen or "range" not in chosen:
            self._pass_over("heading", "is taken as the target's own")
        elif "true" in self._names[chosen["azimuth"].at]:
            self._pass_over("heading", "is not needed for true bearings")
        elif "heading" in chosen and "heading" not in given and not whole:
            name = show(self._header[chosen.pop("heading").at])
            self._tally.warn(f"{name} is ignored: if azimuths are from the bow, give --column heading=NAME")

    def _warn_of_ignored(self) -> None:
        """A column that fitted a role has had its word, if it was passed over."""
        ignored = [self._header[one.at] for one in self._others() if self._values(one)]
        for what, (pattern, roles) in _LOOKS_USEFUL.items():
            if any(role in self._chosen or self._notes[role] for role in roles):
                continue
            name = next((one for one in ignored if re.search(pattern, " ".join(words_of(one[:100])))), None)
            if name and not (roles == ("snr",) and self._reading.without_traits):
                flags = f"--column {roles[0]}=NAME"
                if roles[0] in SENSOR_OFFSETS:
                    flags += " and sensor_north=NAME, or sensor_latitude and sensor_longitude"
                self._tally.warn(f"{show(name)} is ignored: if it holds {what}, give {flags}")

    def _not_a_target(self, column: Column, rivals: list[Column]) -> str | None:
        name, values = self._names[column.at], self._values(column)
        if not values:
            return "is empty"
        if column in self._candidates.get("target", ()) and not name.endswith(_WEAK_NAMES):
            return None
        count, numbers = len(set(values)), numbers_in(values)
        # How many different values each rival has, if it is filled and repeats as an id does.
        counts = [
            len(set(other))
            for rival in rivals
            if rival != column and len(set(other := self._values(rival))) < len(other) > len(values) / 2
        ]
        if name.endswith("track") and len(numbers) == len(values) and all(0 <= one <= 360 for one in numbers):
            has_speed = "range" not in self._chosen and any(map(_LIKE_A_SPEED.search, self._names))
            if any(one % 1 for one in numbers) or (counts and (has_speed or 3 * counts[0] < 2 * count)):
                return "holds a heading"
        if count == len(values) >= _FEWEST_ROWS and (
            counts or column not in self._candidates.get("target", ())
        ):
            return "has another value in every row"
        named = [rival for rival in rivals if rival in self._candidates.get("target", ())]
        has_better = count == 1 and any(1 < len(set(self._values(one))) < len(values) for one in named)
        return "is the same in every row" if has_better else None

    def _holds_shared_codes(self, column: Column) -> bool:
        return "icao" in self._names[column.at] and _mostly(_SHARED_CODE.fullmatch, self._values(column))

    def _choose_target(self) -> None:
        if "target" in self._reading.columns or not self._reading.named:
            return
        named = self._candidates.get("target", [])
        self._chosen.pop("target", None)
        unnamed = [
            one
            for one in self._others()
            if one not in named
            and _LIKE_A_TARGET.search(self._names[one.at])
            and not _UNLIKE_A_TARGET.search(self._names[one.at])
        ]
        rivals = [
            one
            for one in named + unnamed
            if self._not_a_target(one, []) != "holds a heading" and not self._holds_shared_codes(one)
        ]
        if self._reading.one_target is None:
            ranked = sorted(named + unnamed, key=self._holds_shared_codes)
            found = self._take_first("target", ranked, lambda one: self._not_a_target(one, rivals))
            if found and (
                self._chosen["target"] in unnamed or self._holds_shared_codes(self._chosen["target"])
            ):
                name = show(self._header[self._chosen["target"].at])
                self._tally.warn(f"{name} is taken as the target: if it is not, give --column target=NAME")
            elif not found and named and not any(map(self._values, named)):
                self._chosen["target"] = named[0]

    def _varies(self, column: Column) -> bool:
        """Within a track, as a time does and the time of its departure does not."""
        targets = self._all(self._chosen["target"]) if "target" in self._chosen else itertools.repeat("")
        pairs = {pair for pair in zip(targets, self._all(column), strict=False) if pair[1]}
        return len(pairs) > len({target for target, _ in pairs})

    def _may_be_second_of_minute(self, column: Column) -> bool:
        """AIS has 60 to 63 for a second that is not known."""
        is_named = self._short[column.at] in self._known.seconds_of_minute
        return is_named and all(one in range(64) for one in numbers_in(self._values(column)) or [-1])

    def _goes_round(self, column: Column) -> bool:
        """Whether it both rises and falls within a track."""
        targets = self._all(self._chosen["target"]) if "target" in self._chosen else itertools.repeat("")
        last, rises = dict[str, float](), set[bool]()
        for target, text in zip(targets, self._all(column), strict=False):
            for value in numbers_in([text]):
                rises |= {value > last[target]} if last.get(target, value) != value else set()
                last[target] = value
        return len(rises) == 2

    def _not_a_time(self, column: Column, must_vary: bool) -> str | None:
        name = self._names[column.at]
        is_named = column in self._candidates.get("time", ())
        if not is_named and _OTHER_TIME.search(name):
            return "is another time"
        if self._may_be_second_of_minute(column) and self._goes_round(column):
            return "holds only the second of the minute"
        is_number = _is_number if is_named or _LIKE_A_TIME.search(name) else _is_epoch
        form = self._reading.time_format
        test = (
            date_parser(time_format=form)
            if form
            else lambda text: is_number(text) or (not _is_number(text) and _is_written_time(text))
        )
        if why := self._holds(column, test, "times"):
            return why
        return "does not change within a track" if must_vary and not self._varies(column) else None

    def _is_date(self, column: Column) -> bool:
        values, is_named = self._values(column), bool(re.search("date|day|datum", self._names[column.at]))
        return _mostly(DATE_ALONE.fullmatch, values) or (
            bool(values)
            and all(DAY_ALONE.fullmatch(text) or (is_named and is_serial_day(text)) for text in values)
        )

    def _choose_time(self) -> None:
        if "time" not in self._reading.columns:
            named = self._candidates.get("time", [])
            self._chosen.pop("time", None)
            unnamed = [
                one for one in self._others() if one not in named and one != self._chosen.get("track_number")
            ]
            unnamed.sort(key=lambda one: not _LIKE_A_TIME.search(self._names[one.at]))
            clocks = [one for one in named + unnamed if not self._is_date(one)]
            clocks.sort(key=self._may_be_second_of_minute)
            if all(part in self._chosen for part in DATE_PARTS[:5]) and not set(clocks) & set(named):
                self._chosen["time"] = self._chosen["minute"]
                return
            if not self._take_first("time", clocks, lambda one: self._not_a_time(one, True)):
                notes, self._notes["time"] = self._notes["time"], []
                if not self._take_first("time", named, lambda one: self._not_a_time(one, False)):
                    self._notes["time"] = notes or self._notes["time"]
            if "time" in self._chosen and self._short[self._chosen["time"].at] == self._known.columns.get(
                "time"
            ):
                self._spares["time"] = [
                    one for one in named if one != self._chosen["time"] and not self._not_a_time(one, True)
                ][:1]
        for part in DATE_PARTS:
            self._chosen.pop(part, None)
        if "time" in self._chosen and "date" not in self._chosen:
            self._choose_date(self._chosen["time"])

    def _choose_date(self, time: Column) -> None:
        """A time of day goes with the nearest column of dates."""
        dates = [
            one
            for one in self._others()
            if self._is_date(one) and not _OTHER_TIME.search(self._names[one.at])
        ]
        values = self._values(time)
        if _mostly(lambda text: any(abs(one) < 240_000 for one in numbers_in([text])), values):
            dates = [one for one in dates if "date" in self._names[one.at]]
        elif not _mostly(lambda text: TIME_OF_DAY.fullmatch(without_false_day(text)), values):
            return
        else:
            dates = [
                one
                for one in dates
                if re.search("da[ty]", self._names[one.at]) or not _mostly(_is_number, self._values(one))
            ]
        if dates and not self._reading.time_format:
            self._chosen["date"] = min(dates, key=lambda one: abs(one.at - time.at + 0.5))

    def _lack(self, what: str, *roles: str) -> BeamschedError:
        notes = "".join(f"{note}, so " for role in roles for note in self._notes[role][:1])
        return BeamschedError(f"{notes}{what}. The columns are {', '.join(map(show, self._header[:20]))}")

    def choose(self) -> Columns:
        for role, name in self._reading.columns.items():
            if role not in self._chosen:
                raise self._lack(f"there is no column {show(name)}")
        if self._sample:
            self._choose_places()
            self._choose_extras()
            self._choose_target()
            self._choose_time()
        is_numbered = all(role in self._chosen for role in ("sac", "sic", "track_number"))
        if "target" not in self._chosen and not is_numbered and self._reading.needs_target:
            advice = (
                "give --column target=NAME or --one-target ID, or find the targets with `beamsched track`"
            )
            raise Unnamed(str(self._lack(f"no column names the target: {advice}", "target")))
        if not has_place(self._chosen):
            raise self._lack(
                "no column holds a range, a position or a symbol: give --column range=NAME, "
                "or east=NAME and north=NAME, or lat=NAME and lon=NAME, each by its name or its number"
            )
        if self._reading.directions:
            self._warn_of_ignored()
        columns = Columns(
            self._header, self._chosen, self._spares | {"altitude": self._candidates.get("altitude", [])[1:]}
        )
        for role in ROLES:
            is_numbered = self._reading.columns.get(role, "").isdigit()
            if role in columns and not is_numbered and self._names.count(self._names[columns.at(role)]) > 1:
                twice = f"two columns are named {columns.name(role)}"
                if role not in EXTRAS or role in self._reading.columns:
                    raise BeamschedError(f"{twice}: rename one")
                self._tally.warn(f"{twice}, so neither is read")
                del columns.chosen[role]
        if "time" not in columns and self._sample:
            notes = "".join(f"{note}, so " for note in self._notes.pop("time")[:1])
            self._tally.warn(
                f"{notes}the file has no times, and its rows count as in order: give --column time=NAME"
            )
        for note in itertools.chain(*self._notes.values()):
            self._tally.say(f"the columns: {note}, and is passed over")
        return columns
