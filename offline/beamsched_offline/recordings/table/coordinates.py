"""Latitudes and longitudes as people write them: decimal, in degrees and minutes, or both in one cell."""

import math
import re
import struct

from beamsched_protocol.errors import show

from ..model import BadRow
from .numbers import MISSING, number_parser, numbers_in, tidy

_NUMBER = r"\d+(?:[.,]\d+)?"
_MARKS = r"[\s:°oºd*'\"′″’”ms-]"  # noqa: RUF001
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-]?)\s*(?P<parts>{_NUMBER}(?:{_MARKS}+{_NUMBER}){{0,2}}){_MARKS}*?(?P<after>[NSEW]?)"
)
_POINT = re.compile(r"(?:SRID=4326;)?POINT ?(Z?M?) ?\(\s*(\S+)\s+([^\s)]+)\s*([^\s)]*)[^)]*\)", re.IGNORECASE)
_HEX_POINT = re.compile(r"0[01](?:[0-9A-Fa-f]{2}){20,40}")
_LETTERS = {"latitude": "NS", "longitude": "EW"}
_LONGEST = 100
# In well-known binary: the flags by which PostGIS marks a third coordinate and a reference system.
_HAS_Z, _HAS_SRID = 0x8000_0000, 0x2000_0000
Position = tuple[float, float, float | None]


def _unpacked(text: str, degree_digits: int) -> list[str]:
    """With a hemisphere, 5012.5 is degrees and minutes as in NMEA, and 501230 has seconds too."""
    whole = len(re.split("[.,]", text)[0])
    if whole <= degree_digits or (whole == 3 and text[0] == "0"):
        return [text]
    if whole <= degree_digits + 2:
        return [text[: whole - 2], text[whole - 2 :]]
    return [text[: whole - 4], text[whole - 4 : whole - 2], text[whole - 2 :]]


def from_wkb(data: bytes) -> Position:
    """The y, x and perhaps z of a point in well-known binary. The type 1001 or 3001 has a z too."""
    try:
        order = "><"[data[0]]
        (kind,) = struct.unpack_from(f"{order}I", data, 1)
        dimensions, shape = divmod(kind & 0xFFFF, 1000)
        has_z = bool(kind & _HAS_Z) or dimensions in (1, 3)
        x, y, *z = struct.unpack_from(f"{order}{2 + has_z}d", data, 9 if kind & _HAS_SRID else 5)
    except (IndexError, struct.error):
        shape = 0
    if shape != 1:
        raise BadRow("with a bad position", "the geometry is not a point")
    if not math.isfinite(x + y):
        raise BadRow("with no position")
    return y, x, z[0] if z and math.isfinite(z[0]) else None


class Coordinates:
    def __init__(self, mark: str) -> None:
        self._number = number_parser(mark, "position")

    def angle(self, text: str, axis: str) -> float:
        """`axis` is latitude or longitude."""
        try:
            return self._number(text)
        except BadRow as error:
            if error.reason.startswith("with no"):
                raise
        clean = tidy(text)
        found = (
            _ANGLE.fullmatch(clean.upper() if clean[-1:] in "new" else clean)
            if len(clean) < _LONGEST
            else None
        )
        sign = found["before"] + found["after"] if found else "?"
        if found and len(sign) <= 1 and sign in (*"+-", "", *_LETTERS[axis]):
            parts = re.findall(_NUMBER, found["parts"])
            if len(parts) == 1 and sign.isalpha():
                parts = _unpacked(parts[0], 2 if axis == "latitude" else 3)
            values = [float(part.replace(",", ".")) for part in parts]
            if all(value <= 60 for value in values[1:]) and all(part.isdigit() for part in parts[:-1]):
                degrees = sum(value / 60**at for at, value in enumerate(values))
                return -degrees if sign in ("-", "S", "W") else degrees
        raise BadRow("with a bad position", f"{show(text)} is not a {axis}")

    def both(self, text: str) -> Position:
        """From one cell, with the latitude first unless it is a POINT, which may have an altitude too."""
        clean = tidy(text)[:_LONGEST]
        if clean.lower() in MISSING:
            raise BadRow("with no position")
        if point := _POINT.fullmatch(clean):
            altitudes = numbers_in([point[4]] * (point[1].upper() != "M"), ".")
            return (
                self.angle(point[3], "latitude"),
                self.angle(point[2], "longitude"),
                next(iter(altitudes), None),
            )
        if _HEX_POINT.fullmatch(clean):
            return from_wkb(bytes.fromhex(clean))
        clean = clean.strip("()[] ")
        for separator in (
            r"\s*[;/|]\s*",
            r",\s+",
            ",",
            r"(?<=[NS])\s*(?=\d.*[EW]$)",
            r"\s*(?=[EW]\s*\d)",
            r"\s+",
        ):
            if len(parts := re.split(separator, clean)) == 2:
                return self.angle(parts[0], "latitude"), self.angle(parts[1], "longitude"), None
        raise BadRow("with a bad position", f"{show(text)} is not a latitude and a longitude")
