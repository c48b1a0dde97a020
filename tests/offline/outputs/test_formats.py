"""Tracks as others read them: tshark for CAT062, and cotdantic for Cursor on Target."""

import json
import math
import subprocess

import dpkt
import pymap3d
import pytest
from cotdantic import Event

from beamsched_daemon.scheduler.view import Row
from beamsched_offline.outputs.outlet import Outlet
from beamsched_offline.outputs.report import Changes, TrackReport
from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import Site
from tests.support.asterix import split_blocks
from tests.support.commands import rows_in, said_by
from tests.support.processes import require_program
from tests.support.rotating import save, swept, traffic

SITE = Site(60.0, 179.0, 100.0)
NASTY = 'a"<b>&\x1b\n\u00e9'
NOON = 1_741_953_600.0


def report(name="auto-7", time=NOON, east=120e3, **more):
    return TrackReport(name, time, time, east, -30e3, (200.0, -50.0), (900.0, -100.0, 2500.0), **more)


def written(tmp_path, form, batches, site=SITE):
    Outlet(str(tmp_path / "out"), form, (25, 13)).write_all(batches, site)
    return (tmp_path / "out").read_bytes()


def leaves(tree):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value)
        else:
            yield key.removeprefix("asterix.062_"), value


def test_tshark_reads_every_item_of_category_62(tmp_path):
    require_program("tshark")
    reports = [
        report(height=9000.0, climb=10.0, identity="4521", begins=True),
        report(time=NOON + 4, identity="3C0A01", ends=True, sensors=["fore", "aft"]),
    ]
    with (tmp_path / "c.pcap").open("wb") as file:
        capture = dpkt.pcap.Writer(file)
        for block in split_blocks(written(tmp_path, "cat062", [[one] for one in reports])):
            datagram = dpkt.udp.UDP(sport=1, dport=8600, ulen=8 + len(block), data=block)
            capture.writepkt(dpkt.ethernet.Ethernet(data=dpkt.ip.IP(p=17, data=datagram)), 0)
    text = subprocess.run(
        ["tshark", "-n", "-r", tmp_path / "c.pcap", "-T", "json"], capture_output=True, check=True
    ).stdout
    assert b"malformed" not in text.lower()
    first, last = (dict(leaves(one["_source"]["layers"]["asterix"])) for one in json.loads(text))
    latitude, longitude, altitude = pymap3d.enu2geodetic(120e3, -30e3, 9000, *vars(SITE).values())
    expected = {
        "070_VALUE": 43_200, "100_X": 120e3, "100_Y": -30e3, "185_VX": 200, "185_VY": -50,
        "500_APC_X": 30, "500_APC_Y": 50, "500_COV_VALUE": -10, "080_TSB": 1, "080_TSE": 0, "080_CNF": 0,
    }  # fmt: skip
    assert {key: float(first[key]) for key in expected} == expected
    assert (float(first["105_LAT"]), float(first["105_LON"])) == pytest.approx(
        (latitude, longitude), abs=1e-5
    )
    assert float(first["130_VALUE"]) * 0.3048 == pytest.approx(altitude, abs=1)
    assert float(first["220_VALUE"]) * 0.3048 / 60 == pytest.approx(10, abs=0.02)
    assert [int(first[key], 0) for key in ("010_SAC", "010_SIC", "040_VALUE", "060_MODE3A")] == [
        25,
        13,
        7,
        0o4521,
    ]
    assert (last["080_TSE"], int(last["380_ADR_VALUE"], 0), "130_VALUE" in last) == ("1", 0x3C0A01, False)
    assert (first["080_MON"], last["080_MON"]) == ("1", "0")


def test_tracks_never_share_a_number_and_blocks_fit_a_frame(tmp_path):
    data = written(tmp_path, "cat062", [[report(f"t{at}-1", east=1e9 * at) for at in range(200)]], None)
    assert max(map(len, split_blocks(data))) <= 1400
    said_by("convert", tmp_path / "out", "--raw", "--category", "62", "-o", tmp_path / "raw.csv")
    assert len({row["track_number"] for row in rows_in(tmp_path / "raw.csv")}) == 200


