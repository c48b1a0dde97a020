"""A report of ASTERIX CAT021 as a position."""

import math

from ...recordings.asterix.report import Report
from ...recordings.midnight import Midnight
from ...recordings.model import Reading, Tally
from .base import Fields

# A circle that holds 95% of a round Gaussian has a radius of so many standard deviations.
_RADIUS_95 = 2.45
# Errors in km. An aircraft flies the first within the doubt about its report's time. The second is for one
# that says that it does not know its accuracy.
_LEAST_ERROR, _UNKNOWN_ERROR = 0.02, 0.5
# The daemon doubles an error for the height, and a flight level is about 200 m from the true height.
_LEVEL_ERROR = 0.1
# With no height an aircraft is placed on the surface, which at 200 km moves it this far sideways.
_NO_HEIGHT_ERROR = 0.3
_LOWEST_METRES = -1000.0


def _error(report: Report, has_altitude: bool) -> float | None:
    stated = report.accuracy_m
    if stated is not None:
        stated = _UNKNOWN_ERROR if math.isinf(stated) else max(stated / _RADIUS_95 / 1e3, _LEAST_ERROR)
    if report.is_on_ground or (has_altitude and report.height_ft is not None):
        return stated
    return max(stated or 0.0, _LEVEL_ERROR if has_altitude else _NO_HEIGHT_ERROR)


def _identity(report: Report) -> str | None:
    """An address that several aircraft share tells nothing, and one of another kind is no aircraft's."""
    if report.icao24 is None or report.address_kind == "duplicate":
        return None
    return f"{report.address_kind}_{report.icao24}" if report.address_kind else report.icao24


class Adsb:
    def __init__(self, reading: Reading, tally: Tally) -> None:
        self._reading, self._tally, self._clock = reading, tally, Midnight()

    def position(self, report: Report) -> tuple[object, Fields] | None:
        """What tells its target from others, and its plot. A report that gives none is counted."""
        if any(self._tally.leaves_out(mark, self._reading) for mark in report.marks):
            return None
        if report.lat is None or report.lon is None or report.tod_s is None:
            self._tally.skip(f"ADS-B reports with no {'position' if report.lat is None else 'time'}")
            return None
        # On the ground, a flight level says more of the weather than of the height.
        km = None if report.is_on_ground and report.height_ft is None else report.altitude_km
        altitude = None if km is None or 1e3 * km < _LOWEST_METRES else 1e3 * km
        identity = _identity(report)
        return identity or (report.lat, report.lon), {
            "time": self._clock.unwrap(report.tod_s),
            "latitude": report.lat,
            "longitude": report.lon,
            "altitude": altitude,
            "error": _error(report, altitude is not None),
            "identity": identity,
        }
