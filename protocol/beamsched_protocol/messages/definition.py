"""What defines a kind of message, and the helpers that its checks share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from msgspec import Struct

VERSION = 1
Fields = Mapping[Any, Any]
_Checked = TypeVar("_Checked")


class Message(Struct, frozen=True, gc=False):
    """An input to the scheduler. Its attributes are its fields on the wire."""


@dataclass(frozen=True)
class Definition:
    """One kind of input. The decoder, the journal, the counters and the exports all go by this.

    `parse` checks a decoded map, and gives a `struct` or raises `Refused`. `journal_code` is stored in
    journals, so it never changes and is never used again.
    """

    topic: bytes
    journal_code: int
    struct: type[Message]
    parse: Callable[[Fields], Message]


def optional(fields: Fields, key: str, check: Callable[[object, str], _Checked]) -> _Checked | None:
    value = fields.get(key)
    return None if value is None else check(value, key)


def text_keys(fields: Fields) -> dict[Any, Any]:
    """The same map, with the keys that came as bytes turned into text."""
    return {k.decode(errors="replace") if type(k) is bytes else k: v for k, v in fields.items()}
