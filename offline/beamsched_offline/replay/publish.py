"""Playing messages into a live daemon."""

import contextlib
import time
from collections.abc import Iterable
from typing import Any

import zmq

from beamsched_protocol import BeamschedError
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.transport.control import require_daemon
from beamsched_protocol.transport.feed import Feed
from beamsched_protocol.transport.sockets import Credentials

_PATIENCE_SECONDS = 10


def publish(
    messages: Iterable[tuple[bytes, dict[str, Any], float | None]],
    endpoint: str,
    keys: Credentials,
    speed: float | None = None,
    bind: bool = False,
) -> int:
    """Send at `speed` times the recorded pace, or as fast as the daemon takes them. Returns how many."""
    count = 0
    origin: tuple[float, float] | None = None
    with (
        zmq.Context() as context,
        contextlib.closing(Feed(context, endpoint, keys, _PATIENCE_SECONDS, bind)) as feed,
    ):
        if not bind and not feed.listen(2):
            require_daemon(endpoint)
        for topic, fields, recorded in messages:
            if speed and recorded is not None:
                origin = origin or (time.monotonic(), recorded)
                time.sleep(min(max(origin[0] + (recorded - origin[1]) / speed - time.monotonic(), 0), 1e6))
            feed.send(topic, pack(fields))
            count += 1
        feed.sync()
        if feed.joins > 1:
            raise BeamschedError(
                f"the daemon went away and came back, so some of {count:,} messages may be lost"
            )
    return count
