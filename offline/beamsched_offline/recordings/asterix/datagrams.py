"""From captured frames to UDP payloads: through the link layer and any VLAN tags, and out of IP fragments."""

import struct
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ...extras import need
from ..model import Tally
from .capture import Frame

_UDP, _IP6_FRAGMENT, _UDP_HEADER = 17, 44, 8
_VLAN_TYPES = (0x8100, 0x88A8, 0x9100)
# An id comes round again after 65,536 datagrams. A fragment that has waited for this many frames is given up.
_LONGEST_WAIT = 2048
_UNFINISHED = "datagrams with a fragment missing"


class _Fragments:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        # By sender, receiver and id: the first frame's number, and by offset each piece and if it is last.
        self._waiting: dict[object, tuple[int, dict[int, tuple[bytes, bool]]]] = {}

    def add(self, key: object, frame: int, offset: int, piece: bytes, is_last: bool) -> bytes | None:
        """The datagram, once it is whole. Pieces may come in any order, and twice."""
        waiting = self._waiting
        while waiting and waiting[oldest := next(iter(waiting))][0] < frame - _LONGEST_WAIT:
            self._tally.skip(_UNFINISHED)
            del waiting[oldest]
        pieces = waiting.setdefault(key, (frame, {}))[1]
        pieces[offset], whole = (piece, is_last), b""
        while (found := pieces.get(len(whole))) and found[0]:
            whole += found[0]
            if found[1]:
                del waiting[key]
                return whole
        return None

    def close(self) -> None:
        self._tally.skip(_UNFINISHED, count=len(self._waiting))


class Datagrams:
    def __init__(self, tally: Tally) -> None:
        self._tally, self._fragments = tally, _Fragments(tally)
        self._dpkt = dpkt = need("dpkt", "asterix")
        self._links: dict[int, Callable[[bytes], Any]] = {
            1: dpkt.ethernet.Ethernet,
            113: lambda frame: self._cooked(dpkt.sll.SLL(frame)),
            276: lambda frame: self._cooked(dpkt.sll2.SLL2(frame)),
            **dict.fromkeys((0, 108), lambda frame: self._raw(frame[4:])),
            **dict.fromkeys((12, 14, 101, 228, 229), self._raw),
        }

    def _raw(self, packet: bytes) -> Any:
        return (self._dpkt.ip6.IP6 if packet[0] >> 4 == 6 else self._dpkt.ip.IP)(packet)

    def _cooked(self, frame: Any) -> Any:
        """dpkt undoes VLAN tags only in Ethernet, so a tagged frame is given such a header."""
        if frame.ethtype not in _VLAN_TYPES:
            return frame
        return self._dpkt.ethernet.Ethernet(bytes(12) + frame.ethtype.to_bytes(2) + bytes(frame.data))

    def _udp(self, layer: Any, number: int) -> bytes | None:
        """With its header."""
        dpkt = self._dpkt
        while isinstance(layer, dpkt.Packet):
            if isinstance(layer, dpkt.udp.UDP):
                return bytes(layer)
            if isinstance(layer, dpkt.icmp.ICMP | dpkt.icmp6.ICMP6):
                # An error report quotes a datagram that has already been seen.
                break
            if isinstance(layer, dpkt.ip.IP) and layer.p == _UDP and (layer.mf or layer.offset):
                key = layer.src, layer.dst, layer.id
                return self._fragments.add(key, number, 8 * layer.offset, bytes(layer.data), not layer.mf)
            part = layer.extension_hdrs.get(_IP6_FRAGMENT) if isinstance(layer, dpkt.ip6.IP6) else None
            if part is not None and part.nxt == _UDP:
                key = layer.src, layer.dst, part.id
                return self._fragments.add(key, number, 8 * part.frag_off, bytes(layer.data), not part.m_flag)
            layer = layer.data
        self._tally.skip("packets that are not UDP")
        return None

    def payloads(self, frames: Iterable[Frame]) -> Iterator[bytes]:
        damage = (self._dpkt.Error, ValueError, IndexError, AttributeError, RecursionError, struct.error)
        for number, (link_type, frame) in enumerate(frames, 1):
            if link_type not in self._links:
                self._tally.skip(f"packets of link type {link_type} (not Ethernet, Linux cooked or raw IP)")
                continue
            try:
                datagram = self._udp(self._links[link_type](frame), number)
            except damage:
                self._tally.skip("packets that are damaged")
                continue
            if datagram is not None:
                length = int.from_bytes(datagram[4:6]) or len(datagram)
                if len(datagram) < length:
                    self._tally.warn(
                        "the capture has truncated packets: record with a larger snapshot length"
                    )
                yield datagram[_UDP_HEADER:length]
        self._fragments.close()
