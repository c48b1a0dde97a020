"""Playing messages into a live daemon."""

import contextlib
import itertools
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import zmq

from beamsched_protocol.errors import BeamschedWarning
from beamsched_protocol.transport.feed import Feed, Refusal
from beamsched_protocol.transport.sockets import Credentials

Timed = tuple[bytes, dict[str, Any], float | None]
# As long as systemd gives a daemon to start, so that a restart goes unnoticed.
_RESTART_SECONDS = 90
# A jump of the recorded times by more than this is not waited for, unless the wait would be brief.
_LONGEST_GAP, _BRIEF_SECONDS = 600.0, 2.0


def _warn(text: str) -> None:
    warnings.warn(text, BeamschedWarning, stacklevel=1)


def paced(messages: Iterable[Timed], speed: float) -> Iterator[tuple[Timed, float]]:
    """Each message, with the seconds from the start at which it is due.

    A time is wild if it is far ahead and the next one is back near the last. Its message is sent at once.
    """
    due, latest = 0.0, None
    for message, following in itertools.pairwise(itertools.chain(messages, [(b"", {}, None)])):
        recorded, next_time = message[2], following[2]
        gap = 0.0 if recorded is None or latest is None else recorded - latest
        is_long = abs(gap) > _BRIEF_SECONDS * speed
        if is_long and next_time is not None and abs(next_time - (latest or 0)) < abs(gap) / 2:
            if gap > 0:
                _warn(f"the time {recorded:g} is far from those around it, so its message is sent at once")
        elif is_long and abs(gap) > _LONGEST_GAP:
            _warn(f"the times jump by {gap:,.0f} s to {recorded:g}, and that is not waited for")
            latest = recorded
        elif gap > 0 or latest is None:
            due, latest = due + gap / speed, recorded
        yield message, due


def publish(
    messages: Iterable[Timed],
    endpoint: str,
    keys: Credentials,
    speed: float | None = None,
    bind: bool = False,
    on_refusal: Callable[[Refusal], None] = lambda refusal: None,
) -> int:
    """Send at `speed` times the recorded pace, or as fast as the daemon takes them. Returns how many."""
    count = 0
    with (
        zmq.Context() as context,
        contextlib.closing(Feed(context, endpoint, keys, _RESTART_SECONDS, bind=bind, passive=True)) as feed,
    ):
        feed.subscribers.wait_for_first()
        start = None
        for (topic, fields, _), due in paced(messages, speed) if speed else ((one, 0.0) for one in messages):
            start = start or time.monotonic()
            while (wait := start + due - time.monotonic()) > 0:
                # A poll counts in whole milliseconds.
                if wait > 2e-3:
                    feed.tend(wait - 1e-3)
                else:
                    time.sleep(wait)
            feed.send(topic, fields, check=False)
            count += 1
            while feed.refusals:
                on_refusal(feed.refusals.popleft())
        feed.flush()
        for refusal in feed.refusals:
            on_refusal(refusal)
        if feed.fresh_starts:
            _warn("the daemon started afresh meanwhile, so it lacks the messages from before that")
    return count
