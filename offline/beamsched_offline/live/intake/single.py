"""ASTERIX for a daemon with one sensor: as measurements, as a periodic reinit, or as detections."""

import dataclasses
import math
from typing import NamedTuple

from ...recordings.asterix.decoder import Decoder
from ...recordings.model import Ended, Reading, Repeats, Sighting, Tally
from ...replay.logs import wire_form
from ..sectors import Sectors
from .base import Intake, Send

# A sweep of this many is well within the limit on a message.
_MOST_PLOTS = 50_000


class Role(NamedTuple):
    """By default each report goes as a measurement."""

    # Send the latest report of each target in a reinit, this often.
    spi_seconds: float | None = None
    # Send detections, whose plots each have these fields too.
    plot_errors: dict[str, float] | None = None


class SingleIntake(Intake):
    def __init__(self, role: Role, reading: Reading, tally: Tally, send: Send) -> None:
        self._spi_seconds, self._tally, self._send = role.spi_seconds, tally, send
        self.period = role.spi_seconds
        self._reading = dataclasses.replace(reading, directions=True, named=role.plot_errors is None)
        self._sectors = None if role.plot_errors is None else Sectors(role.plot_errors, tally)
        self._decoder, self._repeats = Decoder(self._reading, tally), Repeats(tally)
        self._latest: dict[str, dict[str, float | None]] = {}
        # The radar's clock less our monotonic one, by the reports of this sweep that were least delayed.
        self._clock_gap = -math.inf
        if self._sectors is not None:
            self.needs = "detections need plots, and north or sector messages"

    def take(self, datagram: bytes, sender: object, now: float) -> None:
        for entry in self._decoder.sightings(self._decoder.datagram(datagram)):
            if self._sectors is not None:
                if isinstance(entry, Sighting) and not self._repeats.is_repeat(entry):
                    self._sectors.add(entry)
                continue
            self.usable += 1
            if isinstance(entry, Ended):
                self._latest.pop(entry.target, None)
                self._send(*wire_form(entry))
            elif self._repeats.is_repeat(entry):
                continue
            elif self._spi_seconds is None:
                self._send(*wire_form(entry))
            else:
                self._keep_for_sweep(entry, now)
        self._send_sectors()

    def _send_sectors(self, is_last: bool = False) -> None:
        if self._sectors is not None:
            for fields in self._sectors.swept(self._decoder.antenna, is_last):
                self.usable += 1
                self._send(b"detections", fields | {"clock_time": self._sectors.now})

    def _keep_for_sweep(self, sighting: Sighting, now: float) -> None:
        self._latest[sighting.target] = {
            "range": sighting.range,
            "azimuth": sighting.azimuth,
            "time": sighting.time,
        }
        for key in ("elevation", "ground_range"):
            if (value := getattr(sighting, key)) is not None:
                self._latest[sighting.target][key] = value
        if sighting.time is not None:
            self._clock_gap = max(self._clock_gap, sighting.time - now)
        if len(self._latest) == _MOST_PLOTS:
            self._sweep(now)

    def _sweep(self, now: float) -> None:
        if self._latest:
            clock = {"clock_time": now + self._clock_gap} if self._clock_gap > -math.inf else {}
            self._send(b"reinit", {"targets": self._latest, **clock})
            self._latest, self._clock_gap = {}, -math.inf

    def send_due(self, now: float) -> None:
        self._sweep(now)

    def send_rest(self, now: float) -> None:
        self._sweep(now)
        self._send_sectors(is_last=True)

    def warn_of_doubts(self, now: float) -> None:
        self._decoder.warn_of_doubts()
        if self.usable:
            self._tally.warn_of_unused(self._reading)
