"""Defects of our own. Each is logged with what reproduces it, and is a fault for a while."""

import math
import time
import traceback
from typing import Any

from .host.logs import LimitedLog

_FAULT_SECONDS = 600.0
_MOST_LOGGED_BYTES = 16_384


class Failures:
    def __init__(self, log: Any) -> None:
        self.count = 0
        self._log, self._latest, self._at = LimitedLog(log), "", -math.inf

    def note(self, outcome: str, error: Exception, message: bytes = b"", **where: object) -> None:
        """`outcome` says what was lost. The journal has the state, up to the cycle that is logged."""
        self.count += 1
        self._latest, self._at = f"{outcome} ({type(error).__name__})", time.monotonic()
        if message:
            where |= {"message_hex": message[:_MOST_LOGGED_BYTES].hex(), "message_bytes": len(message)}
        trace = "".join(traceback.format_exception(error))
        self._log.error("failure", "internal failure", outcome=outcome, **where, trace=trace)

    def faults(self) -> list[str]:
        if time.monotonic() > self._at + _FAULT_SECONDS:
            return []
        return [f"the daemon has met a defect of its own, and {self._latest}: please report it, with the log"]
