"""Heights, angles, times and names are read as they are meant. pymap3d gives the right geometry."""

import json
import math
import struct

import pyarrow as pa
import pyarrow.parquet as pq
import pymap3d
import pymap3d.vincenty
import pyproj
import pytest

from beamsched_offline.recordings.packing import zstd
from beamsched_protocol import BeamschedError
from tests.support.asterix import block
from tests.support.commands import rows_in, said_by

SITE = (48.0, 10.0, 450.0)
AT_SITE = ("--site", "48,10,450", "--kinematic")
START = 1741946400
# Seconds, latitude, longitude and feet.
FLIGHT = [(4 * at, 48.1 + 0.007 * at, 10.2, 35_000 + 100 * at) for at in range(6)]


@pytest.fixture
def convert(tmp_path):
    def run(content, *flags):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        run.said, run.warned = said_by("convert", tmp_path / "in", "-o", tmp_path / "out.csv", *flags)
        return rows_in(tmp_path / "out.csv")

    return run


def lines(header, line, rows=FLIGHT):
    return "\n".join([header, *(line(*row) for row in rows)])


def column(rows, key):
    return [float(row[key]) for row in rows]


def assert_is_the_flight(rows):
    right = [pymap3d.geodetic2aer(lat, lon, 0.3048 * feet, *SITE) for _, lat, lon, feet in FLIGHT]
    assert column(rows, "azimuth") == pytest.approx([one[0] for one in right], abs=1e-4)
    assert column(rows, "elevation") == pytest.approx([one[1] for one in right], abs=1e-4)
    assert column(rows, "range") == pytest.approx([one[2] / 1e3 for one in right], abs=1e-4)
    assert [time - float(rows[0]["time"]) for time in column(rows, "time")] == [row[0] for row in FLIGHT]


HEIGHTS = {
    "altitude (ft)": lambda feet: feet,
    "Alt [m]": lambda feet: feet * 0.3048,
    "heightKm": lambda feet: feet * 3.048e-4,
    "FL": lambda feet: feet / 100,
    "height": lambda feet: f"{feet} ft",
    "alt": lambda feet: f"F{feet // 100}",
    "ele": lambda feet: feet * 0.3048,
    "altitude": lambda feet: feet,
    "alt_geom,alt_baro": lambda feet: f"{feet},1" if feet % 200 else f",{feet}",
}


@pytest.mark.parametrize("name", HEIGHTS)
def test_a_position_with_a_height_is_a_slant_range_and_an_elevation(convert, name):
    text = lines(
        f"time,target,lat,lon,{name}", lambda t, lat, lon, ft: f"{t},a,{lat},{lon},{HEIGHTS[name](ft)}"
    )
    assert_is_the_flight(convert(text, *AT_SITE))
    assert ("--altitude-unit" in convert.warned) == (name == "altitude")


def wkb(lon, lat, metres):
    return struct.pack("<BI3d", 1, 1001, lon, lat, metres)


PLACES = {
    "latitudeE7,longitudeE7,alt_m": lambda lat, lon, m: f"{lat * 1e7:.0f},{lon * 1e7:.0f},{m}",
    "lat,lon,alt_m": lambda lat, lon, m: f"{lat * 6e5:.0f},{lon * 6e5:.0f},{m}",
    "Lat,Lon,alt_m": lambda lat, lon, m: f"{4800 + 60 * (lat - 48):.5f},{1000 + 60 * (lon - 10):.5f},{m}",
    "X,Y,alt_m": lambda lat, lon, m: f"{lon},{lat},{m}",
    "geometry": lambda lat, lon, m: f"POINT Z ({lon} {lat} {m})",
    "geom": lambda lat, lon, m: wkb(lon, lat, m).hex(),
}


@pytest.mark.parametrize("names", PLACES)
def test_positions_in_other_forms(convert, names):
    text = lines(
        f"time,target,{names}", lambda t, lat, lon, ft: f"{t},a,{PLACES[names](lat, lon, ft * 0.3048)}"
    )
    assert_is_the_flight(convert(text, *AT_SITE))


