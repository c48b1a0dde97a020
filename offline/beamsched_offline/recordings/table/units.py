"""Units, as headers and cells state them."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping

from ..geometry import KILOMETRES
from ..model import BadRow
from .numbers import number_parser, tidy

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
# NATO's mil is a 6,400th of a turn, and an azimuth change pulse a 4,096th.
DEGREES = {"deg": 1.0, "rad": 180 / math.pi, "mrad": 0.18 / math.pi, "mil": 360 / 6400, "grad": 0.9}
DEGREES |= {"cdeg": 0.01, "acp": 360 / 4096}
RANGE_KILOMETRES = KILOMETRES | {"kyd": 0.9144, "cable": 0.1852, "dm": 1e-4, "cm": 1e-5, "mm": 1e-6}
ALTITUDE_KILOMETRES = KILOMETRES | {"fl": 100 * KILOMETRES["ft"], "kft": 0.3048, "cm": 1e-5, "mm": 1e-6}
# In km a second, by how a header ends once its punctuation is gone.
SPEEDS = {
    word: (name, factor)
    for name, factor, words in (
        ("km/s", 1.0, "kms kmps kmsec kms1"),
        ("m/s", 1e-3, "ms mps msec ms1 meterspersecond metrespersecond"),
        ("cm/s", 1e-5, "cms cmps"),
        ("mm/s", 1e-6, "mms mmps"),
        ("km/h", 1 / 3600, "kmh kph kmph"),
        ("kt", KILOMETRES["nm"] / 3600, "kt kts kn knot knots"),
        ("mph", KILOMETRES["mi"] / 3600, "mph"),
        ("ft/s", KILOMETRES["ft"], "fts fps ftps"),
    )
    for word in words.split()
}
_SPELLINGS = {
    "km": "km kms kilometer kilometers kilometre kilometres",
    "m": "m meter meters metre metres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "nm": "nm nmi nauticalmile nauticalmiles",
    "mi": "mi mile miles",
    "ft": "ft foot feet",
    "yd": "yd yds yard yards",
    "kyd": "kyd kyds",
    "cable": "cable cables",
    "fl": "fl hft",
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "us": "us usec usecs micros microsec microsecond microseconds",
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "day days",
    "deg": "deg degs degree degrees degt dd",
    "rad": "rad rads radian radians",
    "mrad": "mrad milliradian milliradians",
    "mil": "mil mils",
    "grad": "grad grads gon",
    "cdeg": "cdeg centidegrees",
    "acp": "acp acps",
    "e7": "e7 dege7 1e7",
    **{unit: unit for unit in ("kft", "dm", "hhmmss")},
    # These may follow a name too, and say nothing of its unit.
    "": "in utc gmt z wgs84 true t msl amsl",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_WORDS = re.compile(r"1e7|[eE]7|[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*|[^\W_]+")
_WITH_UNIT = re.compile(r"(?P<before>[A-Za-z]*) ?(?P<number>[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?(?P<after>\D*)")
_LONGEST_CELL = 40


def _spelt(text: str) -> str:
    text = re.sub("[°º˚]", " deg ", text)
    return re.sub(r"(?i)nautical[ _]", "nautical", unicodedata.normalize("NFKC", text).replace("μ", "u"))


def words_of(name: str) -> list[str]:
    return [word.casefold() for word in _WORDS.findall(_spelt(name))]


def stem_and_unit(name: str) -> tuple[str, str]:
    """A name without the unit that ends it, and that unit."""
    words, unit = words_of(name), ""
    while len(words) > 1 and words[-1] in UNITS and not (unit and UNITS[words[-1]]):
        unit = UNITS[words.pop()] or unit
    return "".join(words), unit


def stated_unit(name: str) -> str:
    """The last that a name holds anywhere. A short first word is likelier to mean something else."""
    words = words_of(name)
    words = words[1:] if len(words) > 1 and len(words[0]) < 4 else words
    return next((UNITS[word] for word in reversed(words) if UNITS.get(word)), "")


def stated_speed(name: str) -> str:
    """The longest key of `SPEEDS` that a name's last words spell."""
    words = words_of(name)
    return next((end for at in range(1, len(words)) if (end := "".join(words[at:])) in SPEEDS), "")


def number_and_unit(cell: str) -> tuple[str, str]:
    """As in 112.5°, 3.2 km or FL020. A cell that states no unit comes back as it is."""
    if len(cell) < _LONGEST_CELL and (found := _WITH_UNIT.fullmatch(tidy(_spelt(cell)))):
        before, after = found["before"].lower(), "ft" if found["after"] == "'" else found["after"]
        if before in ("f", "fl") and not after:
            return found["number"], "fl"
        if not before and (unit := stated_unit(f"a {after}")):
            return found["number"], unit
    return cell, ""


def quantity_parser(mark: str, name: str, factors: Mapping[str, float], unit: str) -> Callable[[str], float]:
    """A cell's own unit goes before the column's."""
    number, factor = number_parser(mark, name), factors[unit]

    def parse(text: str) -> float:
        try:
            return number(text) * factor
        except BadRow:
            bare, own = number_and_unit(text)
            if own not in factors:
                raise
            return number(bare) * factors[own]

    return parse
