"""The usual form of a sweep, which msgspec checks as it decodes.

A sweep of 10,000 ranges then pauses the daemon for 41 ms, where it would for 96. Anything else gives None,
and takes the careful way, which also words the errors.
"""

import itertools
import math
from typing import Annotated, Literal

import msgspec

from ..errors import Refused
from ..limits import MAX_MESSAGE_BYTES, MAX_TARGETS
from ..values import distribution
from .definition import Number, ShortName
from .envelope import Envelope
from .reinit import Reinit, Reset

# A byte can decode to a float of 32, so a sweep is decoded in batches, and only up to this many numbers.
_BATCH, _MOST_NUMBERS = 2048, 1_000_000
_ARRAY_16 = b"\xdc"
_ERRORS = (msgspec.DecodeError, ValueError, RecursionError, Refused)


class _Sweep(Envelope, forbid_unknown_fields=True, gc=False):
    v: Literal[1]
    targets: Annotated[dict[ShortName, msgspec.Raw], msgspec.Meta(max_length=MAX_TARGETS)]
    time: Number | None = None
    clock_time: Number | None = None


_decode_sweep = msgspec.msgpack.Decoder(_Sweep).decode
_decode_resets = msgspec.msgpack.Decoder(list[Reset]).decode


def _count_checked(resets: list[Reset]) -> int:
    """Make the checks that msgspec cannot. Returns how many numbers the lists hold."""
    numbers = 0
    for reset in resets:
        if (belief := reset.belief) is not None:
            numbers += len(belief)
            if abs(math.fsum(belief) - 1) >= 1e-13:
                belief[:] = distribution(belief, "belief")
            if reset.state is not None or reset.range is not None:
                raise ValueError
        elif reset.state is not None and reset.range is not None:
            raise ValueError
        if reset.velocity:
            numbers += len(reset.velocity)
    return numbers


def reinit(payload: bytes) -> tuple[Envelope, Reinit] | None:
    if len(payload) > MAX_MESSAGE_BYTES:
        return None
    resets: list[Reset] = []
    try:
        sweep, numbers = _decode_sweep(payload), 0
        entries = iter(sweep.targets.values())
        while some := list(itertools.islice(entries, _BATCH)):
            batch = _decode_resets(b"".join([_ARRAY_16, len(some).to_bytes(2), *some]))
            resets += batch
            if (numbers := numbers + _count_checked(batch)) > _MOST_NUMBERS:
                return None
    except _ERRORS:
        return None
    names, sweep.targets = sweep.targets, {}
    return sweep, Reinit(dict(zip(names, resets, strict=True)), sweep.time, sweep.clock_time)
