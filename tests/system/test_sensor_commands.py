import os
import re

import pytest

from beamsched_protocol import save_tables
from tests.support.processes import beamsched
from tests.support.search import search_tables
from tests.support.suites import RADAR, tables_of

HOSTILE, SHOWN = "[red]\x1b[2J:smile:", r"[red]\x1b[2J:smile:"
SENSORS = {
    HOSTILE: RADAR | {"east": -30},
    "2": RADAR | {"platform": "7"},
    "df": {"steered": False, "azimuth_error": 1.5},
}


def test_inspect_describes_each_sensor(tmp_path):
    save_tables(tables_of(SENSORS), tmp_path / "t")
    lines = [" ".join(line.split()) for line in beamsched("inspect", tmp_path / "t").stdout.splitlines()]
    assert f"{SHOWN} steered radar -30 km east 0.25 0 10 0.03 km, 0.06° 2 to 100 km" in lines
    assert "2 steered radar on 7 0.25 0 10 0.03 km, 0.06° 2 to 100 km" in lines
    assert "df bearings at the site - 0 - 1.5° -" in lines


def test_status_and_targets_show_each_sensor(daemon):
    where = ("--state-dir", daemon(tables=tables_of(SENSORS)).state)
    screen = beamsched("status", *where, code=1).stdout
    assert re.search(r"(?m)^7 +FAULT +never +2$", screen)
    assert re.search(rf"(?m)^{re.escape(SHOWN)} +healthy +-30.0, 0.0 .* reference$", screen)
    assert "\x1b" not in screen
    beamsched("send", "pose", "platform=7", "time=0", "east=10", "north=0", "heading=90", *where)
    beamsched(
        "send",
        "detections",
        "sensor=2",
        "time=0",
        'beam={"azimuth": 0}',
        'plots=[{"range": 40, "azimuth": 0}]',
        *where,
    )
    screen = beamsched("watch", "--count", 1, *where).stdout
    assert re.search(r"(?m)^2 +healthy +10.0, 0.0 on 7 +1 .* \+0.000 \+0.000 \+0.00$", screen)
    assert re.search(r"(?m) 50.00 +90.0 .* 2$", screen)


def test_a_journal_of_several_sensors_is_drawn_but_not_taken_for_one_radars(daemon, tmp_path):
    running = daemon(tables=tables_of({"a": RADAR, "b": RADAR | {"east": 80}}))
    for time, sensor in enumerate("abb"):
        beamsched("send", "tick", f"time={time}", f"sensor={sensor}", "--state-dir", running.state)
    running.stop()
    beamsched("plot", running.state, "-o", tmp_path / "beams.svg")
    assert "decision of any sensor" in (tmp_path / "beams.svg").read_text()
    assert "this has [sensors]" in beamsched("fit", running.state, "-o", tmp_path / "s.toml", code=1).stderr
    save_tables(search_tables(), tmp_path / "one")
    assert (
        "several sensors" in beamsched("replay", running.state, "--tables", tmp_path / "one", code=1).stderr
    )


@pytest.mark.long
def test_the_network_demo_hands_a_track_over_and_learns_an_offset(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    output = beamsched("demo", "--network", cwd=scratch, env={**os.environ, "TMPDIR": str(scratch)}).stdout
    first, *_, last = re.findall(r"(\S+) has plots from (.*)", output)
    assert first[0] == last[0]
    assert first[1] not in last[1]
    assert 0.3 < float(re.search(r"has learned (\S+) degrees", output)[1]) < 0.5
    assert "The journal verifies" in output
    assert not list(scratch.iterdir())
