import math

import numpy as np
import pyproj
import pytest

from beamsched_offline.studies.search.sensor import Fault
from beamsched_offline.studies.search.suite import Suite
from beamsched_protocol import BeamschedError, Look
from beamsched_protocol.earth import Earth, Site
from tests.support.suites import EXACT, SITE, scenario_of, straight


def suite_of(flights, sensors, clutter=0, faults=None, **keys):
    return Suite(flights, scenario_of(sensors, **keys), 0, clutter, faults)


def test_each_sensor_on_the_earth_has_its_own_north_and_horizon():
    there, target = {"latitude": 60.3, "longitude": 12.5, "height": 400.0}, (60.8, 13.0, 9000.0)
    east, north, up = Earth(Site(**SITE)).place(*target)
    finder = {"steered": False, "azimuth_error": 1e-6} | there
    sensors = {"radar": EXACT | there, "finder": finder, "adsb": {"steered": False, "range_error": 1e-6}}
    radar, finder, adsb = suite_of(
        [straight(east / 1e3, north / 1e3, up=up)], sensors, site=SITE
    ).sensors.values()
    slant, azimuth, elevation = Earth(Site(**there)).as_seen(*target)
    assert azimuth == pytest.approx(pyproj.Geod(ellps="WGS84").inv(12.5, 60.3, 13.0, 60.8)[0], abs=1e-3)
    expected = {"range": slant / 1e3, "azimuth": azimuth, "elevation": elevation}
    assert radar.plots(Look(azimuth=azimuth), 1, 0) == [pytest.approx(expected, abs=1e-4)]
    assert next(finder.reports(1))["plots"] == [pytest.approx({"azimuth": azimuth}, abs=1e-4)]
    (position,) = next(adsb.reports(1))["plots"]
    assert [position[key] for key in ("latitude", "longitude", "altitude")] == pytest.approx(target)


@pytest.mark.parametrize(("stabilised", "azimuth"), [(False, 0), (True, 90)])
def test_a_platforms_radar_measures_from_its_mount_and_its_bow(stabilised, azimuth):
    radar = EXACT | {
        "platform": "ship",
        "mount": [100, 0, 0],
        "stabilised": stabilised,
        "range_rate_error": 1e-6,
    }
    suite = suite_of([straight(50, 4)], {"radar": radar})
    pose = suite.platforms["ship"].pose(0)
    assert (pose["east"], pose["north"], pose["heading"]) == pytest.approx((0, 4, 90))
    (plot,) = suite.lead.plots(Look(azimuth=azimuth), 0, 0)
    assert (plot["range"], plot["range_rate"]) == pytest.approx((49.9, -pose["velocity"][0] / 1e3), abs=1e-4)
    assert math.remainder(plot["azimuth"] - azimuth, 360) == pytest.approx(0, abs=1e-4)


def test_a_platform_goes_round_as_its_poses_say():
    platform = suite_of([straight(0, 0)], {"radar": EXACT | {"platform": "ship"}}).platforms["ship"]
    poses = [platform.pose(time) for time in range(1000)]
    places, velocities = (
        np.array([(1e3 * one["east"], 1e3 * one["north"]) for one in poses]),
        [one["velocity"] for one in poses],
    )
    assert np.diff(places, axis=0) == pytest.approx(np.array(velocities[:-1]), abs=0.6)
    assert {round(one["heading"] / 90) % 4 for one in poses} == {0, 1, 2, 3}


def test_clutter_stays_on_the_ground_while_a_platform_moves():
    radar = EXACT | {"platform": "ship", "stabilised": True, "beamwidth": 360, "false_plots": 0}
    suite = suite_of([], {"radar": radar}, clutter=1)
    for time in (0, 300):
        pose, plots = suite.platforms["ship"].pose(time), suite.lead.plots(Look(), time, 0)
        places = [
            pose["north"] + 1j * pose["east"] + one["range"] * np.exp(1j * np.radians(one["azimuth"]))
            for one in plots
        ]
        assert len(places) > 10
        assert abs(np.subtract.outer(places, [1j, 1, 0] @ suite.lead.patches / 1e3)).min(axis=1).max() < 5


def test_a_rotating_radar_reports_a_target_once_a_turn_unless_it_is_blanked():
    radar = EXACT | {"steered": False, "blanked": [[200, 230]]}
    suite = suite_of([straight(30, 40), straight(-30, -40)], {"radar": radar})
    plots = [plot for cycle in range(16) for report in suite.lead.reports(cycle) for plot in report["plots"]]
    assert plots == [pytest.approx({"range": 50, "azimuth": 36.8699}, abs=1e-3)]


def test_a_fault_moves_both_the_aim_and_the_plot():
    radar = suite_of([straight(0, 50)], {"a": EXACT}, faults={"a": Fault(range=0.2, azimuth=8)}).lead
    assert radar.plots(Look(azimuth=0), 0, 0) == []
    assert radar.plots(Look(azimuth=8), 0, 0) == [pytest.approx({"range": 50.2, "azimuth": 8}, abs=1e-4)]


def test_targets_count_where_a_working_sensor_could_start_a_track():
    sensors = {"a": EXACT, "b": EXACT | {"east": 150}, "finder": {"steered": False, "azimuth_error": 1}}
    flights = [straight(-50, 0), straight(200, 0), straight(-200, 0)]
    suite = suite_of(flights, sensors, faults={"b": Fault(silent_from=30)})
    assert [suite.truth(time)[0] for time in (10, 40)] == [[0, 1], [0]]
    tracks = np.array([flight.places[0] for flight in flights])
    assert [suite.excuses(tracks, time).tolist() for time in (10, 40)] == [[False] * 3, [False, True, False]]


@pytest.mark.parametrize(
    ("sensors", "faults", "words"),
    [
        ({"a": EXACT, "ais": {"steered": False}}, {}, r"'ais' reports positions, which need a \[site\]"),
        ({"a": {"steered": False, "azimuth_error": 1}}, {}, "only bearings"),
        ({"a": EXACT}, {"b": Fault()}, "unknown sensor 'b'"),
    ],
)
def test_what_cannot_be_simulated_is_refused(sensors, faults, words):
    with pytest.raises(BeamschedError, match=words):
        suite_of([straight(0, 50)], sensors, faults=faults)
