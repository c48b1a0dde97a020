"""The errors that mean bad input rather than a bug, and safe ways to show that input."""

from typing import Literal

RefusalCause = Literal[
    "malformed",
    "oversized",
    "unknown_topic",
    "unknown_target",
    "invalid",
    "duplicate",
    "future_cycle",
    "failed",
]


class BeamschedError(Exception):
    """Bad input or a bad environment. The message is written for the user."""


class BeamschedWarning(UserWarning):
    """An assumption about the input that the user should hear of."""


class Refused(BeamschedError):
    """A value or message that was not accepted and changed nothing. `cause` names its counter."""

    def __init__(self, message: str, cause: RefusalCause = "malformed") -> None:
        super().__init__(message)
        self.cause = cause


def printable(text: str) -> str:
    """Escape what a terminal would obey: control codes, line breaks and direction marks."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def show(value: object) -> str:
    """Describe an untrusted value briefly. Containers are not opened, as they may nest without end."""
    if isinstance(value, str | bytes):
        return repr(value[:60]) + ("..." if len(value) > 60 else "")
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge integer"
    if value is None or isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    return "a map" if isinstance(value, dict) else f"a value of type {type(value).__name__}"
