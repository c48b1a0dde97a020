"""One identity for an aircraft that one sensor knows by its address, and another by its Mode 3/A code.

The daemon takes two identities that differ for two targets. So the address goes first, and a code alone is
turned into the address that was last heard with it.
"""

import math

from ...recordings.asterix.report import SHARED_CODES, Report

# A code is believed to stay with its aircraft for so many seconds.
_HOLDS = 60.0


class Identities:
    def __init__(self) -> None:
        # By code, of which there are 4,096: its address and when that was heard, and when another last was.
        self._addresses: dict[str, tuple[str, float]] = {}
        self._shared_at: dict[str, float] = {}
        # When an aircraft last gave its address by ADS-B with no code.
        self._codeless_at = -math.inf

    def hear(self, report: Report, now: float) -> None:
        code, address = report.code or report.broadcast_code, report.icao24
        if address is None or report.address_kind:
            return
        if code is None:
            self._codeless_at = now if report.category == 21 else self._codeless_at
        elif code not in SHARED_CODES:
            holder, heard_at = self._addresses.get(code, (address, now))
            if holder != address and now - heard_at < _HOLDS:
                self._shared_at[code] = now
            self._addresses[code] = address, now

    def of_plot(self, report: Report, now: float) -> str | None:
        """A code is left out if it may be that of an aircraft which goes by its address."""
        code = report.code
        if report.icao24 is not None or code is None or code in SHARED_CODES:
            return report.icao24
        if now - self._shared_at.get(code, -math.inf) < _HOLDS:
            return None
        address, heard_at = self._addresses.get(code, (None, -math.inf))
        if now - heard_at < _HOLDS:
            return address
        return None if now - self._codeless_at < _HOLDS else code
