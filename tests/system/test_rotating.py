"""A rotating radar feeds a daemon through the bridge, and `forward` hands its tracks on."""

import json
import math
import socket
import tomllib

from cotdantic import Event

from beamsched_offline import solve
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.scenario import parse_scenario
from tests.support.bridges import bridge
from tests.support.commands import rows_in, said_by
from tests.support.kinematic import pencil_tables
from tests.support.models import scenario_path
from tests.support.processes import PATIENCE, beamsched, free_port, in_background, until
from tests.support.rotating import as_category_1, swept, traffic

SITE = {"latitude": 48.0, "longitude": 10.0}
FLIGHTS = [flight for flight in traffic(6, 60) if flight.times[0] < 1 and flight.times[-1] > 59]
ROWS = swept(FLIGHTS, false=3)


def search_tables():
    fields = tomllib.loads(scenario_path("surveillance").read_text())
    return solve(parse_scenario(fields | {"site": SITE}))


def shown(running):
    return [row for row in running.ask("targets")["targets"] if row["confirmed"]]


def feed(running, link, blocks):
    """A few at a time, since UDP has no brake."""
    for at, block in enumerate(blocks):
        link.send(block)
        if at % 50 == 0:
            running.ask("status")


def forwarding(running, *flags):
    return in_background("forward", "--state-dir", running.state, "--every", "0.05", *flags)


def test_plots_with_no_numbers_become_tracks_and_go_on_in_every_format(daemon, tmp_path):
    running = daemon("--picture-seconds=0.05", tables=search_tables())
    with bridge(running, "--detections", "--azimuth-error", 0.08) as link:
        feed(running, link, as_category_1(ROWS))
        until(lambda: max((row["time"] for row in shown(running)), default=0) > 43_058)
    assert len({row["identity"] for row in shown(running)}) == len(shown(running)) == len(FLIGHTS)
    assert running.ask("status")["faults"] == []
    with (
        socket.socket(type=socket.SOCK_DGRAM) as receiver,
        forwarding(running, "-o", tmp_path / "now.geojson"),
        forwarding(running, "--format", "cat062", "-o", f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"),
    ):
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(PATIENCE)
        with forwarding(running, "--format", "cot", "-o", f"udp://127.0.0.1:{receiver.getsockname()[1]}"):
            events = [Event.from_xml(receiver.recv(2**16)) for _ in FLIGHTS]
            assert {event.detail.contact.callsign for event in events} == {
                row["target"] for row in shown(running)
            }
            until((tmp_path / "now.geojson").exists)
            running.restart()
            running.ask(
                "send",
                topic="track",
                payload=pack({"target": events[0].detail.contact.callsign, "action": "drop"}),
            )
            ended = Event.from_xml(receiver.recv(2**16))
            assert (ended.uid, ended.stale) == (events[0].uid, ended.time)
        until(lambda: len(json.loads((tmp_path / "now.geojson").read_text())["features"]) == len(FLIGHTS) - 1)
    running.stop()
    beamsched("replay", running.state, "--verify")
    said_by("export", running.state, "-o", tmp_path / "all.ast")
    said_by("convert", tmp_path / "all.ast", "--site", "48,10", "-o", tmp_path / "back.csv")
    assert len({row["target"] for row in rows_in(tmp_path / "back.csv")}) == len(FLIGHTS)


def test_a_rotating_radar_on_the_time_of_day_cues_a_beam_that_counts_from_1970(daemon):
    running, midnight = daemon(tables=search_tables()), 20_000 * 86_400
    blocks = as_category_1(ROWS)
    with bridge(running, "--detections", "--azimuth-error", 0.08) as link:
        for block in blocks[: len(blocks) // 2]:
            link.send(block)
            if block[0] == 2:
                now = midnight + int.from_bytes(block[-3:]) / 128
                running.ask("send", topic="tick", payload=pack({"time": now}))
        until(lambda: len(shown(running)) == len(FLIGHTS))
    for row in shown(running):
        place, at = (1e3 * row["east"], 1e3 * row["north"]), [row["time"] - midnight - 43_000]
        assert min(math.dist(place, flight.at(at)[0]) for flight in FLIGHTS) < 1000
    assert running.ask("status")["counters"]["clock_steps"] == 0


def test_an_output_that_the_tables_do_not_suit_stops_the_forwarder(daemon):
    running = daemon(tables=pencil_tables())
    done = beamsched(
        "forward", "--state-dir", running.state, "--format", "cot", "-o", "udp://127.0.0.1:9", code=78
    )
    assert "--site" in done.stderr
