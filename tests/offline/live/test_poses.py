"""NMEA 0183 from a ship's satellite receiver and compass."""

import numpy as np
import pytest

from tests.support.feeds import gga, nmea, rmc
from tests.support.intakes import Harbour

NOON, HEADING = 43_200, nmea("HEHDT,90.0,T")


def test_the_textbook_sentences_of_one_moment_give_one_pose():
    (pose,) = (
        Harbour()
        .hear(
            b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n",
            b"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n",
            b"$GPHDT,274.07,T*03\r\n",
        )
        .poses
    )
    assert pose.pop("time") % 86_400 == 12 * 3600 + 35 * 60 + 19
    assert pose.pop("velocity") == pytest.approx([11.469, 1.124], abs=1e-3)
    place = {"latitude": 48.1173, "longitude": 11.516667, "height": 592.3}
    assert pose == pytest.approx({"platform": "ship", "heading": 274.07, **place})


@pytest.mark.parametrize("fix", [gga, rmc])
@pytest.mark.parametrize("heading", ["HEHDT,360.0,T", "INTHS,0.0,A"])
def test_either_fix_goes_with_either_heading_south_and_west_of_zero(fix, heading):
    (pose,) = Harbour().hear(fix(NOON, -33.5, -70.25), nmea(heading)).poses
    assert (pose["latitude"], pose["longitude"], pose["heading"]) == (-33.5, -70.25, 0)


@pytest.mark.parametrize("body", ["GPVTG,180.0,T,178.0,M,10.0,N,18.5,K,A", "GPVTG,180.0,178.0,10.0,18.5"])
def test_vtg_gives_the_velocity_that_gga_lacks(body):
    (pose,) = Harbour().hear(gga(NOON), nmea(body), HEADING).poses
    assert pose["velocity"] == pytest.approx([0, -5.144], abs=1e-3)


def test_times_run_on_past_midnight():
    harbour = Harbour()
    for seconds in range(86_398, 86_402):
        harbour.hear(rmc(seconds), gga(seconds), HEADING, then=1)
    assert np.diff([pose["time"] for pose in harbour.poses]).tolist() == [1, 1, 1]


def test_a_course_or_a_magnetic_heading_does_not_stand_in_for_the_heading():
    harbour = Harbour()
    for at in range(16):
        harbour.hear(rmc(NOON + at, knots=10, course=45), nmea("HCHDM,44.0,M"), then=1)
    assert not harbour.poses
    assert "no heading from HDT or THS" in harbour.warnings[0]
    assert any("platform 'ship'" in text and "needs GGA or RMC" in text for text in harbour.warnings)


def test_poses_stop_with_the_compass_and_come_back_with_it():
    harbour = Harbour()
    for at in range(10):
        harbour.hear(rmc(NOON + at), *[HEADING] * (at in (0, 9)), then=1)
    assert [pose["time"] % 86_400 - NOON for pose in harbour.poses] == [0, 1, 2, 9]


def test_a_fix_before_the_first_heading_brings_no_warning():
    harbour = Harbour().hear(rmc(NOON), then=1).hear(rmc(NOON + 1), HEADING)
    assert (len(harbour.poses), harbour.warnings) == (1, [])


@pytest.mark.parametrize(
    ("fix", "heading", "reason"),
    [
        (rmc(NOON).replace(b"5400", b"5500"), HEADING, "sentences with a wrong checksum"),
        (rmc(NOON), b"$HEHDT,90.0,T\r\n", "sentences with no checksum"),
        (gga(NOON, quality=0), HEADING, "GGA sentences that are marked as not valid"),
        (gga(NOON, quality=6), HEADING, "GGA sentences that are estimated"),
        (gga(NOON, quality=8), HEADING, "GGA sentences that are simulated"),
        (nmea("GPRMC,120000,V,,,,,,,010126,,,N"), HEADING, "RMC sentences that are marked as not valid"),
        (rmc(NOON, latitude=91), HEADING, "RMC sentences with a bad position"),
        (rmc(NOON, knots=float("nan")), HEADING, "RMC sentences with a bad speed"),
        (nmea("GPGGA,250000,5400.0,N,01000.0,E,1"), HEADING, "GGA sentences with a bad time"),
        (rmc(NOON), nmea("HEHDT,,T"), "HDT sentences that are marked as not valid"),
        (rmc(NOON), nmea("HEHDT,400,T"), "HDT sentences with a bad heading"),
        (rmc(NOON), nmea("HETHS,90.0,V"), "THS sentences that are marked as not valid"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_sentence_is_counted_and_reported_and_the_next_is_used(fix, heading, reason):
    harbour = Harbour().hear(fix, heading)
    assert (harbour.poses, harbour.left_out[reason]) == ([], 1)
    assert reason in " ".join(harbour.warnings + harbour.damaged)
    assert len(harbour.hear(rmc(NOON + 1), HEADING).poses) == 1


def test_a_simulator_is_believed_on_request():
    assert Harbour(keep=["simulated"]).hear(gga(NOON, quality=8), nmea("HETHS,90.0,S")).poses


def test_two_serial_servers_may_cut_their_sentences_anywhere():
    fix = rmc(NOON)
    for at in range(1, len(fix)):
        harbour = Harbour().hear(fix[:at], then=0).hear(HEADING[:5], sender="other", then=0)
        harbour.hear(fix[at:], then=0).hear(HEADING[5:], sender="other")
        assert (len(harbour.poses), harbour.left_out) == (1, {})


def test_a_sentence_may_have_an_ethernet_header_and_no_end_of_line():
    assert Harbour().hear(b"UdPbC\0\\s:GP0001*5F\\" + rmc(NOON), HEADING.strip()).poses


def test_with_no_platform_the_sentences_are_counted():
    harbour = Harbour(platform=None).hear(rmc(NOON), HEADING)
    assert (harbour.messages, harbour.left_out) == ([], {"sentences of navigation, with no --platform": 2})
