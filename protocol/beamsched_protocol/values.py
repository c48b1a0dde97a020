"""Checks for single values, shared by messages, scenarios and tables.

They take integers for floats, whole floats for integers and UTF-8 bytes for text, because that is how
C++ and MATLAB pack them. They never take a boolean for a number, nor NaN or infinity.
"""

import math
from collections.abc import Sequence

from .errors import Refused, show
from .limits import MAX_COUNT, MAX_ID_BYTES, MAX_MAGNITUDE, MAX_STATES


def number(value: object, name: str) -> float:
    if isinstance(value, float | int) and value is not True and value is not False:
        if -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE:
            return float(value)
        raise Refused(f"{name} must be finite and at most {MAX_MAGNITUDE:g} in size, not {show(value)}")
    raise Refused(f"{name} must be a number, not {show(value)}")


def between(value: object, name: str, least: float, most: float) -> float:
    checked = number(value, name)
    if not least <= checked <= most:
        raise Refused(f"{name} must be from {least:g} to {most:g}, not {checked:g}")
    return checked


def number_or_nan(value: object, name: str) -> float:
    """For a field that only kinematic targets use.

    Markov targets ignore such a field, whatever it holds. So a bad value becomes NaN here, and the
    kinematic tracker refuses it.
    """
    try:
        return number(value, name)
    except Refused:
        return math.nan


def count(value: object, name: str, least: int = 0) -> int:
    if type(value) is float and value.is_integer():
        value = int(value)
    if type(value) is int and least <= value <= MAX_COUNT:
        return value
    raise Refused(f"{name} must be a whole number from {least} to 2^53, not {show(value)}")


def identifier(value: object, name: str) -> str:
    """An id or a name. An integer is read as its digits."""
    if type(value) is str:
        text = value
    elif type(value) is bytes:
        text = value.decode(errors="surrogateescape")
    elif type(value) is int and value.bit_length() <= 128:
        text = str(value)
    elif type(value) is float and value.is_integer() and abs(value) <= MAX_COUNT:
        text = str(int(value))
    else:
        raise Refused(f"{name} must be text or an integer, not {show(value)}")
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise Refused(f"{name} is not valid UTF-8: {show(value)}") from None
    if size > MAX_ID_BYTES:
        raise Refused(f"{name} {show(text)} is longer than the limit of {MAX_ID_BYTES} bytes", "oversized")
    if not size:
        raise Refused(f"{name} is empty")
    return text


def name_or_text(value: object, name: str) -> str:
    """For a field that only a scenario with several sensors, or with classes, uses.

    Any other ignores it, whatever it holds. So a bad value becomes text here, and is then an unknown name.
    """
    try:
        return identifier(value, name)
    except Refused:
        return show(value)


def label(value: object, name: str) -> int | str:
    """A state or symbol: its number from 0, or its name."""
    return identifier(value, name) if isinstance(value, str | bytes) else count(value, name)


def vector(value: object, name: str) -> list[float]:
    if not isinstance(value, list | tuple) or not value:
        raise Refused(f"{name} must be a list of numbers, not {show(value)}")
    if len(value) > MAX_STATES:
        raise Refused(
            f"{name} has {len(value)} entries, and the limit is {MAX_STATES} states or symbols", "oversized"
        )
    entry = f"each entry of {name}"
    return [number(item, entry) for item in value]


def weights(value: object, name: str) -> list[float]:
    entries = vector(value, name)
    if min(entries) < 0:
        raise Refused(f"{name} has the negative entry {min(entries):g}")
    return entries


def sums_to_one(entries: Sequence[float]) -> bool:
    """Whether rounding to two or more decimals explains the distance of the sum from 1."""
    error = abs(math.fsum(entries) - 1)
    if error <= 1e-3:
        return True
    half_unit = 5e-3 if all(round(entry, 2) == entry for entry in entries) else 5e-4
    return error < min(half_unit * sum(entry > 0 for entry in entries), 0.025) - 1e-9


def distribution(value: object, name: str) -> list[float]:
    """Probabilities, normalised if they miss 1 by rounding and refused otherwise."""
    entries = weights(value, name)
    total = math.fsum(entries)
    # Leaving near-exact sums alone makes this idempotent, so that stored values read back bit for bit.
    if abs(total - 1) < 1e-13:
        return entries
    if not sums_to_one(entries):
        raise Refused(f"{name} sums to {total:.6g}, not 1")
    return [entry / total for entry in entries]
