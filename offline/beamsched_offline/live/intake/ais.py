"""An AIS sentence as a position."""

from typing import Any

from ...extras import need
from ...recordings.formats.nmea import POSITION_LENGTHS
from ...recordings.model import BadRow, Reading, Tally
from .base import Fields
from .sentences import Sentence

_NOT_TRAFFIC = {4: "base-station", 21: "navigation-aid"}
_AIRCRAFT, _NO_ALTITUDE, _LONG_RANGE = 9, 4095, 27
# In km: a position whose accuracy is flagged as better than 10 m, any other, and one in tenths of a minute.
_FINE_ERROR, _USUAL_ERROR, _COARSE_ERROR = 0.01, 0.03, 0.15
# In place of the second of its fix, a transponder may say this.
_NO_FIX = {61: "entered by hand", 62: "by dead reckoning", 63: "from a receiver that is out of order"}
# A fix is believed to be up to so many seconds before we hear of it, or after. Else our clock is not UTC.
_OLDEST, _NEWEST = 15.0, 2.0


def _time_of_fix(second: int, heard: float) -> float:
    age = (heard - second + _NEWEST) % 60 - _NEWEST
    return heard - age if second < 60 and age <= _OLDEST else heard


class Ais:
    """Raises `BeamschedError` without the ais extra."""

    def __init__(self, reading: Reading, tally: Tally) -> None:
        self._reading, self._tally, self._pyais = reading, tally, need("pyais", "ais")
        self._own_ship: int | None = None

    def _decoded(self, sentence: Sentence) -> Any:
        """None for a message with no position."""
        payload = sentence.field(5)
        if (sentence.field(1), sentence.field(2)) != ("1", "1") or payload[:1] not in POSITION_LENGTHS:
            return None
        if len(payload) < POSITION_LENGTHS[payload[0]]:
            raise BadRow("AIS messages that are cut short")
        try:
            return self._pyais.decode(sentence.text)
        except (self._pyais.exceptions.AISBaseException, ValueError):
            raise BadRow("AIS messages that cannot be decoded") from None

    def position(self, sentence: Sentence, heard: float) -> tuple[object, Fields] | None:
        """Its target and its plot. A sentence that gives none is counted, or raises `BadRow` if damaged."""
        message, tally = self._decoded(sentence), self._tally
        if message is not None and sentence.kind == "VDO":
            self._own_ship = message.mmsi
        if message is None or abs(message.lat) > 90 or abs(message.lon) > 180:
            tally.skip("AIS messages with no position")
            return None
        # Another receiver's report of the own ship is no traffic either.
        kind = "own-ship" if message.mmsi == self._own_ship else _NOT_TRAFFIC.get(message.msg_type)
        if kind and tally.leaves_out(kind, self._reading):
            return None
        second = getattr(message, "second", 60)
        # A buoy's or a beacon's place is often a charted one.
        if second in _NO_FIX and message.msg_type not in _NOT_TRAFFIC:
            tally.skip(f"AIS positions {_NO_FIX[second]}")
            return None
        error = _FINE_ERROR if message.accuracy else _USUAL_ERROR
        has_altitude = message.msg_type == _AIRCRAFT and message.alt != _NO_ALTITUDE
        return message.mmsi or (message.lat, message.lon), {
            "time": _time_of_fix(second, heard),
            "latitude": message.lat,
            "longitude": message.lon,
            "altitude": float(message.alt) if has_altitude else None,
            "error": _COARSE_ERROR if message.msg_type == _LONG_RANGE else error,
            "identity": f"{message.mmsi:09}" if message.mmsi else None,
        }
