"""ASTERIX category 62, in items that every edition from 1.16 on has."""

import math
import re
import struct
import zlib
from collections.abc import Iterable, Iterator

from beamsched_protocol.earth import Earth, altitude_of

from ..recordings.asterix.categories.cat062 import EDITIONS
from ..recordings.midnight import DAY
from .report import TrackReport

_CATEGORY, _HEADER = 62, 3
# A block fits one Ethernet frame.
_LARGEST_BLOCK = 1400
_PLACES = {name: at for at, name in enumerate(EDITIONS[0].layout.sizes)}
_NUMBERS, _FOOT = 2**16, 0.3048
# I062/080: one sensor's track, with a geometric height, and then its end and its beginning.
_MON, _MRH, _TSE, _TSB, _MORE = 0x80, 0x20, 0x40, 0x20, 0x01
# The parts of I062/500 for the errors of position, and of I062/380 for the address.
_APC_AND_COV, _ADR = 0xC0, 0x80


def _signed(value: float, size: int) -> bytes:
    """A value that does not fit becomes the nearest that does."""
    most = 1 << 8 * size - 1
    return min(max(round(value), -most), most - 1).to_bytes(size, signed=True)


def _record(items: dict[str, bytes]) -> bytes:
    places = sorted((_PLACES[name], data) for name, data in items.items())
    fspec = bytearray([_MORE] * (places[-1][0] // 7) + [0])
    for place, _ in places:
        fspec[place // 7] |= 0x80 >> place % 7
    return bytes(fspec) + b"".join(data for _, data in places)


class Cat062:
    def __init__(self, earth: Earth | None, source: tuple[int, int]) -> None:
        self._earth, self._source = earth, bytes(source)
        self._numbers: dict[str, int] = {}
        self._taken: set[int] = set()

    def _number(self, report: TrackReport) -> int:
        """It follows from the id unless another track has it, so a restart of ours seldom changes it."""
        if report.target not in self._numbers:
            digits = re.search(r"\d{1,18}$", report.target)
            number = (int(digits[0]) if digits else zlib.crc32(report.target.encode())) % _NUMBERS
            while number in self._taken and len(self._taken) < _NUMBERS:
                number = (number + 1) % _NUMBERS
            self._numbers[report.target] = number
            self._taken.add(number)
        number = self._numbers[report.target]
        if report.ends:
            self._taken.discard(self._numbers.pop(report.target))
        return number

    def _items(self, report: TrackReport) -> dict[str, bytes]:
        (ee, en, nn), has_height = report.covariance, report.height is not None
        errors = (min(round(2 * math.sqrt(abs(variance))), 0xFFFF) for variance in (ee, nn))
        has_one_sensor = len(report.sensors or ()) < 2
        items = {
            "010": self._source,
            "070": (round(report.time * 128) % round(DAY * 128)).to_bytes(3),
            "100": _signed(2 * report.east, 3) + _signed(2 * report.north, 3),
            "185": b"".join(_signed(4 * speed, 2) for speed in report.velocity),
            "040": self._number(report).to_bytes(2),
            "080": bytes(
                [_MON * has_one_sensor | _MRH * has_height | _MORE, _TSE * report.ends | _TSB * report.begins]
            ),
            "500": struct.pack(">BHH", _APC_AND_COV, *errors)
            + _signed(math.copysign(2 * math.sqrt(abs(en)), en), 2),
        }
        altitude = (
            None
            if report.height is None
            else altitude_of(math.hypot(report.east, report.north), report.height)
        )
        if self._earth is not None:
            latitude, longitude, altitude = self._earth.position(report.east, report.north, report.height)
            items["105"] = _signed(latitude * 2**25 / 180, 4) + _signed(longitude * 2**25 / 180, 4)
        if altitude is not None:
            items["130"] = _signed(altitude / _FOOT / 6.25, 2)
            items["220"] = _signed((report.climb or 0) * 60 / _FOOT / 6.25, 2)
        if re.fullmatch("[0-7]{4}", identity := report.identity or ""):
            items["060"] = int(identity, 8).to_bytes(2)
        elif re.fullmatch("[0-9A-Fa-f]{6}", identity):
            items["380"] = bytes([_ADR]) + bytes.fromhex(identity)
        return items

    def messages(self, reports: Iterable[TrackReport]) -> Iterator[bytes]:
        """Data blocks."""
        body = b""
        for record in (_record(self._items(report)) for report in reports):
            if _HEADER + len(body) + len(record) > _LARGEST_BLOCK:
                yield _block(body)
                body = b""
            body += record
        if body:
            yield _block(body)


def _block(body: bytes) -> bytes:
    return struct.pack(">BH", _CATEGORY, _HEADER + len(body)) + body
