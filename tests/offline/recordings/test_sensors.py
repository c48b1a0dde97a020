"""Plots of moving sensors and of several, with their units, axes and lines. pymap3d gives the geometry."""

import math

import pymap3d
import pytest

from beamsched_offline.cli.reading import reading_options
from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.reader import read
from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import Site
from tests.support.asterix import block
from tests.support.commands import rows_in, said_by

FIRST, SECOND, AIRCRAFT = (60.0, 10.0, 0.0), (60.2, 12.0, 0.0), (60.5, 11.0, 9144.0)


@pytest.fixture
def plots(tmp_path):
    def run(content, **options):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        run.warned, run.said = [], []
        run.tally = Tally(say=run.said.append, on_warning=run.warned.append)
        reading = Reading(**{"named": False, "directions": True, "keeps_sensors": True} | options)
        return list(read(tmp_path / "in", reading, run.tally))

    return run


def place_of(plot):
    level, azimuth = plot.range * math.cos(math.radians(plot.elevation or 0)), math.radians(plot.azimuth)
    east, north = plot.sensor_place or (0, 0)
    return east + level * math.sin(azimuth), north + level * math.cos(azimuth)


def walkers(header, scale=1.0):
    rows = [(at / 5, scale * (start + 0.25 * at), start) for at in range(30) for start in (20, 150)]
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


MOVING = "time,id,range,azimuth,sensor,sensor_east_m,sensor_north_m,heading\n0,a,4,270,bow,3000,0,90\n"


def test_a_plot_stays_as_from_its_sensor_and_turns_with_the_bow(plots):
    (one,) = plots(MOVING)
    assert (one.range, one.azimuth, one.sensor, one.sensor_place) == (4, 0, "bow", (3, 0))


@pytest.mark.parametrize("directions", [True, False])
def test_other_commands_get_the_range_from_the_origin(plots, directions):
    (one,) = plots(MOVING, keeps_sensors=False, named=True, directions=directions)
    assert (one.range, one.sensor_place) == (pytest.approx(5), None)
    assert one.azimuth == (pytest.approx(36.8699) if directions else None)


def test_two_spellings_of_a_sensor_get_a_word(plots):
    plots(MOVING + "1,a,4,270,Bow,3000,0,90\n")
    assert "'Bow' and 'bow' count as two sensors" in plots.warned[0]


def test_east_and_north_are_in_the_fixed_frame(plots):
    (one,) = plots("time,east,north,sensor_east,sensor_north\n0,3,4,3,0\n")
    assert (one.range, *place_of(one)) == pytest.approx((4, 3, 4))


@pytest.mark.parametrize("keeps", [True, False])
@pytest.mark.parametrize("has_ranges", [True, False])
def test_sensors_far_apart_agree_on_a_place(plots, keeps, has_ranges):
    header = "azimuth,elevation,range_m" if has_ranges else "lat,lon,altitude_m"
    rows = [
        (0, *(pymap3d.geodetic2aer(*AIRCRAFT, *site) if has_ranges else AIRCRAFT), *site[:2])
        for site in (FIRST, SECOND)
    ]
    lines = [f"time,{header},sensor.lat,sensor.lon", *(",".join(map(str, row)) for row in rows)]
    right = [one / 1e3 for one in pymap3d.geodetic2enu(*AIRCRAFT, *FIRST)[:2]]
    found = plots("\n".join(lines), keeps_sensors=keeps)
    # A plane leaves out the tilt of the second sensor's horizon, which moves a high target a little.
    assert list(map(place_of, found)) == [pytest.approx(right, abs=0.2 if keeps else 1e-6)] * 2
    assert plots.tally.origin == Site(*FIRST)


def test_a_heading_with_no_sensor_place_is_ignored_with_a_word(plots):
    text = "time,range,azimuth,heading\n0,4,10,90\n"
    assert plots(text)[0].azimuth == 10
    assert "--column heading=" in plots.warned[0]
    assert plots(text, columns={"heading": "heading"})[0].azimuth == 100
    assert plots("time,lat,lon,heading\n0,60,10.01,45\n", site=Site(*FIRST))[0].azimuth == pytest.approx(
        90, abs=0.1
    )
    assert "target's own" in plots.said[0]
    assert not plots.warned


@pytest.mark.parametrize(
    ("name", "rate"),
    [("doppler", -2e-3), ("Radial Velocity (km/h)", -2 / 3600), ("range_rate_kts", -2 * 1.852 / 3600)],
)
def test_a_range_rate_has_its_own_unit_or_that_of_the_ranges(plots, name, rate):
    (one,) = plots(f"time,range_m,azimuth,{name},snr\n0,40,10,-2,13\n")
    assert (one.range, one.range_rate, one.snr) == pytest.approx((0.04, rate, 13))


@pytest.mark.parametrize("name", ["doppler_hz", "z_m", "radar_lat", "peak_snr", "sensor_east"])
def test_a_column_that_looks_useful_gets_a_word(plots, name):
    plots(f"time,range_m,azimuth,{name}\n0,40,10,2\n")
    assert f"'{name}' is ignored" in plots.warned[0]


