"""Category 48: the target reports of one radar. Editions 1.27 to 1.32 differ only in what extends."""

from ..layout import Items, Layout, Size, Undecodable, compound, explicit, extended, repeated
from ..report import Edition, Report, begun, code_of, flight_level_of, lowest_bits, marks, pair

_SIZES: dict[str, Size] = {
    "010": 2, "140": 3, "020": extended, "040": 4, "070": 2, "090": 2, "130": compound(*[1] * 7),
    "220": 3, "240": 6, "250": repeated(8), "161": 2, "042": 4, "200": 4, "170": extended,
    "210": 4, "030": extended, "080": 2, "100": 4, "110": 2, "120": compound(2, repeated(6)), "230": 2,
    "260": 7, "055": 1, "050": 2, "065": 1, "060": 2, "SP": explicit, "RE": explicit,
}  # fmt: skip
_WANTED = ("010", "140", "020", "040", "070", "090", "220", "161", "042", "170", "110", "RE")
# The reserved expansion field, as far as the extended range.
_MODE_5 = (1, 4, 6, 2, 2, 1, 1)
_EXPANSION = Layout(
    {
        "MD5": compound(*_MODE_5),
        "M5N": compound(*_MODE_5, 1),
        "M4E": extended,
        "RPC": compound(1, 2, 2, 2),
        "ERR": 3,
    },
    ("ERR",),
)
_UP_TO_ERR = 0xF8
# The bits of I048/020 in its first byte and its second, and those of I048/170 in its second.
_TYP, _SIM, _RAB = 0xE0, 0x10, 0x02
_TST, _ERR = 0x80, 0x40
_TRE, _GHO = 0x80, 0x40
_ALL_ONES = 0xFFFF


def _extended_range(field: bytes) -> int | None:
    found = Items()
    try:
        _EXPANSION.step(bytes([field[1] & _UP_TO_ERR]) + field[2:], 0, found)
    except (IndexError, Undecodable):
        return None
    return int.from_bytes(found["ERR"]) if len(found.get("ERR", b"")) == 3 else None


def _read(items: Items) -> Report:
    report = begun(48, items.get("010"), items.get("140"))
    kind, more_kind = (items.get("020", bytes([_TYP])) + b"\0")[:2]
    status = (items.get("170", b"\0") + b"\0")[1]
    report.marks = marks(kind & _SIM, more_kind & _TST, kind & _RAB, status & _GHO, not kind & _TYP)
    report.ends_track = bool(status & _TRE)
    if polar := items.get("040"):
        rho: int | None = int.from_bytes(polar[:2])
        if more_kind & _ERR or rho == _ALL_ONES:
            # From 256 NM on, this item only says "too far".
            rho = _extended_range(items.get("RE", b"")) or (None if rho == _ALL_ONES else rho)
        report.range_nm = None if rho is None else rho / 256
        report.azimuth_deg = int.from_bytes(polar[2:]) * 360 / 2**16
    elif cartesian := items.get("042"):
        report.cartesian_nm = pair(cartesian, 1 / 128)
    if number := items.get("161"):
        report.track_number = int.from_bytes(number) & 0xFFF
    if address := items.get("220"):
        report.icao24 = address.hex().upper()
    report.flight_level, report.code = flight_level_of(items.get("090")), code_of(items.get("070"))
    if report.flight_level is None and (height := items.get("110")):
        report.height_ft = 25 * lowest_bits(height, 14)
    return report


EDITIONS = (Edition("1.32", Layout(_SIZES, _WANTED), _read),)