def test_cursor_on_target_claims_no_side_and_keeps_an_id_as_text(tmp_path):
    lines = written(
        tmp_path, "cot", [[report(NASTY, height=9000.0), report(NASTY, NOON + 1, ends=True)]]
    ).splitlines()
    first, last = map(Event.from_xml, lines)
    assert (first.type, first.uid, first.detail.contact.callsign) == ("a-u", last.uid, 'a"<b>&\\x1b\\n\u00e9')
    assert (first.time, first.stale, last.stale) == (
        "2025-03-14T12:00:00.000Z",
        "2025-03-14T12:00:30.000Z",
        last.time,
    )
    here, later = (
        pymap3d.enu2geodetic(120e3 + 200 * t, -30e3 - 50 * t, 9000, *vars(SITE).values()) for t in (0, 1)
    )
    assert (first.point.lat, first.point.lon) == pytest.approx(here[:2], abs=1e-6)
    assert first.detail.track.course == pytest.approx(pymap3d.geodetic2aer(*later, *here)[0], abs=0.1)
    assert first.detail.track.speed == pytest.approx(math.hypot(200, 50), abs=0.1)
    with pytest.raises(BeamschedError, match="--site"):
        written(tmp_path, "cot", [], None)


def test_a_line_on_the_map_is_cut_at_the_180th_meridian(tmp_path):
    batches = [[report(NASTY, NOON + at, 20e3 * at)] for at in range(6)]
    (feature,) = json.loads(written(tmp_path, "geojson", batches))["features"]
    assert feature["properties"] == {
        "target": NASTY,
        "start": "2025-03-14T12:00:00.000Z",
        "end": "2025-03-14T12:00:05.000Z",
    }
    assert [[longitude > 0 for longitude, _ in line] for line in feature["geometry"]["coordinates"]] == [
        [True] * 3,
        [False] * 3,
    ]


def test_a_tracks_sensors_are_named(tmp_path):
    batches = [[report(sensors=["fore"])], [report(time=NOON + 1, sensors=[NASTY])]]
    (feature,) = json.loads(written(tmp_path, "geojson", batches))["features"]
    assert feature["properties"]["sensors"] == [NASTY, "fore"]
    assert b"<remarks>seen by fore</remarks>" in written(tmp_path, "cot", batches)


def test_a_track_begins_once_and_ends_once_though_it_is_hidden_between():
    def row(time, **more):
        return Row("a", "m", [1.0], 1.0, 0.0, 0.0, None, None, None, None, 1.0, 0.0, [0.0, 0.0], time, **more)

    changes = Changes()
    pictures = [
        [row(0, confirmed=False)],
        [row(1)],
        [row(1)],
        [row(2, confirmed=False)],
        [row(3)],
        [row(4, lost=True)],
        [],
    ]
    told = [(one.time, one.begins, one.ends) for rows in pictures for one in changes.of_picture(rows, NOON)]
    assert told == [(1, True, False), (3, False, False), (3, False, True)]


def test_the_tracks_of_a_recording_read_back_where_the_targets_were(tmp_path):
    flights = traffic(3, 120)
    said_by("track", save(tmp_path / "in.csv", swept(flights)), "-o", tmp_path / "out.ast", "--site", "48,10")
    said_by("convert", tmp_path / "out.ast", "--site", "48,10", "--kinematic", "-o", tmp_path / "back.csv")
    rows = rows_in(tmp_path / "back.csv")
    assert len({row["target"] for row in rows}) == sum(
        flight.times[-1] - flight.times[0] > 20 for flight in flights
    )
    for row in rows:
        place = [
            1e3 * float(row["range"]) * part(math.radians(float(row["azimuth"])))
            for part in (math.sin, math.cos)
        ]
        assert min(math.dist(place, flight.at([float(row["time"])])[0]) for flight in flights) < 700
