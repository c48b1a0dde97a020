"""A platform's poses, from the sentences of its satellite receiver and its compass: one for each fix."""

import math
import re
from collections import deque
from dataclasses import dataclass
from typing import Any

from beamsched_protocol.limits import MAX_SPEED
from beamsched_protocol.places import ON_EARTH

from ...recordings.geometry import KILOMETRES
from ...recordings.model import BadRow, Reading, Tally
from .base import Fields, Send
from .sentences import Sentence, Utc

KINDS = ("GGA", "RMC", "VTG", "HDT", "THS")
# In seconds. A fix waits for the other sentences of its moment, and takes no heading that is further from it
# than the second number. A height or a velocity serves the fixes after it for the third.
_GATHERED, _FRESH_HEADING, _HOLDS = 0.2, 2.0, 3.0
_MOST_HEADINGS = 256
_KNOT = 1e3 * KILOMETRES["nm"] / 3600
# Below so many m/s, a receiver may give no course.
_AT_REST = 0.5
# GGA's qualities of a fix as the modes of the other sentences, and the modes that are no measurement.
_MODES = {**dict.fromkeys("123459", "A"), "6": "E", "7": "M", "8": "S"}
_DOUBTS = {"E": "estimated", "M": "entered by hand", "S": "simulated"}
_MEASURED = frozenset("ADFPR")
_NUMBER = re.compile(r"[-+]?([0-9]{1,9}\.?[0-9]*|\.[0-9]+)")
_TIME = re.compile(r"([01][0-9]|2[0-3])([0-5][0-9])((?:[0-5][0-9]|60)(?:\.[0-9]*)?)")
_ANGLE = re.compile(r"([0-9]{1,3})([0-5][0-9](?:\.[0-9]*)?)")


def _bad(sentence: Sentence, what: str) -> BadRow:
    return BadRow(f"{sentence.kind} sentences with a bad {what}")


def _number(sentence: Sentence, at: int, what: str, lowest: float, highest: float) -> float | None:
    if not (text := sentence.field(at)):
        return None
    if not (_NUMBER.fullmatch(text) and lowest <= float(text) <= highest):
        raise _bad(sentence, what)
    return float(text)


def _degrees(sentence: Sentence, at: int, sides: tuple[str, str], most: float) -> float:
    """From degrees and minutes, with the letter of the side in the next field."""
    found, side = _ANGLE.fullmatch(sentence.field(at)), sentence.field(at + 1)
    if not found or side not in sides or (degrees := int(found[1]) + float(found[2]) / 60) > most:
        raise _bad(sentence, "position")
    return degrees if side == sides[0] else -degrees


def _height(gga: Sentence) -> float | None:
    """Above the ellipsoid: that above the sea, and the sea's own."""
    lowest, highest = ON_EARTH["height"]
    above_sea = _number(gga, 9, "height", lowest + 200, highest - 200)
    return None if above_sea is None else above_sea + (_number(gga, 11, "height", -200, 200) or 0.0)


def _velocity(sentence: Sentence, speed_at: int, course_at: int) -> list[float] | None:
    knots = _number(sentence, speed_at, "speed", 0, MAX_SPEED / _KNOT - 1)
    course = _number(sentence, course_at, "course", 0, 360)
    if knots is None or course is None:
        return [0.0, 0.0] if knots is not None and knots * _KNOT < _AT_REST else None
    return [knots * _KNOT * math.sin(math.radians(course)), knots * _KNOT * math.cos(math.radians(course))]


@dataclass
class _Fix:
    time: float
    heard: float
    latitude: float
    longitude: float


@dataclass
class _Heading:
    """It has no time of its own. `first_fix` is the time of the first fix that took it."""

    degrees: float
    heard: float
    first_fix: float | None = None


