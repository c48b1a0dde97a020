"""ASTERIX and NMEA for a daemon with several sensors: each source goes to the sensor that it is."""

import dataclasses
import math
import time
from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import altitude_of
from beamsched_protocol.errors import show

from ...recordings.asterix.decoder import Decoder
from ...recordings.asterix.report import Report
from ...recordings.model import BadRow, Reading, Repeats, Sighting, Tally
from ..sectors import Sectors
from . import poses
from .adsb import Adsb
from .ais import Ais
from .base import Fields, Intake, Send
from .identities import Identities
from .positions import Positions
from .routes import ADSB, AIS, Routes
from .sentences import Sentence, Sentences, Utc, is_nmea

# A sensor or a platform that has had no message so many seconds after the first datagram is reported.
_PATIENCE = 15.0


def _height(place: Fields, site: Fields | None) -> float:
    """In metres above the ellipsoid, of a sensor in a daemon's status. With no site the world is flat."""
    east, north, up = (1e3 * (place.get(key) or 0.0) for key in ("east", "north", "up"))
    return up if site is None else altitude_of(math.hypot(east, north), up + site["height"])


class _Radar:
    """One rotating radar, with its own clock, antenna and sectors."""

    def __init__(self, sensor: str, first: Report, errors: Fields, reading: Reading, tally: Tally) -> None:
        self.sensor, self._codes = sensor, (first.sac, first.sic)
        self._decoder, self._repeats = Decoder(reading, tally), Repeats(tally)
        self._sectors = Sectors(errors, tally)

    def take(self, report: Report, identity: str | None, height: float) -> None:
        """The radar's `height` turns a flight level into an elevation."""
        self._decoder.placer.height = height
        # A report may wait for its time, so it carries the identity, in the field that goes first.
        for entry in self._decoder.sightings([replace(report, code=identity)]):
            if isinstance(entry, Sighting) and not self._repeats.is_repeat(entry):
                self._sectors.add(entry)

    def swept(self, is_last: bool) -> list[Fields]:
        antenna = self._decoder.antenna_of(*self._codes)
        return [fields | {"sensor": self.sensor} for fields in self._sectors.swept(antenna, is_last)]


