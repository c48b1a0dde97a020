"""From a file or from datagrams to reports, and from those to sightings of real traffic."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import IO

from ..geometry import KILOMETRES, Placer
from ..midnight import Midnight
from ..model import NEEDS_SITE, BadRow, Ended, Reading, Sighting, Tally
from ..naming import Names
from . import capture
from .blocks import CATEGORIES, Blocks
from .framing import CutShort, Framing, blocks_in_datagram, blocks_in_file
from .layout import Undecodable
from .report import Report

_MOST_RADARS_NAMED = 8
_MOST_RADARS = 1024
_SUSPECT_SHARE = 0.2
_EDITIONS = {48: "we read 1.27 to 1.32", 62: "we read 1.16 to 1.21", 21: "we read 0.23 to 2.7"}
_WHAT = {
    48: "target from SAC, SIC and track number, time of day, range in nautical miles",
    62: "target from SAC, SIC and track number, time of day, range from the position",
    21: "target from the aircraft address, time of day, range from the position",
}


class Decoder:
    def __init__(self, reading: Reading, tally: Tally) -> None:
        self._reading, self._tally = reading, tally
        self._blocks, self._names = Blocks(), Names()
        self._placer = Placer(reading, tally)
        tally.used |= {"radar", "category", "keep"}
        self._blocks_read = 0
        # By category, SAC and SIC. Each has a clock of its own, since one radar's may be far off.
        self._radars: dict[tuple[int, int | None, int | None], Midnight] = {}
        self._placed_by_latitude: set[tuple[int | None, int | None]] = set()
        self._has_listed_radars = False
        # By category.
        self._blocks_of, self._undecodable = Counter[int](), Counter[int]()
        tally.unit = "block"

    def _reports(self, blocks: Iterable[bytes]) -> Iterator[Report]:
        tally, wanted, radar = self._tally, self._reading.category, self._reading.radar
        for block in blocks:
            self._blocks_read += 1
            self._blocks_of[block[0]] += 1
            if block[0] not in CATEGORIES or wanted not in (None, block[0]):
                tally.skip(f"blocks of CAT{block[0]:03}")
                continue
            try:
                reports = self._blocks.reports(block)
            except Undecodable as error:
                why = f"CAT{block[0]:03} cannot be decoded: {error}"
                self._undecodable[block[0]] += 1
                tally.bad(self._blocks_read, BadRow("blocks that cannot be decoded", why))
                continue
            for report in reports:
                if radar is None or radar == f"{report.sac}/{report.sic}":
                    yield report
                else:
                    tally.skip(f"reports of the radar {report.sac}/{report.sic}")

    def datagram(self, data: bytes) -> Iterator[Report]:
        blocks, is_whole = blocks_in_datagram(data)
        if not is_whole:
            self._tally.skip("datagrams cut short" if blocks else "datagrams that are not ASTERIX")
        return self._reports(blocks)

    def file(self, stream: IO[bytes], framing: Framing | None) -> Iterator[Report]:
        """With no framing, it is a capture."""
        try:
            if framing is not None:
                yield from self._reports(blocks_in_file(stream, framing))
                return
            from .datagrams import Datagrams

            for data in Datagrams(self._tally).payloads(capture.frames(stream)):
                yield from self.datagram(data)
        except CutShort:
            self._tally.skip("blocks cut short", self._blocks_read + 1)
            self._tally.warn(
                f"the file is truncated or damaged after block {self._blocks_read:,}: "
                "what comes before is used"
            )

    def _place(self, report: Report, sighting: Sighting) -> bool:
        """Fills in the range and the direction. A report with none is counted."""
        radar, is_tracks = (report.sac, report.sic), report.category == 62
        if report.range_nm is not None:
            sighting.range, sighting.azimuth = report.range_nm * KILOMETRES["nm"], report.azimuth_deg
        elif report.lat is not None and report.lon is not None:
            self._placed_by_latitude.add(radar)
            if self._reading.site is None or abs(report.lat) > 90:
                self._tally.skip(NEEDS_SITE if self._reading.site is None else "with no position")
                return False
            self._placer.at_position(
                sighting, report.lat, report.lon, (radar, report.track_number, report.icao24)
            )
            return True
        elif report.cartesian_nm is None or (is_tracks and radar in self._placed_by_latitude):
            self._tally.skip("with no position" if report.category in (21, 62) else "with no range")
            return False
        else:
            if is_tracks:
                self._tally.warn(
                    "these tracks have no latitude, so ranges are from their system's reference point"
                )
            east, north = report.cartesian_nm
            sighting.range = math.hypot(east, north) * KILOMETRES["nm"]
            sighting.azimuth = math.degrees(math.atan2(east, north)) % 360
        self._placer.raise_to_altitude(sighting, is_over_ground=report.range_nm is None)
        return True

    def _time(self, report: Report) -> float | None:
        key = report.category, report.sac, report.sic
        if (clock := self._radars.get(key)) is None:
            if all(category != report.category for category, _, _ in self._radars):
                self._tally.say(f"ASTERIX CAT{report.category:03}: {_WHAT[report.category]}")
            clock = self._radars[key] = Midnight(next(iter(self._radars.values()), None))
            if len(self._radars) > _MOST_RADARS:
                del self._radars[next(iter(self._radars))]
        return None if report.tod_s is None else clock.unwrap(report.tod_s)

    def warn_of_doubts(self) -> None:
        """What only many blocks can show."""
        self._warn_of_several_radars()
        for category, count in self._undecodable.items():
            if count > max(_SUSPECT_SHARE * self._blocks_of[category], 2):
                self._tally.warn(
                    f"many blocks of CAT{category:03} cannot be decoded, so they may be of another edition "
                    f"({_EDITIONS[category]}), and the others may be misread"
                )

    def _warn_of_several_radars(self) -> None:
        """ADS-B stations do not count apart, since an aircraft has one address and one position in all."""
        sources = {(category, *([] if category == 21 else radar)) for category, *radar in self._radars}
        if len(sources) < 2 or self._has_listed_radars:
            return
        self._has_listed_radars = True
        listed = [f"{sac}/{sic} (CAT{category:03})" for category, sac, sic in self._radars]
        self._tally.warn(
            f"several radars are mixed, and each has its own targets and ranges: "
            f"{', '.join(listed[:_MOST_RADARS_NAMED])}{', ...' * (len(listed) > _MOST_RADARS_NAMED)}. "
            "Choose one with --radar SAC/SIC, or with --category"
        )

    def _name(self, report: Report, radar: str, sighting: Sighting) -> tuple[str | None, str | None]:
        """As `Names.of_track` gives them."""
        number, address = report.track_number, report.icao24
        if number is not None:
            time, distance, flags = (
                sighting.time,
                sighting.range or 0,
                (report.begins_track, report.ends_track),
            )
            return self._names.of_track(radar, number, address, time, distance, *flags, report.category)
        if report.category != 21:
            return self._names.of_address(radar, str(address)), None
        if report.address_kind == "duplicate":
            self._tally.warn(
                "several aircraft share an address, and with no track numbers they stay one target"
            )
        return f"{report.address_kind}_{address}" if report.address_kind else address, None

    def _sighting(self, report: Report, radar: str) -> Iterator[Sighting | Ended]:
        line, reading = self._blocks_read, self._reading
        if report.marks and any(self._tally.leaves_out(mark, reading) for mark in report.marks):
            return
        if reading.named and report.track_number is None and report.icao24 is None:
            self._tally.skip("with no track number or address")
            return
        sighting = Sighting(line, "", self._time(report), altitude=report.altitude_km)
        if not self._place(report, sighting):
            return
        name, earlier = self._name(report, radar, sighting) if reading.named else ("", None)
        if earlier is not None:
            yield Ended(line, earlier)
        if name is None:
            self._tally.skip("duplicates", line)
            return
        sighting.target = name
        yield sighting

    def sightings(self, reports: Iterable[Report]) -> Iterator[Sighting | Ended]:
        """The last report of a track often has no detection, and still ends it."""
        for report in reports:
            radar = f"{report.sac}_{report.sic}"
            yield from self._sighting(report, radar)
            if report.ends_track and (name := self._names.end(radar, report.track_number, report.category)):
                yield Ended(self._blocks_read, name)
