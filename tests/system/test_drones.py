"""A real daemon with a small radar, a camera and a zone."""

import csv
import io
import json

from beamsched_offline.replay.journals import verify
from tests.support.fleet import OverControl
from tests.support.garden import YARD, Flier, Garden, circling, garden_fields, garden_tables, straight
from tests.support.processes import beamsched, receive

FIELDS = garden_fields({"dwells": [0.1, 0.2]}, camera=True, zones={"yard": YARD | {"classes": ["drone"]}})
# The drone enters at 25 s, and leaves at 45 s.
DRONE, BIRD = Flier(straight(0, 950, 0, -10)), Flier(circling(200, 900), "bird")


def start(daemon):
    running = daemon(tables=garden_tables(FIELDS))
    return running, Garden(FIELDS, [DRONE, BIRD], OverControl(running))


def test_a_restart_neither_repeats_nor_loses_an_alert(daemon):
    running, garden = start(daemon)
    listener = running.subscriber(b"alert")
    garden.run(20)
    first = receive(listener, b"alert")
    # It is in the journal once the daemon has answered something after it.
    garden.run(1)
    listener.close()
    running.restart()
    garden.run(10)
    running.restart()
    listener, pictures = running.subscriber(b"alert"), running.subscriber(b"picture")
    second = receive(listener, b"alert")
    assert receive(pictures, b"picture")["alerts"] == [second]
    garden.run(25)
    told = [first, second, receive(listener, b"alert")]
    assert [(one["number"], one["event"]) for one in told] == [
        (1, "approaching"),
        (2, "entered"),
        (3, "cleared"),
    ]
    assert len({one["target"] for one in told}) == 1
    assert running.ask("targets")["alerts"] == []
    running.stop()
    assert verify(running.state).decisions > 400


def test_an_operator_sees_each_class_its_reasons_and_the_open_alerts(daemon, tmp_path):
    running, garden = start(daemon)
    garden.extra = lambda flier: {"classes": {flier.kind: 0.6}}
    name, control = garden.run(30).row_of(DRONE)["target"], ("--control", running.endpoint("control"))
    assert not running.faults()
    assert "identify" in beamsched("status", *control).stdout
    lines = [line.split() for line in beamsched("targets", *control).stdout.splitlines()]
    assert ["yard", name, "drone", "entered"] in [line[:4] for line in lines]
    assert any("bird" in line and ">99%" in line for line in lines)
    shown = beamsched("explain", name, *control).stdout
    assert all(
        words in shown for words in (f"{name}: drone", "dBsm", "motion", "echoes", "camera", "classifier")
    )
    beamsched("send", "reinit", f"target={name}", "model=bird", *control)
    assert json.loads(beamsched("explain", name, "--json", *control).stdout)["reasons"] == {
        "operator": {"drone": 0, "bird": 1}
    }
    assert "no target 'nobody'" in beamsched("explain", "nobody", *control, code=1).stderr
    running.stop()
    beamsched("export", running.state, "-o", tmp_path / "j.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "j.csv").read_text(encoding="utf-8-sig"))))
    assert {"drone=0.6", "bird=0.6"} <= {row["classes"] for row in rows}
    assert {"0.1", "2.0"} <= {row["dwell"] for row in rows}
    beamsched("export", running.state, "-o", tmp_path / "j.mcap")