def test_geoparquet_in_a_projection_and_packed_with_zstd(convert):
    to_utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    points = [wkb(*to_utm(lon, lat), 0.3048 * feet) for _, lat, lon, feet in FLIGHT]
    geo = {"primary_column": "shape", "columns": {"shape": {"crs": pyproj.CRS(32632).to_json_dict()}}}
    table = pa.table({"time": [row[0] for row in FLIGHT], "target": ["a"] * 6, "shape": points})
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), file := pa.BufferOutputStream())
    assert_is_the_flight(convert(zstd.compress(file.getvalue().to_pybytes()), *AT_SITE))


def test_without_kinematic_the_range_is_over_the_ground(convert):
    text = lines("time,target,lat,lon,alt_ft", lambda t, lat, lon, feet: f"{t},a,{lat},{lon},{feet}")
    right = [pymap3d.vincenty.vdist(*SITE[:2], lat, lon)[0] / 1e3 for _, lat, lon, _ in FLIGHT]
    assert column(convert(text, "--site", "48,10"), "range") == pytest.approx(right, abs=1e-5)


def test_a_position_that_lacks_its_height_keeps_the_last_one(convert):
    rows = convert("time,target,lat,lon,alt_m\n0,a,48.1,10,9000\n4,a,48.1,10,\n900,a,48.1,10,", *AT_SITE)
    assert rows[1]["range"] == rows[0]["range"]
    assert float(rows[2]["range"]) == pytest.approx(pymap3d.geodetic2aer(48.1, 10, 0, *SITE)[2] / 1e3)


def test_a_radar_plot_with_a_height_gets_an_elevation(convert):
    (row,) = convert(block(100, 120, track=1, azimuth=90, level=350), *AT_SITE)
    altitude = pymap3d.aer2geodetic(90, float(row["elevation"]), 120 * 1852, *SITE)[2]
    assert altitude == pytest.approx(35_000 * 0.3048, abs=15)
    assert not convert.warned


@pytest.mark.parametrize("flag", [("--site", "48,10"), ("--range-unit", "m"), ("--column", "time=t")])
def test_an_option_that_does_nothing_says_so(convert, flag):
    convert(block(100, 120, track=1), *flag)
    assert f"{flag[0]} does nothing here" in convert.warned


ANGLES = {
    "az_deg,el_deg": lambda degrees: degrees,
    "Az (°),El (°)": lambda degrees: degrees,
    "AzRad,ElRad": math.radians,
    "Azimuth [mrad],Elevation [mrad]": lambda degrees: 1e3 * math.radians(degrees),
    "Bearing (mils),elevation": lambda degrees: degrees * 6400 / 360,
    "azimuth,elevation": lambda degrees: f"{degrees * 6400 / 360} mil",
    "az,el": lambda degrees: f"{int(degrees)}°{degrees % 1 * 60:.0f}'",
}


@pytest.mark.parametrize("names", ANGLES)
def test_angles_in_the_unit_that_a_header_or_a_cell_states(convert, names):
    rows = convert(
        f"time,target,range,{names}\n0,a,3500 m,{ANGLES[names](112.5)},{ANGLES[names](7.5)}", "--kinematic"
    )
    assert [float(rows[0][key]) for key in ("range", "azimuth", "elevation")] == pytest.approx(
        [3.5, 112.5, 7.5]
    )
    assert not convert.warned


def test_small_azimuths_are_radians_only_where_nothing_else_fits(convert):
    one, crowd = ([(at, f"t{at % count}", 0.5 * at) for at in range(12)] for count in (1, 12))
    assert (
        column(convert(lines("time,target,az,range", "{},{},{},9".format, one), "--kinematic"), "azimuth")[2]
        == 1
    )
    assert "--angle-unit rad" in convert.warned
    rows = convert(lines("time,target,az,range", "{},{},{},9".format, crowd), "--kinematic")
    assert column(rows, "azimuth")[2] == pytest.approx(math.degrees(1))
    with pytest.raises(BeamschedError, match="not degrees: give --angle-unit"):
        convert("time,target,range,azimuth\n0,a,9,27000", "--kinematic")
    assert (
        convert("time,target,range,azimuth\n0,a,9,27000", "--kinematic", "--angle-unit", "cdeg")[0]["azimuth"]
        == "270.0"
    )