class Poses:
    def __init__(self, platform: str, utc: Utc, reading: Reading, tally: Tally, send: Send) -> None:
        self._platform, self._utc, self._tally, self._send = platform, utc, tally, send
        self._modes = _MEASURED | ({"S"} if "simulated" in reading.keep else set())
        self._headings: deque[_Heading] = deque(maxlen=_MOST_HEADINGS)
        self._waiting: _Fix | None = None
        # The times of the last fixes, since several sentences give each, and not always in turn.
        self._times: deque[float] = deque(maxlen=8)
        # The last height and velocity, each with its time.
        self._extras: dict[str, tuple[float, Any]] = {}
        self._first_heard: float | None = None
        # The last that was sent.
        self.height: float | None = None

    def take(self, sentence: Sentence, now: float) -> None:
        """It is of one of the `KINDS`. Raises `BadRow`."""
        field = sentence.field
        match sentence.kind:
            case "GGA" if self._trusts(sentence, _MODES.get(field(6), "N")):
                self._take_fix(sentence, 2, {"height": _height(sentence)}, now)
            case "RMC" if self._trusts(sentence, field(12) or "A", is_valid=field(2) == "A"):
                self._take_fix(sentence, 3, {"velocity": _velocity(sentence, 7, 8)}, now)
            case "VTG" if self._trusts(sentence, field(9) or "A"):
                # Before version 2 it has four numbers, with no letters between them.
                speed_at = 3 if len(sentence.fields) == 5 else 5
                self._keep({"velocity": _velocity(sentence, speed_at, 1)}, self._utc.at(now))
            case "HDT" | "THS":
                degrees = _number(sentence, 1, "heading", 0, 360)
                mode = field(2) if sentence.kind == "THS" else "A"
                if self._trusts(sentence, mode, is_valid=degrees is not None) and degrees is not None:
                    self._headings.append(_Heading(degrees % 360, now))

    def _trusts(self, sentence: Sentence, mode: str, is_valid: bool = True) -> bool:
        if is_valid and mode in self._modes:
            return True
        self._leave_out(f"{sentence.kind} sentences that are {_DOUBTS.get(mode, 'marked as not valid')}")
        return False

    def _leave_out(self, reason: str) -> None:
        self._tally.skip(reason)
        self._tally.warn(f"{reason} are left out of the platform's poses")

    def _take_fix(self, sentence: Sentence, at: int, extras: Fields, now: float) -> None:
        if not (clock := _TIME.fullmatch(sentence.field(1))):
            raise _bad(sentence, "time")
        place = _degrees(sentence, at, ("N", "S"), 90), _degrees(sentence, at + 2, ("E", "W"), 180)
        time = self._utc.of_fix(3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]), now)
        if time not in self._times:
            self.send_due(now, is_last=True)
            self._waiting = _Fix(time, now, *place)
            self._times.append(time)
        self._keep(extras, time)

    def _keep(self, extras: Fields, time: float) -> None:
        self._extras |= {key: (time, value) for key, value in extras.items() if value is not None}

    def _heading_at(self, fix: _Fix) -> float | None:
        """The one heard nearest to the fix. It must be fresh by our clock, and by the receiver's."""
        nearest = min(reversed(self._headings), key=lambda one: abs(one.heard - fix.heard), default=None)
        if nearest is None or abs(nearest.heard - fix.heard) > _FRESH_HEADING:
            return None
        if nearest.first_fix is None:
            nearest.first_fix = fix.time
        return nearest.degrees if abs(fix.time - nearest.first_fix) <= _FRESH_HEADING else None

    def send_due(self, now: float, is_last: bool = False) -> None:
        if (fix := self._waiting) is None or not (is_last or now >= fix.heard + _GATHERED):
            return
        self._waiting = None
        self._first_heard = fix.heard if self._first_heard is None else self._first_heard
        if (heading := self._heading_at(fix)) is None:
            reason = f"fixes with no heading from HDT or THS within {_FRESH_HEADING:g} s"
            # The first fix may well come before the first heading.
            is_early = not self._headings and fix.heard < self._first_heard + _FRESH_HEADING
            (self._tally.skip if is_early else self._leave_out)(reason)
            return
        pose = {"platform": self._platform, "time": fix.time, "heading": heading}
        extras = {key: value for key, (time, value) in self._extras.items() if abs(fix.time - time) <= _HOLDS}
        self.height = extras.get("height", self.height)
        self._send(b"pose", pose | {"latitude": fix.latitude, "longitude": fix.longitude} | extras)
