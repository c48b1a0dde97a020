"""From a file or from datagrams to reports, and from those to sightings of real traffic."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import IO

from beamsched_protocol.earth import Site

from ..frame import Frame, leave_out_unplaced
from ..geometry import KILOMETRES, Placer
from ..model import NEEDS_SITE, NO_NAMES, BadRow, Ended, Reading, Sighting, Tally
from ..naming import Names
from . import capture
from .antenna import Antenna
from .blocks import CATEGORIES, Blocks
from .categories.service import OF_PLOTS
from .dating import Dating
from .framing import CutShort, Framing, blocks_in_datagram, blocks_in_file
from .layout import Undecodable
from .report import Report

_MOST_RADARS_NAMED = 8
_MOST_RADARS = 1024
# A radar tells its site once a turn, so this many plots wait for it.
_MOST_WAITING = 50_000
# The categories whose ranges are from the sender.
_OF_RADARS = (48, 1, 10)
_SUSPECT_SHARE = 0.2
_EDITIONS = {48: "1.27 to 1.32", 62: "1.16 to 1.21", 21: "0.23 to 2.7", 1: "1.2 to 1.4", 10: "1.1"}
_EDITIONS |= {2: "1.0 to 1.2", 34: "1.27 to 1.29"}
_WHAT = {
    48: "target from SAC, SIC and track number, time of day, range in nautical miles",
    1: "target from SAC, SIC and track number, time of day with CAT002, range in nautical miles",
    10: "target from SAC, SIC and track number, time of day, range in metres",
    62: "target from SAC, SIC and track number, time of day, range from the position",
    21: "target from the aircraft address, time of day, range from the position",
}


class Decoder:
    def __init__(self, reading: Reading, tally: Tally) -> None:
        self._reading, self._tally = reading, tally
        self._blocks, self._names = Blocks(), Names()
        self.placer = Placer(reading, tally)
        tally.used |= {"radar", "category", "keep"}
        self._blocks_read = 0
        # By category, SAC and SIC, in the order in which they came.
        self._radars: dict[tuple[int, int | None, int | None], None] = {}
        self._dating = Dating()
        self._placed_by_latitude: set[tuple[int | None, int | None]] = set()
        self._has_listed_radars = False
        # By category.
        self._blocks_of, self._undecodable = Counter[int](), Counter[int]()
        tally.unit = "block"
        # By SAC/SIC: the site that each radar last told, and the one category that is taken of it.
        self._sites, self._categories = dict[str, Site](), dict[str, int]()
        self._mount = functools.lru_cache(_MOST_RADARS)(Frame(reading, tally).mount)
        self._waiting: list[tuple[Report, float | None, int]] | None = None
        # Whether every radar with a site is taken, and not just the first.
        self._takes_all = False
        if reading.keeps_sensors and not reading.named:
            self._waiting = []
            tally.used.add("radar_sites")

    def _reports(self, blocks: Iterable[bytes]) -> Iterator[Report]:
        tally, wanted, radar = self._tally, self._reading.category, self._reading.radar
        for block in blocks:
            self._blocks_read += 1
            self._blocks_of[block[0]] += 1
            # CAT048 has whole times, and a track number tells which plots belong together.
            is_needless = block[0] == 34 and self._reading.named
            if (
                block[0] not in CATEGORIES
                or wanted not in (None, OF_PLOTS.get(block[0], block[0]))
                or is_needless
            ):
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
                elif not report.is_service:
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

    def _site_of(self, report: Report) -> Site | None:
        if report.category not in _OF_RADARS:
            return None
        return self._reading.radar_sites.get(report.source) or report.site or self._sites.get(report.source)

    def _place(self, report: Report, sighting: Sighting, site: Site | None) -> bool:
        """Fills in the range and the direction, as from `site`. A report with none is counted."""
        radar, is_tracks = (report.sac, report.sic), report.category == 62
        is_local = report.category == 10 and report.cartesian_nm is not None
        if report.range_nm is not None:
            sighting.range, sighting.azimuth = report.range_nm * KILOMETRES["nm"], report.azimuth_deg
        elif report.lat is not None and report.lon is not None and (self._reading.site or not is_local):
            self._placed_by_latitude.add(radar)
            if self._reading.site is None or abs(report.lat) > 90:
                self._tally.skip(NEEDS_SITE if self._reading.site is None else "with no position")
                return False
            self.placer.at_position(
                sighting, report.lat, report.lon, (radar, report.track_number, report.icao24)
            )
            if site:
                self._mount(site).from_origin(sighting)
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
        if site:
            self.placer.height = site.height
        self.placer.raise_to_altitude(sighting, is_over_ground=report.range_nm is None)
        return True

    def _is_wanted(self, report: Report) -> bool:
        """With no sites, plots with no names are of use only from one radar, so the first is taken."""
        source = report.category, report.sac, report.sic
        if source not in self._radars and len(self._radars) < _MOST_RADARS:
            if all(category != report.category for category, _, _ in self._radars):
                what = _WHAT[report.category] if self._reading.named else "plots"
                self._tally.say(f"ASTERIX CAT{report.category:03}: {what}")
            self._radars[source] = None
        if self._takes_all:
            if report.category in _OF_RADARS and self._site_of(report) is None:
                leave_out_unplaced(report.source, self._tally)
                return False
            # A radar may send the same plots in two categories.
            if self._site_of(report) and self._categories.setdefault(report.source, source[0]) == source[0]:
                return True
            self._tally.skip(f"reports of {report.source} in CAT{report.category:03}")
            return False
        first = next(iter(self._radars))
        if self._reading.named or source == first or report.category == first[0] == 21:
            return True
        self._tally.skip(f"reports of the radar {report.sac}/{report.sic}")
        return False

    @property
    def antenna(self) -> Antenna | None:
        """That of the first radar to give a plot."""
        return next((self._dating.antenna(sac, sic) for _, sac, sic in self._radars), None)

    def antenna_of(self, sac: int | None, sic: int | None) -> Antenna:
        return self._dating.antenna(sac, sic)

    def warn_of_doubts(self) -> None:
        """What only many blocks can show."""
        self._warn_of_several_radars()
        for category, count in self._undecodable.items():
            if count > max(_SUSPECT_SHARE * self._blocks_of[category], 2):
                self._tally.warn(
                    f"many blocks of CAT{category:03} cannot be decoded, so they may be of another edition "
                    f"(we read {_EDITIONS[category]}), and the others may be misread"
                )

    def _warn_of_several_radars(self) -> None:
        """ADS-B stations do not count apart, since an aircraft has one address and one position in all."""
        sources = {(category, *([] if category == 21 else radar)) for category, *radar in self._radars}
        if len(sources) < 2 or self._has_listed_radars or self._takes_all:
            return
        self._has_listed_radars = True
        listed = [f"{sac}/{sic} (CAT{category:03})" for category, sac, sic in self._radars]
        self._tally.warn(
            f"several radars are mixed, and each has its own targets and ranges: "
            f"{', '.join(listed[:_MOST_RADARS_NAMED])}{', ...' * (len(listed) > _MOST_RADARS_NAMED)}. "
            + "The first is taken. " * (not self._reading.named)
            + "Choose one with --radar SAC/SIC, or with --category"
            + ". To track them together, give each one's --radar-site SAC/SIC=LAT,LON[,HEIGHT]"
            * (self._reading.keeps_sensors and not self._reading.named)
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

    def _sighting(
        self, report: Report, radar: str, time: float | None, line: int
    ) -> Iterator[Sighting | Ended]:
        reading = self._reading
        if report.marks and any(self._tally.leaves_out(mark, reading) for mark in report.marks):
            return
        if reading.named and report.track_number is None and report.icao24 is None:
            self._tally.skip(NO_NAMES)
            return
        if not self._is_wanted(report):
            return
        sighting = Sighting(line, "", time, altitude=report.altitude_km, identity=report.identity)
        site = self._site_of(report) if self._takes_all else None
        if not self._place(report, sighting, site):
            return
        if site:
            self._mount(site).mark(sighting)
        if reading.keeps_sensors and report.category in _OF_RADARS:
            sighting.sensor = report.source
        name, earlier = self._name(report, radar, sighting) if reading.named else ("", None)
        if earlier is not None:
            yield Ended(line, earlier)
        if name is None:
            self._tally.skip("duplicates", line)
            return
        sighting.target = name
        yield sighting

    def _entries(self, report: Report, time: float | None, line: int) -> Iterator[Sighting | Ended]:
        """The last report of a track often has no detection, and still ends it."""
        radar = f"{report.sac}_{report.sic}"
        yield from self._sighting(report, radar, time, line)
        if report.ends_track and (name := self._names.end(radar, report.track_number, report.category)):
            yield Ended(line, name)

    def _released(self) -> Iterator[Sighting | Ended]:
        waiting, self._waiting = self._waiting or [], None
        self._takes_all |= any(self._site_of(report) for report, _, _ in waiting)
        for one in waiting:
            yield from self._entries(*one)

    def _in_turn(self, report: Report, time: float | None) -> Iterator[Sighting | Ended]:
        if self._waiting is None:
            yield from self._entries(report, time, self._blocks_read)
            return
        # A radar on a ship is elsewhere by the time that this is released.
        report.site = self._sites.get(report.source)
        self._waiting.append((report, time, self._blocks_read))
        if len(self._waiting) == _MOST_WAITING:
            yield from self._released()

    def sightings(self, reports: Iterable[Report]) -> Iterator[Sighting | Ended]:
        for report in reports:
            if report.site:
                if report.source not in self._sites:
                    for early, _, _ in self._waiting or ():
                        early.site = report.site if early.source == report.source else early.site
                self._sites[report.source] = report.site
            for dated in self._dating.dated(report):
                yield from self._in_turn(*dated)

    def rest(self) -> Iterator[Sighting | Ended]:
        """At the end: the reports that still wait for a time or a site."""
        for dated in self._dating.rest():
            yield from self._in_turn(*dated)
        yield from self._released()