class NetworkIntake(Intake):
    """`errors` are put into every plot of a radar."""

    period = 0.05
    needs = "a radar needs north or sector messages, a pose a fix and a heading, and each source a --sensor"

    def __init__(self, routes: Routes, errors: Fields, reading: Reading, tally: Tally, send: Send) -> None:
        self._routes, self._errors, self._tally, self._pass_on = routes, errors, tally, send
        self._reading = reading = dataclasses.replace(reading, directions=True, named=False)
        self._decoder, self._sentences = Decoder(reading, tally), Sentences(tally)
        self._adsb, self._identities = Adsb(reading, tally), Identities()
        self._ais = Ais(reading, tally) if AIS in routes.by_source else None
        self._utc = Utc(lambda: time.time() - time.monotonic())
        self._poses = (
            poses.Poses(routes.platform, self._utc, reading, tally, self._send) if routes.platform else None
        )
        # By source, and by sensor.
        self._radars: dict[str, _Radar] = {}
        self._positions: dict[str, Positions] = {}
        # What the daemon has said of each sensor, if it has been met.
        self._described: dict[str, Fields] = {}
        # The source that has taken a stream's only sensor. Positions of any source count as one.
        self._holder: str | None = None
        self._began: float | None = None
        self._unserved = {("sensor", name) for name in routes.sensors}
        self._unserved |= {("platform", routes.platform)} if routes.platform else set()

    def meet(self, models: Fields, status: Fields) -> None:
        self._routes.check(models)
        self._described = {
            name: one | {"height": _height(status["sensors"].get(name, {}), models.get("site"))}
            for name, one in models["sensors"].items()
        }
        for name in self._routes.sensors:
            if self._described[name]["steered"]:
                self._tally.warn(
                    f"the sensor {show(name)} is steered, so the daemon counts on looks that a rotating "
                    "radar never makes: give it steered = false in the scenario"
                )
        # What came before the daemon did was sorted without knowing this.
        self._holder = None if self._holder and not self._suits_only(self._holder) else self._holder

    def _said_of(self, sensor: str | None, key: str) -> Any:
        return self._described.get(sensor or "", {}).get(key)

    def _height_of(self, sensor: str) -> float:
        """The options go first, then the poses of its platform, and then the daemon's scenario."""
        if sensor in self._routes.heights:
            return self._routes.heights[sensor]
        if self._reading.site is not None:
            return self._reading.site.height
        is_carried = self._said_of(sensor, "platform") == self._routes.platform
        if is_carried and self._poses is not None and self._poses.height is not None:
            return self._poses.height
        return self._said_of(sensor, "height") or 0.0

    def _send(self, topic: bytes, fields: Fields) -> None:
        kind = "platform" if topic == b"pose" else "sensor"
        self._unserved.discard((kind, fields[kind]))
        self.usable += 1
        self._pass_on(topic, fields)

    def _suits_only(self, holder: str) -> bool:
        gives = self._said_of(self._routes.only, "gives")
        return gives is None or (gives == "positions") == (holder == "positions")

    def _sensor_of(self, what: str, *sources: str, gives_positions: bool) -> str | None:
        """That of the first of these sources to have one. Otherwise the report is counted."""
        routes, holder = self._routes, "positions" if gives_positions else sources[0]
        for source in sources:
            if source in routes.by_source:
                return routes.by_source[source]
        if routes.only and self._holder in (None, holder) and self._suits_only(holder):
            self._holder = holder
            return routes.only
        self._tally.skip(f"reports of {what}, which has no sensor")
        taken = f", since {show(routes.only)} is for another source" if routes.only else ""
        self._tally.warn(f"{what} has no sensor{taken}, and is left out: give --sensor {sources[-1]}=NAME")
        return None

    def _add_position(self, sensor: str, found: tuple[object, Fields] | None, now: float) -> None:
        if sensor not in self._positions:
            self._positions[sensor] = Positions(sensor, self._tally, self._send)
        if found is not None:
            self._positions[sensor].add(*found, now)
        elif self._said_of(sensor, "gives") == "positions":
            # To a steered radar, a message with no plots would be the answer to its look.
            self._positions[sensor].show_life(now)

    def _new_radar(self, sensor: str, report: Report) -> _Radar:
        if any(radar.sensor == sensor for radar in self._radars.values()):
            self._tally.warn(f"several radars go to {show(sensor)}, and are taken to stand in one place")
        return _Radar(sensor, report, self._errors, self._reading, self._tally)

    def _take_report(self, report: Report, now: float) -> _Radar | None:
        """Gives the radar that it is of, if any."""
        source = f"{report.sac}/{report.sic}"
        if report.sac is None or report.category == 62:
            self._tally.skip(
                "reports with no SAC and SIC" if report.sac is None else "system tracks of CAT062"
            )
        elif report.category == 21:
            if sensor := self._sensor_of(f"the ADS-B station {source}", source, ADSB, gives_positions=True):
                if found := self._adsb.position(report):
                    self._identities.hear(report, now)
                self._add_position(sensor, found, now)
        elif sensor := self._sensor_of(f"the radar {source}", source, gives_positions=False):
            if self._said_of(sensor, "gives") == "positions":
                self._tally.skip(f"reports of the radar {source}, whose sensor takes positions")
                self._tally.warn(
                    f"the radar {source} is left out, since {show(sensor)} takes positions: "
                    "a radar has range_error and azimuth_error in the scenario"
                )
                return None
            if source not in self._radars:
                self._radars[source] = self._new_radar(sensor, report)
            if self._reading.keep.issuperset(report.marks):
                self._identities.hear(report, now)
            self._radars[source].take(report, self._identities.of_plot(report, now), self._height_of(sensor))
            return self._radars[source]
        return None

    def _take_ais(self, sentence: Sentence, now: float) -> None:
        if not (sensor := self._sensor_of("AIS", AIS, gives_positions=True)):
            return
        try:
            self._ais = self._ais or Ais(self._reading, self._tally)
        except BeamschedError as error:
            self._tally.skip("AIS messages, for want of the ais extra")
            self._tally.warn(f"AIS is left out: {error}")
            return
        self._add_position(sensor, self._ais.position(sentence, sentence.time or self._utc.at(now)), now)

    def _take_sentence(self, sentence: Sentence, now: float) -> None:
        if sentence.kind in ("VDM", "VDO"):
            self._take_ais(sentence, now)
        elif sentence.kind not in poses.KINDS:
            self._tally.skip("sentences of other kinds")
        elif self._poses is None:
            self._tally.skip("sentences of navigation, with no --platform")
        else:
            self._poses.take(sentence, now)

    def take(self, datagram: bytes, sender: object, now: float) -> None:
        self._began = now if self._began is None else self._began
        if not is_nmea(datagram):
            radars = [self._take_report(report, now) for report in self._decoder.datagram(datagram)]
            self._send_sectors(filter(None, dict.fromkeys(radars)))
            return
        for sentence in self._sentences.read(datagram, sender):
            try:
                self._take_sentence(sentence, now)
            except BadRow as error:
                self._sentences.damaged(error.reason, sentence.text)

    def _send_sectors(self, radars: Iterable[_Radar], is_last: bool = False) -> None:
        for radar in radars:
            for fields in radar.swept(is_last):
                self._send(b"detections", fields)

    def send_due(self, now: float, is_last: bool = False) -> None:
        if self._poses is not None:
            self._poses.send_due(now, is_last)
        for positions in self._positions.values():
            positions.send_due(now, is_last)

    def send_rest(self, now: float) -> None:
        self.send_due(now, is_last=True)
        self._send_sectors(self._radars.values(), is_last=True)

    def warn_of_doubts(self, now: float) -> None:
        self._decoder.warn_of_doubts()
        if self._began is None or now < self._began + _PATIENCE:
            return
        for kind, name in sorted(self._unserved):
            if kind == "platform":
                why = "a pose needs GGA or RMC, and HDT or THS"
            elif any(radar.sensor == name for radar in self._radars.values()):
                why = "its radar is heard, but has no north or sector messages"
            else:
                why = "its source has given no usable report"
            self._tally.warn(f"nothing has gone to the {kind} {show(name)} in {_PATIENCE:g} s: {why}")
        self._unserved.clear()
