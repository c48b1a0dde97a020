"""Logging that cannot stop the daemon, be flooded, or carry a sender's control codes."""

import contextlib
import logging
import os
import sys
import time
from typing import Any

from beamsched_protocol.errors import printable

_BURST = 5
_SECONDS_EACH = 10.0


class _StandardError:
    """Loses the line if the disk is full or the reader has gone."""

    def info(self, line: str) -> None:
        with contextlib.suppress(OSError):
            os.write(2, (line + "\n").encode(errors="backslashreplace"))

    debug = warning = error = info


def _as_text(logger: object, method: str, event: Any) -> Any:
    return {key: printable(value) if isinstance(value, str) else value for key, value in event.items()}


def make_logger(level: str = "info", form: str = "auto") -> Any:
    import structlog

    terminal = sys.stderr is not None and sys.stderr.isatty()
    processors: list[Any] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    if form == "text" or (form == "auto" and terminal):
        processors += [_as_text, structlog.dev.ConsoleRenderer(colors=terminal, sort_keys=False)]
    else:
        processors.append(structlog.processors.JSONRenderer())
    wrapper = structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()])
    return structlog.wrap_logger(_StandardError(), processors, wrapper).bind()


class LimitedLog:
    """For each kind of trouble, a few warnings at once and then one in ten seconds."""

    def __init__(self, log: Any) -> None:
        self._log = log
        self._kinds: dict[str, tuple[float, int]] = {}

    def warning(self, kind: str, event: str, **fields: object) -> None:
        now = time.monotonic()
        paid_until, suppressed = self._kinds.get(kind, (now, 0))
        if paid_until > now + (_BURST - 1) * _SECONDS_EACH:
            self._kinds[kind] = paid_until, suppressed + 1
            return
        self._kinds[kind] = max(paid_until, now) + _SECONDS_EACH, 0
        self._log.warning(event, **fields, **({"suppressed": suppressed} if suppressed else {}))
