"""Giving each aircraft an id of its own, although radars reuse track numbers and see the same addresses."""

from msgspec import Struct

from beamsched_protocol.limits import MAX_TARGETS

# No radar keeps a track alive for this many seconds with no report.
_LONGEST_SILENCE = 120.0
# After a gap of a few scans, a range that has moved by more than this many km a second is another aircraft's.
_FEW_SCANS, _FASTEST = 20.0, 1.5
# Redundant networks bring a report twice, and not always in order. Its time differs by at most this.
_COPY_SECONDS = 1.0


class _Holder(Struct, gc=False):
    """The track that has a number now, or had it last."""

    name: str
    address: str | None
    time: float | None
    range: float
    has_ended: bool = False
    # The address and name of the holder before, so that one garbled address does not split a track for good.
    before: tuple[str, str] | None = None

    def is_replaced(self, address: str | None, time: float | None, distance: float) -> bool:
        if address and self.address:
            return address != self.address
        gap = 0.0 if time is None or self.time is None else abs(time - self.time)
        return gap > _LONGEST_SILENCE or (gap > _FEW_SCANS and abs(distance - self.range) > _FASTEST * gap)


class Names:
    """A track is RADAR_NUMBER, and later holders of its number add _2, _3 and so on.

    A spreadsheet takes no date or sum from this form.
    """

    def __init__(self) -> None:
        self._holders: dict[tuple[str, object, int], _Holder] = {}
        self._uses: dict[str, int] = {}
        self._first_radar: str | None = None

    def of_address(self, radar: str, address: str) -> str:
        """Ranges from another radar than the first are another track's."""
        self._first_radar = self._first_radar or radar
        return address if radar == self._first_radar else f"{radar}_{address}"

    def _new_name(self, stem: str) -> str:
        self._uses[stem] = uses = self._uses.pop(stem, 0) + 1
        if len(self._uses) > MAX_TARGETS:
            del self._uses[next(iter(self._uses))]
        if len(self._holders) > MAX_TARGETS:
            del self._holders[next(iter(self._holders))]
        return stem if uses == 1 else f"{stem}_{uses}"

    def of_track(
        self,
        radar: str,
        number: object,
        address: str | None,
        time: float | None,
        distance: float,
        begins: bool = False,
        ends: bool = False,
        category: int = 0,
    ) -> tuple[str | None, str | None]:
        """The report's track, or None if that is over. Then one that it shows to have ended unannounced."""
        old = self._holders.get(key := (radar, number, category))
        if old is not None:
            is_copy = time is not None and old.time is not None and abs(time - old.time) <= _COPY_SECONDS
            is_over = (begins or (old.has_ended and not ends)) and not is_copy
            if not (is_over or old.is_replaced(address, time, distance)):
                old.address, old.time, old.range = address or old.address, time, distance
                return None if old.has_ended else old.name, None
        self._holders[key] = new = _Holder("", address, time, distance)
        if old is None or old.has_ended:
            new.name = self._new_name(f"{radar}_{number}")
            return new.name, None
        is_back = old.before is not None and old.before[0] == address
        new.name = old.before[1] if old.before and is_back else self._new_name(f"{radar}_{number}")
        new.before = (old.address, old.name) if old.address else None
        return new.name, old.name

    def end(self, radar: str, number: object, category: int) -> str | None:
        """The track that had this number. A copy of its last report does not end it again."""
        holder = self._holders.get((radar, number, category))
        if holder is None or holder.has_ended:
            return None
        holder.has_ended = True
        return holder.name
