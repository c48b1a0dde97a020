"""The target of a row. Where the rows say which radar made them, each radar has its own targets."""

import re

from beamsched_protocol import BeamschedError, Refused
from beamsched_protocol.values import identifier

from ...spreadsheet import unguard
from ..model import BadRow, Reading, Sighting, Tally
from ..naming import Names
from .columns import Columns, short_names
from .numbers import MISSING
from .sources import Known

_MOST_RADARS_NAMED = 8


def _cell(row: list[str], at: int) -> str:
    return row[at].strip("\0").strip()


class Targets:
    def __init__(self, columns: Columns, reading: Reading, tally: Tally) -> None:
        self._tally, self._names, self._one, self._wanted = tally, Names(), reading.one_target, reading.radar
        roles = ("sac", "sic") if "sac" in columns and "sic" in columns else ("radar",)
        self._radar = [columns.at(role) for role in roles if role in columns]
        self._sensor = [columns.at("sensor")] if "sensor" in columns else self._radar
        self._is_placed = columns.places_sensors(reading)
        self._names_sensors = "sensor" in columns or self._is_placed or reading.keeps_sensors
        if self._wanted is not None and not self._radar:
            self._radar = self._sensor
        if self._wanted is not None and not self._radar:
            raise BeamschedError("--radar needs the columns SAC and SIC, or --column radar=NAME")
        is_given = "target" in reading.columns or self._one is not None
        self._is_numbered = len(self._radar) == 2 and "track_number" in columns and not is_given
        # Positions are the same whichever radar saw them.
        self.are_relative, self._reading = False, reading
        self._may_keep_apart = bool(self._radar) and (not is_given or "radar" in reading.columns)
        short = short_names(columns.header)
        self._not_traffic = [
            (short.index(name), re.compile(pattern, re.IGNORECASE).fullmatch, kind)
            for name, pattern, kind in Known(short).not_traffic
        ]
        role = "track_number" if self._is_numbered else "target"
        self._at = columns.at(role) if reading.needs_target else None
        self._address = columns.at("address") if self._is_numbered and "address" in columns else None
        self._radars: list[str] = []
        if not reading.needs_target:
            self.taken = "all rows as one target" * reading.named
        else:
            self.taken = (
                f"target from {'SAC, SIC and track number' if self._is_numbered else columns.name(role)}"
            )

    @property
    def _keeps_apart(self) -> bool:
        return self._may_keep_apart and self.are_relative

    def stated(self, row: list[str]) -> str:
        """The id as the row gives it, which may be empty."""
        return self._one or "" if self._at is None else _cell(row, self._at)

    def sensor(self, row: list[str]) -> str | None:
        if not self._names_sensors:
            return None
        name = "/".join(unguard(_cell(row, at)) for at in self._sensor)
        return None if name.lower() in MISSING else name

    def is_wanted(self, row: list[str]) -> bool:
        for at, is_marked, kind in self._not_traffic:
            if is_marked(row[at].strip()) and self._tally.leaves_out(kind, self._reading):
                return False
        if not self._radar:
            return True
        radar = "/".join(_cell(row, at) for at in self._radar)
        if len(self._radars) < _MOST_RADARS_NAMED and radar[:40] not in self._radars and self._wanted is None:
            self._radars.append(radar[:40])
        is_second = self.are_relative and not self._reading.named and self._radars[:1] != [radar[:40]]
        if is_second if self._wanted is None else self._wanted != radar:
            self._tally.skip(f"reports of the radar {radar[:40]}")
            return False
        return True

    def name(self, row: list[str], stated: str, sighting: Sighting) -> str:
        if not self._reading.named:
            return ""
        text = unguard(stated)
        if self._is_numbered or self._keeps_apart:
            radar = "_".join(_cell(row, at) for at in self._radar)
            address = "" if self._address is None else _cell(row, self._address)
            address = "" if address.lower() in MISSING else address
            if self._is_numbered and text.lower() not in MISSING:
                found, _ = self._names.of_track(
                    radar, text, address or None, sighting.time, sighting.range or 0
                )
                text = found or ""
            elif text := address if self._is_numbered else text:
                text = self._names.of_address(radar, text)
        if not text:
            raise BadRow("with no target")
        try:
            return identifier(text, "the target")
        except Refused as error:
            raise BadRow("with a bad target", str(error)) from None

    def warn_of_several_radars(self) -> None:
        if len(self._radars) > 1 and (self._is_numbered or self._keeps_apart) and not self._is_placed:
            self._tally.warn(
                f"several radars are mixed, and each has its own targets and ranges: "
                f"{', '.join(self._radars)}. {'The first is taken. ' * (not self._reading.named)}"
                "Choose one with --radar, or give each one's place with --radar-site NAME=LAT,LON"
            )