@pytest.mark.parametrize(
    ("header", "km"),
    [
        ("x_mm,y_mm,z_mm", 1e-6),
        ("East (m),North (m),Up (m)", 1e-3),
        ("pos_x_cm,pos_y_cm,pos_z", 1e-5),
        ("easting_ft,northing_ft,z_ft", 3.048e-4),
        ("position.x [millimetres],position.y [millimetres],position.z [millimetres]", 1e-6),
    ],
)
def test_three_axes_give_slant_range_and_elevation(plots, header, km):
    (one,) = plots(f"time,{header}\n0,3,4,12\n")
    assert (one.range / km, one.azimuth, one.elevation) == pytest.approx((13, 36.8699, 67.3801), rel=1e-5)
    assert not plots.warned


@pytest.mark.parametrize(("scale", "is_doubted"), [(1, True), (30, True), (0.1, False), (1e-3, False)])
def test_bare_numbers_that_may_be_metres_are_doubted(plots, scale, is_doubted):
    plots(walkers("time,range,azimuth", scale))
    assert ["--range-unit m" in one for one in plots.warned] == [True] * is_doubted


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_a_file_with_no_header_is_read_by_numbers(plots, delimiter):
    text = "# plots\n\n0,30.5,40\n1,31,41\n".replace(",", delimiter)
    with pytest.raises(BeamschedError, match=r"all numbers, so the file has no header.*--column time=1"):
        plots(text)
    found = plots(text, columns={"time": "1", "range": "2", "azimuth": "3"})
    assert [(one.line, one.time, one.range) for one in found] == [(3, 0, 30.5), (4, 1, 31)]


def test_a_number_picks_a_column_under_a_header_too(plots):
    found = plots(
        "A title\nwann,wie weit,wohin\n0,30,40\n", columns={"time": "1", "range": "2", "azimuth": "3"}
    )
    assert [(one.line, one.range) for one in found] == [(3, 30)]
    assert not plots.tally.bad_rows


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_plot_has_the_number_of_its_line(plots, end):
    text = """

A title
time,note,range,azimuth,remark
0,,5,10,

# a 5" dish
1,"two
lines",8,10,
2,,10,10,"three

lines"
3,,bad,10,
4,,14,10,"stray
5,,15,10,"stray
time,note,range,azimuth,remark
6,,17,10,
"""
    assert [(one.line, one.range) for one in plots(text.replace("\n", end))] == [
        (line, line) for line in (5, 8, 10, 14, 15, 17)
    ]
    assert plots.tally.bad_rows == 1


def north_mark(sic, latitude, longitude, height):
    """CAT034, with items 010, 000, 030 and 120."""
    degrees = b"".join(round(one * 2**23 / 180).to_bytes(3, signed=True) for one in (latitude, longitude))
    record = bytes([0xE1, 0x10, 1, sic, 1]) + (128).to_bytes(3) + round(height).to_bytes(2) + degrees
    return b"\x22" + (len(record) + 3).to_bytes(2) + record


def plot_from(sic, site):
    azimuth, _, metres = pymap3d.geodetic2aer(*AIRCRAFT, *site)
    return block(1, metres / 1852, sic=sic, azimuth=azimuth, level=300)


def test_asterix_radars_are_placed_by_their_own_word_or_the_users(plots):
    data = plot_from(1, FIRST) + plot_from(2, SECOND) + plot_from(3, FIRST) + north_mark(1, *FIRST)
    found = plots(data, radar_sites=reading_options(radar_site=["1/02=60.2,12"]).radar_sites)
    right = [one / 1e3 for one in pymap3d.geodetic2enu(*AIRCRAFT, *FIRST)[:2]]
    assert [(one.line, one.sensor) for one in found] == [(1, "1/1"), (2, "1/2")]
    assert list(map(place_of, found)) == [pytest.approx(right, abs=0.2)] * 2
    assert ["--radar-site 1/3=" in one for one in plots.warned] == [True]
    assert [(one.sensor, one.sensor_place) for one in plots(data, keeps_sensors=False)] == [(None, None)]


def test_with_no_sites_the_first_radar_is_taken(plots):
    assert [one.sensor for one in plots(plot_from(1, FIRST) + plot_from(2, SECOND))] == ["1/1"]
    assert "--radar-site" in plots.warned[0]


@pytest.mark.parametrize("flags", [(), ("--kinematic",)])
def test_convert_keeps_what_else_a_row_says(tmp_path, flags):
    (tmp_path / "in").write_text(
        "time,id,range_m,azimuth,sensor,doppler,snr,class,rcs\n1,a,90,10,r,-2,13,bird,-20\n0,b,50,20,,,,,\n"
    )
    said_by("convert", tmp_path / "in", "-o", tmp_path / "out.csv", *flags)
    extras = [list(row.items())[-5:] for row in rows_in(tmp_path / "out.csv")]
    assert [cell for _, cell in extras[0]] == [""] * 5
    assert dict(extras[1]) == {
        "sensor": "r", "class": "bird", "range_rate": "-0.002", "snr": "13.0", "rcs": "-20.0",
    }  # fmt: skip
