"""Category 10: the reports of a sensor on an airport's surface, and its service messages."""

from ..layout import Items, Layout, Size, explicit, extended, repeated
from ..report import Edition, Report, begun, code_of, flight_level_of, marks, pair, signed

_SIZES: dict[str, Size | None] = {
    "010": 2, "000": 1, "020": extended, "140": 3, "041": 8, "040": 4, "042": 4,
    "200": 4, "202": 4, "161": 2, "170": extended, "060": 2, "220": 3, "245": 7,
    "250": repeated(8), "300": 1, "090": 2, "091": 2, "270": extended, "550": 1, "310": 1,
    "500": 4, "280": repeated(2), "131": 1, "210": 2, "spare": None, "SP": explicit, "RE": explicit,
}  # fmt: skip
_WANTED = ("010", "000", "020", "140", "041", "040", "042", "161", "170", "060", "220", "090", "091")
_TARGET_REPORT, _START_OF_CYCLE = b"\1", b"\2"
# The bits of I010/020 in its second byte, and of I010/170 in its first and its third.
_SIM, _TST, _RAB = 0x80, 0x40, 0x20
_TRE, _GHO = 0x40, 0x80
_METRE_IN_NM = 1 / 1852


def _read(items: Items) -> Report:
    report, message = begun(10, items.get("010"), items.get("140")), items.get("000", _TARGET_REPORT)
    if message != _TARGET_REPORT:
        report.is_service, report.crossed_deg = True, 0.0 if message == _START_OF_CYCLE else None
        return report
    kind, status = (items.get("020", b"\0") + b"\0")[1], items.get("170", b"\0") + b"\0\0"
    report.marks = marks(kind & _SIM, kind & _TST, kind & _RAB, status[2] & _GHO)
    report.ends_track = bool(status[0] & _TRE)
    if polar := items.get("040"):
        report.range_nm = int.from_bytes(polar[:2]) * _METRE_IN_NM
        report.azimuth_deg = int.from_bytes(polar[2:]) * 360 / 2**16
    if cartesian := items.get("042"):
        report.cartesian_nm = pair(cartesian, _METRE_IN_NM)
    if position := items.get("041"):
        report.lat, report.lon = pair(position, 180 / 2**31)
    if number := items.get("161"):
        report.track_number = int.from_bytes(number) & 0xFFF
    if address := items.get("220"):
        report.icao24 = address.hex().upper()
    report.flight_level, report.code = flight_level_of(items.get("090")), code_of(items.get("060"))
    if height := items.get("091"):
        report.height_ft = 6.25 * signed(height)
    return report


EDITIONS = (Edition("1.1", Layout(_SIZES, _WANTED), _read),)
