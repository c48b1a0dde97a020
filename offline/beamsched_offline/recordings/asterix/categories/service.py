"""Categories 2 and 34: the service messages of categories 1 and 48, which say where the antenna is."""

import functools

from beamsched_protocol.earth import Site

from ..layout import Items, Layout, Size, compound, explicit, extended, repeated
from ..report import Edition, Report, begun, pair, signed

_SIZES_2: dict[str, Size | None] = {
    "010": 2, "000": 1, "020": 1, "030": 3, "041": 2, "050": extended, "060": extended,
    "070": repeated(2), "100": 8, "090": 2, "080": extended, "spare": None, "SP": explicit, "RFS": None,
}  # fmt: skip
_SIZES_34: dict[str, Size | None] = {
    "010": 2, "000": 1, "030": 3, "020": 1, "041": 2,
    "050": compound(1, None, None, 1, 1, 2), "060": compound(1, None, None, 1, 1, 1),
    "070": repeated(2), "100": 8, "110": 1, "120": 8, "090": 2, "RE": explicit, "SP": explicit,
}  # fmt: skip
_WANTED = ("010", "000", "020", "030", "120")
_NORTH, _SECTOR, _SOUTH = b"\1", b"\2", b"\3"
# The category of the plots that each goes with.
OF_PLOTS = {2: 1, 34: 48}


def _read(category: int, items: Items) -> Report:
    report, message = begun(category, items.get("010"), items.get("030")), items.get("000")
    report.is_service = True
    if message == _SECTOR and "020" in items:
        report.crossed_deg = items["020"][0] * 360 / 256
    elif message == _NORTH or (message == _SOUTH and category == 2):
        report.crossed_deg = 0.0 if message == _NORTH else 180.0
    if place := items.get("120"):
        latitude, longitude = pair(place[2:], 180 / 2**23)
        # A radar that has not been told its site says 0 and 0.
        if abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude):
            report.site = Site(latitude, longitude, signed(place[:2]))
    return report


EDITIONS_2 = (Edition("1.2", Layout(_SIZES_2, _WANTED), functools.partial(_read, 2)),)
EDITIONS_34 = (Edition("1.29", Layout(_SIZES_34, _WANTED), functools.partial(_read, 34)),)
