"""What defines a kind of message, and the helpers that its checks share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from msgspec import Meta, Struct

from ..limits import MAX_COUNT, MAX_ID_BYTES, MAX_MAGNITUDE

VERSION = 1
Fields = Mapping[Any, Any]
# The checks that msgspec makes as it decodes. A name of so few characters is within the limit on bytes.
Count = Annotated[int, Meta(ge=0, le=MAX_COUNT)]
Number = Annotated[float, Meta(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Weight = Annotated[float, Meta(ge=0, le=MAX_MAGNITUDE)]
ShortName = Annotated[str, Meta(min_length=1, max_length=MAX_ID_BYTES // 4)]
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