TIMES = {
    "date,time": lambda t: f"45730,10:00:{t:02}",
    "Date,Time": lambda t: f"2025-03-14 00:00:00,1899-12-30 10:00:{t:02}",
    "Flight date,TIME": lambda t: f"14/03/2025,{(36_000 + t) / 86_400:.9f}",
    "time,lastposupdate": lambda t: f"{START + t},{START + t}" if t % 8 else f"{START + t},",
    "timestamp,time_position": lambda t: f"{START + 100 + 2 * t},{START + t}",
    "now,seen_pos": lambda t: f"{START + 2 * t},{t}",
    "TimeUS": lambda t: (START + t) * 10**6,
    "second,received": lambda t: f"{t},2025-03-14T10:00:{t:02}Z",
}


@pytest.mark.parametrize("names", TIMES)
def test_the_time_is_that_of_the_position(convert, names):
    rows = convert(lines(f"{names},mmsi,range", lambda t, *_: f"{TIMES[names](t)},230000011,{5 + t / 100}"))
    assert column(rows, "time") == pytest.approx([START + row[0] for row in FLIGHT], abs=0.01)


@pytest.mark.parametrize("name", ["time_boot_ms", "Time (millisecond)", "t_ms", "elapsedMillis"])
def test_a_unit_in_the_header_of_a_time_counts(convert, name):
    assert column(convert(f"{name},target,range\n0,a,1\n250,a,1\n500,a,1"), "time") == [0, 0.25, 0.5]


def test_a_second_of_the_minute_alone_is_no_time(convert):
    rows = convert(lines("timestamp,mmsi,range", "{},230000011,5".format, [(8,), (45,), (22,), (59,)]))
    assert "time" not in rows[0]
    assert "second of the minute" in convert.warned


@pytest.mark.parametrize("name", ["icao", "airline_icao", "origin.icao", "aircraft_type_icao"])
def test_a_code_that_aircraft_share_is_not_the_target(convert, name):
    text = lines(f"time,{name},callsign,range", lambda t, *_: f"{t},DLH,DLH{t % 8},{50 + t % 8}")
    assert {row["target"] for row in convert(text)} == {"DLH0", "DLH4"}


def test_stations_and_aids_are_told_by_their_numbers_and_can_be_kept(convert):
    text = "time,mmsi,range\n0,002190999,1\n0,992191999,2\n0,219000111,3\n0,7,4"
    assert column(convert(text), "range") == [3, 4]
    assert "1 base-station report" in convert.said
    assert sorted(column(convert(text, "--keep", "navigation-aid"), "range")) == [2, 3, 4]


def test_a_ships_radar_has_relative_bearings_and_reuses_numbers(convert):
    ttm = "$RATTM,01,{},10.0,R,1,1,T,,,K,,{},,10000{}.00,A".format
    rows = convert(
        "\n".join(["$HEHDT,355.0,T", ttm(2, "T", 0), ttm(2, "L", 3), ttm(9, "Q", 6)]), "--kinematic"
    )
    assert [list(row.values()) for row in rows] == [
        ["36000", "01", "2.0", "5.0"],
        ["36006", "01_2", "9.0", "5.0"],
    ]


def test_x_and_y_are_east_and_north_only_if_something_says_so(convert):
    assert convert("time,target,x (m),y (m)\n0,a,3000,-4000", "--kinematic")[0]["range"] == "5.0"
    with pytest.raises(BeamschedError, match=r"--column lat=.*--range-unit"):
        convert("time,target,x,y\n0,a,3,4")


def test_a_helicopter_that_takes_off_among_moored_ships_keeps_its_reports(convert):
    moored = [(10 * at, f"s{ship}", 4 + ship + at * 1e-4) for ship in range(5) for at in range(30)]
    flying = [(10 * at, "h", 5 + 0.8 * max(at - 24, 0)) for at in range(30)]
    assert len(convert(lines("time,target,range", "{},{},{}".format, moored + flying))) == 180


def test_decimal_commas_may_stand_beside_times_with_points(tmp_path):
    (tmp_path / "in.csv").write_text("time;id;range\n1700000051.75;a;8,393\n1700000053.75;a;8,512\n")
    _, warned = said_by("convert", tmp_path / "in.csv", "-o", tmp_path / "out.csv")
    assert "though the times have points" in warned
    assert [(row["time"], row["range"]) for row in rows_in(tmp_path / "out.csv")] == [
        ("1700000051.75", "8.393"),
        ("1700000053.75", "8.512"),
    ]
