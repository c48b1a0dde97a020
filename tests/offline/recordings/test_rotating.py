"""The categories of older radars, and the sectors that their plots fall into."""

import itertools
import random

import pytest
from asterix import generated
from asterix.base import Bits

from beamsched_offline.live.sectors import Sectors
from beamsched_offline.recordings.asterix.categories import cat001, cat010, service
from beamsched_offline.recordings.asterix.decoder import Decoder
from beamsched_offline.recordings.model import Reading, Tally
from tests.support.generated_asterix import number, quantity, record
from tests.support.rotating import as_category_1, swept, traffic

ROWS = swept(traffic(6, 100), false=5)


def test_category_10_has_the_values_that_libasterix_reads():
    rng, category, edition = random.Random(0), generated.Cat_010_1_1, cat010.EDITIONS[0]
    for _ in range(150):
        body = record(category, rng, {"000": lambda: b"\1"})
        (theirs,), (items,) = category.cv_uap.parse(Bits.from_bytes(body)), edition.layout.records(body)
        ours = edition.read(items)
        assert (ours.tod_s, ours.track_number) == (quantity(theirs, "140"), number(theirs, "161", "TRK"))
        assert (ours.range_nm and ours.range_nm * 1852) == pytest.approx(quantity(theirs, "040", "RHO"))
        assert (ours.lat, ours.height_ft) == (quantity(theirs, "041", "LAT"), quantity(theirs, "091"))
        assert ("ghost" in ours.marks, ours.ends_track) == tuple(
            bool(number(theirs, "170", bit)) for bit in ("GHO", "TRE")
        )


@pytest.mark.parametrize(
    ("name", "edition"), [("Cat_002_1_1", service.EDITIONS_2[0]), ("Cat_034_1_29", service.EDITIONS_34[0])]
)
def test_service_messages_have_the_values_that_libasterix_reads(name, edition):
    rng, category = random.Random(name), getattr(generated, name)
    for _ in range(150):
        body = record(category, rng, {"000": lambda: b"\2"})
        (theirs,), (items,) = category.cv_uap.parse(Bits.from_bytes(body)), edition.layout.records(body)
        ours = edition.read(items)
        assert (ours.tod_s, ours.crossed_deg) == (
            quantity(theirs, "030"),
            number(theirs, "000") and quantity(theirs, "020"),
        )


@pytest.mark.parametrize("kind", ["plot", "track"])
def test_category_1_has_the_values_that_libasterix_reads(kind):
    rng, uap, edition = random.Random(0), generated.Cat_001_1_4.cv_uap, cat001.EDITIONS[0]
    category, compared = type("Category", (), {"cv_record": uap.cv_uaps[kind]}), 0
    for _ in range(200):
        body = record(category, rng, {"020": lambda: bytes([0x80 * (kind == "track") | 0x30])})
        if body[0] & 0x40:
            (theirs,), (items,) = uap.parse(kind, Bits.from_bytes(body)), edition.layout.records(body)
            ours, compared = edition.read(items), compared + 1
            assert (ours.range_nm, ours.azimuth_deg) == (
                quantity(theirs, "040", "RHO"),
                quantity(theirs, "040", "THETA"),
            )
            assert ours.truncated_s == quantity(theirs, "141")
            assert ours.code in (None, f"{number(theirs, '070', 'MODE3A') or 0:04o}")
    assert compared > 50


def decoder_of(tally):
    return Decoder(Reading(named=False, directions=True), tally)


@pytest.mark.parametrize(("timed", "sectors"), [(True, 8), (False, 8), (False, 1)])
def test_a_plot_gets_its_whole_time_across_midnight(timed, sectors):
    decoder, blocks = decoder_of(Tally()), as_category_1(ROWS, start=86_360, sectors=sectors, timed=timed)
    times = [one.time for block in blocks for one in decoder.sightings(decoder.datagram(block))]
    assert times == pytest.approx([86_360 + row[0] for row in ROWS], abs=0.03)


@pytest.mark.parametrize(("sectors", "delay"), [(8, 0.3), (1, 0.3), (32, 0.0), (8, 1.5)])
def test_every_direction_is_reported_once_a_turn_with_its_own_plots(sectors, delay):
    tally, looks = Tally(), []
    decoder, sweeps = decoder_of(tally), Sectors({"range_error": 0.1}, tally)
    for block in as_category_1(ROWS, sectors=sectors, delay=delay):
        for plot in decoder.sightings(decoder.datagram(block)):
            sweeps.add(plot)
        looks += sweeps.swept(decoder.antenna)
    looks += sweeps.swept(decoder.antenna, is_last=True)
    assert {(b["beam"]["azimuth"] - a["beam"]["azimuth"]) % 360 for a, b in itertools.pairwise(looks)} == {30}
    plots = [(look, plot) for look in looks for plot in look["plots"]]
    assert all(abs(plot["azimuth"] - look["beam"]["azimuth"]) <= 15 for look, plot in plots)
    assert all(0 <= look["time"] - plot["time"] < 0.4 for look, plot in plots)
    # A radar that is slower than the first guess loses a few plots, until the wait has grown.
    assert len(ROWS) - len(plots) == tally.left_out.total() <= 4 * (delay > 1)
    assert sum("identity" in plot for _, plot in plots) >= sum(bool(row[1]) for row in ROWS) - 4
