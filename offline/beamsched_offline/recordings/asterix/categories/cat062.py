"""Category 62: the tracks of a system that fuses several sensors. Editions 1.16 to 1.21 are alike."""

from ..layout import Items, Layout, Size, chained, compound, explicit, extended, repeated
from ..report import Edition, Report, begun, lowest_bits, marks, pair, signed

_FROM_AIRCRAFT = compound(
    3, 6, 2, 2, 2, 2, 2, extended, repeated(15), 2, 2, 7, 2, 2,
    2, 2, 2, 2, 1, 8, 1, 6, 2, 1, repeated(8), 2, 2, 2
)  # fmt: skip
_FLIGHT_PLAN = compound(2, 7, 4, 1, 4, 1, 4, 4, 3, 2, 2, repeated(4), 6, 1, 7, 7, 2, 7)
_SIZES: dict[str, Size | None] = {
    "010": 2, "spare": None, "015": 1, "070": 3, "105": 8, "100": 6, "185": 4,
    "210": 2, "060": 2, "245": 7, "380": _FROM_AIRCRAFT, "040": 2, "080": extended,
    "290": compound(1, 1, 1, 1, 2, 1, 1, 1, 1, 1),
    "200": 1, "295": compound(*[1] * 31), "136": 2, "130": 2, "135": 2, "220": 2, "390": _FLIGHT_PLAN,
    "270": extended, "300": 1, "110": compound(1, 4, 6, 2, 2, 1, 1), "120": 2, "510": chained(3),
    "500": compound(4, 2, 4, 1, 1, 2, 2, 1), "340": compound(2, 4, 2, 2, 2, 1),
    **{f"spare {at}": None for at in range(5)}, "RE": explicit, "SP": explicit,
}  # fmt: skip
_WANTED = ("010", "070", "105", "100", "380", "040", "080", "136", "130", "135")
# The bits of I062/080 in its second byte, and the bit of I062/380 for its first part.
_SIM, _TSE, _TSB = 0x80, 0x40, 0x20
_ADR = 0x80
_HALF_METRE_IN_NM = 0.5 / 1852


def _read(items: Items) -> Report:
    report = begun(62, items.get("010"), items.get("070"))
    status = (items.get("080", b"\0") + b"\0")[1]
    report.marks = marks(status & _SIM)
    report.begins_track, report.ends_track = bool(status & _TSB), bool(status & _TSE)
    if position := items.get("105"):
        report.lat, report.lon = pair(position, 180 / 2**25)
    if cartesian := items.get("100"):
        report.cartesian_nm = pair(cartesian, _HALF_METRE_IN_NM)
    if number := items.get("040"):
        report.track_number = int.from_bytes(number)
    if (derived := items.get("380")) and derived[0] & _ADR:
        report.icao24 = derived[extended(derived, 0) :][:3].hex().upper()
    if level := items.get("136"):
        report.flight_level = signed(level) / 4
    if geometric := items.get("130"):
        report.height_ft = 6.25 * signed(geometric)
    elif not level and (barometric := items.get("135")):
        report.height_ft = 25 * lowest_bits(barometric, 15)
    return report


EDITIONS = (Edition("1.21", Layout(_SIZES, _WANTED), _read),)
