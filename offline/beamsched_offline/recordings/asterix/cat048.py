"""EUROCONTROL ASTERIX category 48, the target reports of a monoradar."""

import io
import struct
import warnings
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import BeamschedWarning

from ...extras import need
from ..model import BadRow, Sighting, Tally
from ..table.columns import KILOMETRES
from ..table.rows import radar_track
from ..table.times import Midnight

PCAP_MAGIC = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n")


class Plot(NamedTuple):
    """One record, in ASTERIX's own units. Any item may be absent."""

    tod_s: float | None
    sac: int | None
    sic: int | None
    track_number: int | None
    range_nm: float | None
    azimuth_deg: float | None
    icao24: str | None
    flight_level: float | None = None


class Decoder:
    def __init__(self, tally: Tally) -> None:
        self._bits = need("asterix.base", "asterix").Bits
        self._profile = need("asterix.generated", "asterix").Cat_048_1_32.cv_uap
        self._tally = tally
        self._midnight = Midnight()
        self.blocks_read = 0
        tally.unit = "block"

    def blocks(self, stream: IO[bytes], whole_file: bool = False) -> Iterator[Plot]:
        """libasterix splits blocks by recursion, which a long file overflows, so they are split here."""
        while header := stream.read(3):
            self.blocks_read += 1
            length = int.from_bytes(header[1:]) - 3
            body = stream.read(max(length, 0))
            if length <= 0 or len(body) < length:
                self._tally.skip("blocks cut short", self.blocks_read)
                if whole_file:
                    _warn_truncated(f"block {self.blocks_read}")
                return
            if header[0] != 48:
                self._tally.skip("blocks of other categories")
                continue
            try:
                records = self._profile.parse(self._bits.from_bytes(body))
            except (AssertionError, IndexError, RecursionError, ValueError) as error:
                records = ValueError(error)
            if isinstance(records, ValueError):
                self._tally.bad(self.blocks_read, BadRow("blocks that cannot be decoded", str(records)))
            else:
                yield from map(_plot, records)

    def datagram(self, data: bytes) -> Iterator[Plot]:
        return self.blocks(io.BytesIO(data))

    def sightings(self, plots: Iterator[Plot]) -> Iterator[Sighting]:
        for plot in plots:
            target = plot.icao24 if plot.track_number is None else radar_track(*plot[1:4])
            if target is None or plot.range_nm is None:
                self._tally.skip("with no track number or address" if target is None else "with no range")
                continue
            time = None if plot.tod_s is None else self._midnight.unwrap(plot.tod_s)
            altitude = None if plot.flight_level is None else plot.flight_level * 100 * KILOMETRES["ft"]
            distance = plot.range_nm * KILOMETRES["nm"]
            yield Sighting(self.blocks_read, target, time, distance, None, plot.azimuth_deg, None, altitude)

    def file(self, stream: io.BufferedReader) -> Iterator[Plot]:
        if stream.peek(4)[:4] not in PCAP_MAGIC:
            yield from self.blocks(stream, whole_file=True)
            return
        for data in _udp_payloads(stream, self._tally):
            yield from self.datagram(data)


def _warn_truncated(place: str) -> None:
    warnings.warn(
        f"the file is truncated or damaged at {place}: what comes before is used", BeamschedWarning, 1
    )


def _flight_level(item: int) -> float | None:
    """Quarters of a level in 14 signed bits, under two flags for "not validated" and "garbled"."""
    return None if item >> 14 else (item - (item >> 13 << 14)) / 4


def _plot(record: Any) -> Plot:
    items = (record.get_item(name) for name in ("140", "010", "161", "040", "220", "090"))
    time, source, track, polar, address, level = (None if item is None else item.as_uint() for item in items)
    return Plot(
        None if time is None else time / 128,
        None if source is None else source >> 8,
        None if source is None else source & 0xFF,
        None if track is None else track & 0xFFF,
        None if polar is None else (polar >> 16) / 256,
        None if polar is None else (polar & 0xFFFF) * 360 / 2**16,
        None if address is None else f"{address:06X}",
        None if level is None else _flight_level(level),
    )


def _udp_payloads(stream: io.BufferedReader, tally: Tally) -> Iterator[bytes]:
    dpkt = need("dpkt", "asterix")
    damage = (dpkt.UnpackError, ValueError, IndexError, struct.error, MemoryError)
    try:
        packets = (dpkt.pcapng if stream.peek(4)[:4] == PCAP_MAGIC[-1] else dpkt.pcap).Reader(stream)
    except damage:
        raise BeamschedError("the capture's header is cut short or damaged") from None
    links = {0: dpkt.loopback.Loopback, 1: dpkt.ethernet.Ethernet, 113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2}
    link = (links | dict.fromkeys((12, 101, 228), dpkt.ip.IP)).get(packets.datalink())
    if link is None:
        raise BeamschedError(
            f"the capture's link type {packets.datalink()} is not Ethernet, Linux cooked or raw IP"
        )
    number, whole = 0, True
    try:
        for _, frame in packets:
            number += 1
            try:
                layer = link(frame)
            except damage:
                layer = None
            while isinstance(layer, dpkt.Packet) and not isinstance(layer, dpkt.udp.UDP):
                whole = not isinstance(layer, dpkt.ip.IP) or len(layer) >= layer.len
                layer = layer.data
            if isinstance(layer, dpkt.udp.UDP):
                whole = len(layer.data) >= layer.ulen - 8
                yield bytes(layer.data)
            else:
                whole = whole and layer is not None
                tally.skip("packets that are not UDP")
    except damage:
        number, whole = number + 1, False
    if not whole:
        _warn_truncated(f"packet {number}")
