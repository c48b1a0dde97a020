"""Our decoder steps over most items. libasterix decodes them all, and the two must agree."""

import random

import pytest
from asterix import generated
from asterix.base import Bits

from beamsched_offline.recordings.asterix.categories import cat021, cat048, cat062
from beamsched_offline.recordings.asterix.layout import Layout
from tests.support.generated_asterix import expansion, items_of, number, part, quantity, record

EDITIONS = {
    **dict.fromkeys(("Cat_048_1_27", "Cat_048_1_32"), cat048.EDITIONS[0]),
    **dict.fromkeys(("Cat_062_1_16", "Cat_062_1_21"), cat062.EDITIONS[0]),
    **dict(zip(("Cat_021_2_6", "Cat_021_2_1", "Cat_021_0_26", "Cat_021_0_23"), cat021.EDITIONS, strict=True)),
}


def both_ways(name, count, special=lambda rng: None):
    rng, category = random.Random(name), getattr(generated, name)
    for _ in range(count):
        body = b"".join(record(category, rng, special(rng)) for _ in range(3))
        yield body, category.cv_uap.parse(Bits.from_bytes(body))


def address(item, *path):
    return None if (found := number(item, *path)) is None else f"{found:06X}"


@pytest.mark.parametrize("name", EDITIONS)
def test_every_item_has_the_same_bytes(name):
    sizes, seen = EDITIONS[name].layout.sizes, set()
    names = {item.cv_name for item in items_of(getattr(generated, name)) if item}
    for body, records in both_ways(name, 60):
        for ours, theirs in zip(Layout(sizes, sizes).records(body), records, strict=True):
            items = {key: theirs.get_item(key) for key in names}
            assert ours == {key: item.unparse().to_bytes() for key, item in items.items() if item is not None}
            seen |= ours.keys()
    assert seen == names


def reports(name, special=lambda rng: None):
    for body, records in both_ways(name, 80, special):
        ours = map(EDITIONS[name].read, EDITIONS[name].layout.records(body))
        for report, theirs in zip(ours, records, strict=True):
            assert (report.sac, report.sic) == (number(theirs, "010", "SAC"), number(theirs, "010", "SIC"))
            yield report, theirs


def marked(**flags):
    return {name.replace("_", "-") for name, flag in flags.items() if flag}


def test_category_48_has_the_same_values():
    far = 0
    for ours, r in reports(
        "Cat_048_1_32", lambda rng: {"RE": lambda: expansion(generated.Ref_048_1_13, rng)}
    ):
        assert (ours.tod_s, ours.icao24) == (quantity(r, "140"), address(r, "220"))
        assert (ours.track_number, ours.ends_track) == (
            number(r, "161", "TRN"),
            bool(number(r, "170", "TRE")),
        )
        assert set(ours.marks) == marked(
            simulated=number(r, "020", "SIM"),
            test=number(r, "020", "TST"),
            field_monitor=number(r, "020", "RAB"),
            ghost=number(r, "170", "GHO"),
            no_detection=number(r, "020", "TYP") == 0,
        )
        distance = quantity(r, "040", "RHO")
        if distance is not None and number(r, "020", "ERR") and part(r, "RE"):
            field, _ = generated.Ref_048_1_13.cv_expansion.parse(
                Bits.from_bytes(part(r, "RE").variation.get_bytes())
            )
            distance, far = quantity(field, "ERR") or distance, far + bool(part(field, "ERR"))
        assert (ours.range_nm, ours.azimuth_deg) == (distance, quantity(r, "040", "THETA"))
        assert ours.height_ft == (quantity(r, "110", "3DH") if ours.flight_level is None else None)
        if distance is None and part(r, "042"):
            assert ours.cartesian_nm == (quantity(r, "042", "X"), quantity(r, "042", "Y"))
    assert far > 5


def test_category_62_has_the_same_values():
    for ours, r in reports("Cat_062_1_21"):
        assert (ours.tod_s, ours.track_number) == (quantity(r, "070"), number(r, "040"))
        assert (ours.lat, ours.lon) == (quantity(r, "105", "LAT"), quantity(r, "105", "LON"))
        assert (ours.icao24, ours.flight_level) == (address(r, "380", "ADR"), quantity(r, "136"))
        flags = [bool(number(r, "080", name)) for name in ("SIM", "TSB", "TSE")]
        assert [ours.marks == ("simulated",), ours.begins_track, ours.ends_track] == flags
        corrected = None if part(r, "136") else quantity(r, "135", "CTB")
        assert ours.height_ft == (quantity(r, "130") if part(r, "130") else corrected and 100 * corrected)
        if part(r, "100"):
            assert ours.cartesian_nm == pytest.approx([quantity(r, "100", axis) / 1852 for axis in "XY"])


@pytest.mark.parametrize("name", [name for name in EDITIONS if "021" in name])
def test_category_21_has_the_same_values(name):
    is_old = "021_0" in name
    for ours, r in reports(name):
        time = next((item for item in (["030"] if is_old else ["071", "073", "077"]) if part(r, item)), None)
        place = "131" if not is_old and part(r, "131") else "130"
        assert ours.tod_s == (time and quantity(r, time))
        assert (ours.lat, ours.lon) == (quantity(r, place, "LAT"), quantity(r, place, "LON"))
        assert (ours.icao24, ours.flight_level) == (address(r, "080"), quantity(r, "145"))
        flags = {"simulated": "SIM", "test": "TST", "field_monitor": "RAB"}
        failed = not is_old and any(number(r, "040", bit) for bit in ("IPC", "CPR", "LDPJ", "RCF"))
        is_suspect = failed or (not is_old and number(r, "040", "CL") == 1)
        assert set(ours.marks) == marked(
            suspect=is_suspect, **{mark: number(r, "040", bit) for mark, bit in flags.items()}
        )
        assert ours.height_ft == quantity(r, "140")
        if part(r, "040"):
            assert (ours.address_kind == "anonymous") == (number(r, "040", "ATP") == 3)
