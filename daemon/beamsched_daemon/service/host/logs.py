"""Logging that cannot stop the daemon, be flooded, or carry a sender's control codes."""

import contextlib
import functools
import logging
import os
import sys
import time
from typing import Any

from beamsched_protocol.errors import printable

_BURST = 5
_SECONDS_EACH = 10.0
_PRIORITIES = {"error": 3, "warning": 4, "info": 6, "debug": 7}


def _goes_to_journal() -> bool:
    """systemd names the stream that it reads, which a child's standard error may no longer be."""
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def journal_prefix(level: str) -> str:
    """What gives a line its priority in systemd's journal."""
    return f"<{_PRIORITIES[level]}>" if _goes_to_journal() else ""


class _StandardError:
    """Loses the line if the disk is full or the reader has gone."""

    def __init__(self) -> None:
        self.debug, self.info, self.warning, self.error = (
            functools.partial(self._write, journal_prefix(level))
            for level in ("debug", "info", "warning", "error")
        )

    @staticmethod
    def _write(prefix: str, line: str) -> None:
        with contextlib.suppress(OSError):
            os.write(2, f"{prefix}{line}\n".encode(errors="backslashreplace"))


def _as_sentence(logger: object, method: str, event: Any) -> str:
    """For the journal, which adds the time and the level itself."""
    text, fields = event.pop("event"), ", ".join(f"{key}={value}" for key, value in event.items())
    return printable(f"{text}: {fields}" if fields else text)


def _as_text(logger: object, method: str, event: Any) -> Any:
    return {key: printable(value) if isinstance(value, str) else value for key, value in event.items()}


def make_logger(level: str = "info", form: str = "auto") -> Any:
    import structlog

    terminal = sys.stderr is not None and sys.stderr.isatty()
    processors: list[Any] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    if form != "json" and _goes_to_journal():
        processors = [_as_sentence]
    elif form == "text" or (form == "auto" and terminal):
        processors += [_as_text, structlog.dev.ConsoleRenderer(colors=terminal, sort_keys=False)]
    else:
        processors.append(structlog.processors.JSONRenderer())
    wrapper = structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()])
    return structlog.wrap_logger(_StandardError(), processors, wrapper).bind()


class LimitedLog:
    """For each kind of trouble, a few lines at once and then one in ten seconds."""

    def __init__(self, log: Any) -> None:
        self._log = log
        self._kinds: dict[str, tuple[float, int]] = {}

    def warning(self, kind: str, event: str, **fields: object) -> None:
        self._limit(self._log.warning, kind, event, fields)

    def error(self, kind: str, event: str, **fields: object) -> None:
        self._limit(self._log.error, kind, event, fields)

    def _limit(self, write: Any, kind: str, event: str, fields: dict[str, object]) -> None:
        now = time.monotonic()
        paid_until, suppressed = self._kinds.get(kind, (now, 0))
        if paid_until > now + (_BURST - 1) * _SECONDS_EACH:
            self._kinds[kind] = paid_until, suppressed + 1
            return
        self._kinds[kind] = max(paid_until, now) + _SECONDS_EACH, 0
        write(event, **fields, **({"suppressed": suppressed} if suppressed else {}))
