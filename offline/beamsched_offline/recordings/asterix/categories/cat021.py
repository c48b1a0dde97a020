"""Category 21: ADS-B reports. The editions from 2.1 on have other items than those up to 0.26."""

import math

from ..layout import Items, Layout, Size, compound, explicit, extended, repeated
from ..report import Edition, Report, begun, code_of, marks, pair, signed

_WEATHER, _INTENT = compound(2, 2, 2, 1), compound(extended, repeated(15))
_LAST: dict[str, Size | None] = {**{f"spare {at}": None for at in range(5)}, "RE": explicit, "SP": explicit}
_SIZES_2: dict[str, Size | None] = {
    "010": 2, "040": extended, "161": 2, "015": 1, "071": 3, "130": 6, "131": 8,
    "072": 3, "150": 2, "151": 2, "080": 3, "073": 3, "074": 4, "075": 3,
    "076": 4, "140": 2, "090": extended, "210": 1, "070": 2, "230": 2, "145": 2,
    "152": 2, "200": 1, "155": 2, "157": 2, "160": 4, "165": 2, "077": 3,
    "170": 6, "020": 1, "220": _WEATHER, "146": 2, "148": 2, "110": _INTENT, "016": 1,
    "008": 1, "271": extended, "132": 1, "250": repeated(8), "260": 7, "400": 1, "295": compound(*[1] * 23),
    **_LAST,
}  # fmt: skip
_SIZES_0: dict[str, Size | None] = {
    "010": 2, "040": 2, "030": 3, "130": 8, "080": 3, "140": 2, "090": 2,
    "210": 1, "230": 2, "145": 2, "150": 2, "151": 2, "152": 2, "155": 2,
    "157": 2, "160": 4, "165": extended, "170": 6, "095": 1, "032": 1, "200": 1,
    "020": 1, "220": _WEATHER, "146": 2, "148": 2, "110": _INTENT, "070": 2, "131": 1,
    **_LAST,
}  # fmt: skip
_WANTED_2 = ("010", "040", "161", "071", "073", "077", "130", "131", "080", "145", "140", "070", "090", "210")
_WANTED_0 = ("010", "040", "030", "130", "080", "145", "140", "070", "090")
# The bits of I021/040. From 2.1 on, the field monitor's is in the first byte and the others in the second.
_SIM, _TST, _RAB_2, _RAB_0 = 0x20, 0x10, 0x02, 0x08
# In the second byte, the confidence level that means suspect. In the third, the checks of position that
# failed.
_CL, _SUSPECT, _FAILED_CHECKS = 0x06, 0x02, 0x2E
# By ATP, in the editions from 2.1 on and in the older ones. Any other is an aircraft's own address.
_ADDRESS_KINDS_2 = {1: "duplicate", 2: "vehicle", 3: "anonymous"}
_ADDRESS_KINDS_0 = {0: "duplicate", 2: "vehicle", 3: "anonymous"}
_TOO_HIGH, _ON_GROUND = b"\x7f\xff", 0x40
# The 95% radius in metres for each category of I021/090: NACp, and the NUCp of the first transponders.
_BY_NACP = dict(enumerate((math.inf, 18520, 7408, 3704, 1852, 926, 555.6, 185.2, 92.6, 30, 10, 3)))
_BY_NUCP = dict(enumerate((math.inf, 18520, 9260, 1852, 926, 463, 185.2, 92.6, 10, 3)))


def _at_most_two(data: bytes, at: int) -> int:
    """In edition 2.1 the second byte of I021/271 has data in its lowest bit."""
    return at + 1 + (data[at] & 1)


def _accuracy(items: Items) -> float | None:
    """From version 1 of ADS-B on, the first byte holds a bound on integrity in place of NUCp."""
    if not (quality := items.get("090")):
        return None
    nacp = quality[1] >> 1 & 0xF if len(quality) > 1 else None
    if nacp or items.get("210", b"\0")[0] >> 3 & 7:
        return None if nacp is None else _BY_NACP.get(nacp)
    return _BY_NUCP.get(quality[0] >> 1 & 0xF)


def _identified(report: Report, items: Items) -> Report:
    report.broadcast_code = code_of(items.get("070"))
    if address := items.get("080"):
        report.icao24 = address.hex().upper()
    if (number := items.get("161")) and (not address or report.address_kind):
        report.track_number = int.from_bytes(number) & 0xFFF
    if level := items.get("145"):
        report.flight_level = signed(level) / 4
    if (height := items.get("140", _TOO_HIGH)) != _TOO_HIGH:
        report.height_ft = 6.25 * signed(height)
    return report


def _read_2(items: Items) -> Report:
    """The time is that at which the position held, or else was received, or else was sent on."""
    report = begun(21, items.get("010"), items.get("071") or items.get("073") or items.get("077"))
    kind, more_kind, checks = (items.get("040", b"\0") + b"\0\0")[:3]
    is_suspect = more_kind & _CL == _SUSPECT or checks & _FAILED_CHECKS
    report.marks = marks(more_kind & _SIM, more_kind & _TST, kind & _RAB_2, 0, 0, is_suspect)
    report.address_kind = _ADDRESS_KINDS_2.get(kind >> 5)
    report.accuracy_m, report.is_on_ground = _accuracy(items), bool(more_kind & _ON_GROUND)
    if fine := items.get("131"):
        report.lat, report.lon = pair(fine, 180 / 2**30)
    elif coarse := items.get("130"):
        report.lat, report.lon = pair(coarse, 180 / 2**23)
    return _identified(report, items)


def _read_0(items: Items) -> Report:
    report, (kind, more_kind) = begun(21, items.get("010"), items.get("030")), items.get("040", b"\0\x20")
    report.address_kind = _ADDRESS_KINDS_0.get(more_kind >> 5)
    report.marks = marks(kind & _SIM, kind & _TST, kind & _RAB_0)
    report.is_on_ground = bool(kind & _ON_GROUND)
    if merit := items.get("090"):
        report.accuracy_m = _BY_NUCP.get(merit[1] & 0xF)
    if position := items.get("130"):
        report.lat, report.lon = pair(position, 180 / 2 ** (23 if len(position) == 6 else 25))
    return _identified(report, items)


EDITIONS = (
    Edition("2.7", Layout(_SIZES_2, _WANTED_2), _read_2),
    Edition("2.1", Layout(_SIZES_2 | {"271": _at_most_two}, _WANTED_2), _read_2),
    Edition("0.26", Layout(_SIZES_0, _WANTED_0), _read_0),
    Edition("0.23", Layout(_SIZES_0 | {"130": 6}, _WANTED_0), _read_0),
)
