"""A real bridge feeds a daemon that has several sensors."""

import functools
import itertools
import math
import socket

import pytest

from tests.support.bridges import bridge
from tests.support.feeds import adsb, aircraft, ferry, harbour, harbour_tables, own_ship
from tests.support.intakes import SENSORS
from tests.support.processes import beamsched, free_port, until

SECONDS = 14


def test_two_radars_adsb_and_ais_give_one_track_for_each_target_across_midnight(daemon):
    running, start = daemon(tables=harbour_tables()), 86_400 - SECONDS // 2
    port, flags = free_port(socket.SOCK_DGRAM), [f"--sensor={one}" for one in SENSORS]

    def has_pose(second):
        return 1e3 * (running.status()["sensors"]["deck"]["east"] or 0) > own_ship(second)[0] - 1

    with (
        bridge(running, *flags, "--platform=ship", f"--udp=127.0.0.1:{port}") as link,
        socket.socket(type=socket.SOCK_DGRAM) as talker,
    ):
        for second, timed in itertools.groupby(harbour(start, SECONDS), lambda pair: int(pair[0])):
            for _, datagram in timed:
                if datagram[:1] in b"$!":
                    talker.sendto(datagram, ("127.0.0.1", port))
                else:
                    link.send(datagram)
            # The bridge gathers poses and positions by the host's clock, which the stream must not outrun.
            until(functools.partial(has_pose, second), "the ship's pose")
    rows = {row.get("identity"): row for row in running.targets().values()}
    assert len(running.targets()) == 2
    for identity, path, heard_by in ("ABCDEF", aircraft, "air"), ("211000001", ferry, "sea"):
        row = rows[identity]
        assert (row["confirmed"], row["sensors"]) == (True, ["land", "deck", heard_by])
        truth = path((row["time"] - start) % 86_400)
        assert math.dist((1e3 * row["east"], 1e3 * row["north"]), truth[:2]) < 30
    status = running.status()
    assert (status["faults"], status["counters"]["clock_steps"]) == ([], 0)
    assert not any(status["refused"].values())
    running.stop()
    beamsched("replay", running.state, "--verify")


def test_a_wrong_name_stops_the_bridge_or_with_no_control_socket_is_logged(daemon):
    running, names = daemon(tables=harbour_tables()), "the sensors are 'land', 'deck', 'air', 'sea'"
    command = "bridge", "--udp", f"127.0.0.1:{free_port(socket.SOCK_DGRAM)}", "--sensor=adsb=sky"
    assert names in beamsched(*command, "--state-dir", running.state, code=78).stderr
    with bridge(running, "--sensor=adsb=sky", "--control", f"ipc://{running.state}/none.sock") as link:
        link.send(adsb(43_200, 54, 10))
        line = link.log_line("the daemon refused")
    assert (line["sensor"], names in line["why"]) == ("sky", True)


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        ("--sensor land --spi 5", "--spi cannot go with"),
        ("--platform ship --detections", "give --sensor"),
        ("--sensor 1/1=land --sensor 1/2=deck --range-error 0.1", "are one radar's"),
    ],
)
def test_options_that_do_not_go_together_are_a_bad_configuration(tmp_path, flags, why):
    done = beamsched("bridge", "--udp", "127.0.0.1:0", "--state-dir", tmp_path, *flags.split(), code=78)
    assert why in done.stderr
