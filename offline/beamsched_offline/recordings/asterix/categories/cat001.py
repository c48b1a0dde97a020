"""Category 1: the plots and tracks of an older radar. Editions 1.2 to 1.4 are alike."""

from ..layout import Items, Layout, Size, explicit, extended
from ..report import Edition, Report, begun, code_of, flight_level_of, marks, pair

_OF_PLOTS: dict[str, Size | None] = {
    "010": 2, "020": extended, "040": 4, "070": 2, "090": 2, "130": extended, "141": 2,
    "050": 2, "120": 1, "131": 1, "080": 2, "100": 4, "060": 2, "030": extended,
    "150": 1, **{f"spare {at}": None for at in range(4)}, "SP": explicit, "RFS": None,
}  # fmt: skip
_OF_TRACKS: dict[str, Size | None] = {
    "010": 2, "020": extended, "161": 2, "040": 4, "042": 4, "200": 4, "070": 2,
    "090": 2, "141": 2, "130": extended, "131": 1, "120": 1, "170": extended, "210": extended,
    "050": 2, "080": 2, "100": 4, "060": 2, "030": extended, "SP": explicit, "RFS": None,
    "150": 1,
}  # fmt: skip
_WANTED = ("010", "020", "161", "040", "042", "070", "090", "141", "170")
# The bits of the FSPEC for the first two items, of I001/020 in its first byte and its second, and of
# I001/170.
_HAS_SOURCE, _HAS_KIND = 0x80, 0x40
_TRACK, _SIM, _DETECTION, _RAB, _TST = 0x80, 0x40, 0x30, 0x02, 0x80
_GHO, _TRE = 0x02, 0x80


class _PlotOrTrack(Layout):
    """A bit of the second item says which items the others are."""

    def __init__(self) -> None:
        super().__init__(_OF_PLOTS, _WANTED)
        self._of_tracks = Layout(_OF_TRACKS, _WANTED)

    def step(self, data: bytes, start: int, items: Items) -> int:
        kind_at = extended(data, start) + 2 * bool(data[start] & _HAS_SOURCE)
        is_track = data[start] & _HAS_KIND and data[kind_at] & _TRACK
        return self._of_tracks.step(data, start, items) if is_track else super().step(data, start, items)


def _read(items: Items) -> Report:
    report = begun(1, items.get("010"), None)
    kind, more_kind = (items.get("020", bytes([_DETECTION])) + b"\0")[:2]
    status, more_status = (items.get("170", b"\0") + b"\0")[:2]
    report.marks = marks(kind & _SIM, more_kind & _TST, kind & _RAB, status & _GHO, not kind & _DETECTION)
    report.ends_track = bool(more_status & _TRE)
    if polar := items.get("040"):
        report.range_nm = int.from_bytes(polar[:2]) / 128
        report.azimuth_deg = int.from_bytes(polar[2:]) * 360 / 2**16
    elif cartesian := items.get("042"):
        report.cartesian_nm = pair(cartesian, 1 / 64)
    if number := items.get("161"):
        report.track_number = int.from_bytes(number)
    if time := items.get("141"):
        report.truncated_s = int.from_bytes(time) / 128
    report.flight_level, report.code = flight_level_of(items.get("090")), code_of(items.get("070"))
    return report


EDITIONS = (Edition("1.4", _PlotOrTrack(), _read),)
