"""Cursor on Target, for TAK displays: one XML event for each report."""

import datetime
import math
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, SubElement, tostring

from beamsched_protocol.earth import Earth
from beamsched_protocol.errors import printable

from .report import TrackReport

# A thing of unknown affiliation, whose place a machine has worked out from a radar.
_TYPE, _HOW = "a-u", "m-f"
_UNKNOWN = 9_999_999.0
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_LATEST = 2e11


def stamp(utc: float) -> str:
    moment = _EPOCH + datetime.timedelta(seconds=min(max(utc, 0), _LATEST))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


class CursorOnTarget:
    """`prefix` keeps the ids of two radars apart. The last event of a track is stale at once."""

    def __init__(self, earth: Earth, prefix: str, stale_seconds: float) -> None:
        self._earth, self._prefix, self._stale = earth, prefix, stale_seconds

    def _event(self, report: TrackReport) -> bytes:
        latitude, longitude, altitude = self._earth.position(report.east, report.north, report.height)
        name, now = printable(report.target), stamp(report.utc)
        stale = stamp(report.utc + self._stale * (not report.ends))
        event = Element(
            "event",
            version="2.0",
            uid=f"{self._prefix}.{name}",
            type=_TYPE,
            how=_HOW,
            time=now,
            start=now,
            stale=stale,
        )
        error = math.sqrt(abs(report.covariance[0] + report.covariance[2]))
        point = {"hae": _UNKNOWN if altitude is None else altitude, "ce": error, "le": _UNKNOWN}
        SubElement(
            event,
            "point",
            {k: f"{v:.1f}" for k, v in point.items()},
            lat=f"{latitude:.7f}",
            lon=f"{longitude:.7f}",
        )
        detail, course = SubElement(event, "detail"), self._earth.course(latitude, longitude, report.velocity)
        SubElement(detail, "contact", callsign=name)
        SubElement(detail, "track", course=f"{course:.1f}", speed=f"{report.speed:.1f}")
        if report.sensors:
            SubElement(detail, "remarks").text = printable("seen by " + ", ".join(report.sensors))
        return bytes(tostring(event)) + b"\n"

    def messages(self, reports: Iterable[TrackReport]) -> Iterator[bytes]:
        return map(self._event, reports)
