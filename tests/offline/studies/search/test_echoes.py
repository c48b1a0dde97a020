import dataclasses
import itertools
import math

import numpy as np
import pytest

from beamsched_offline.studies.search.evaluate import run_trial
from beamsched_offline.studies.search.suite import Suite
from beamsched_offline.studies.search.trial import Trial
from beamsched_offline.studies.steering.radar import InProcess
from beamsched_protocol import Look
from tests.support.classes import CAMERA, CLASSES, PANEL, flier, small_scenario, small_tables

LOOKS = 500


def plots_of(suite, look, looks=LOOKS):
    return [plot for number in range(looks) for plot in suite.lead.plots(look, 1, number)]


# The panel has 40 dB at 1 km, and the target -20 dBsm. Half a beamwidth off the aim costs 3 dB.
@pytest.mark.parametrize(
    ("km", "look", "decibels"),
    [
        (2, Look(), 20 - 12.04),
        (2, Look(dwell=0.4), 20 - 12.04 + 6.02),
        (1, Look(azimuth=10), 20 - 12),
        (1, Look(azimuth=5, elevation=10), 20 - 3 - 3),
    ],
    ids=["far", "long dwell", "next beam", "both angles"],
)
def test_plots_and_their_strengths_follow_swerling_1(km, look, decibels):
    suite = Suite([flier("drone", 0, km, rcs=-20, up=0)], small_scenario(), 0, clutter=0)
    powers, mean = [10 ** (plot["snr"] / 10) for plot in plots_of(suite, look)], 1 + 10 ** (decibels / 10)
    chance = math.exp(-10 / mean)
    assert len(powers) / LOOKS == pytest.approx(chance, abs=3 * math.sqrt(chance * (1 - chance) / LOOKS))
    # An exponential has no memory, so the excess over the threshold has the same mean.
    assert np.mean(powers) - 10 == pytest.approx(mean, rel=3 / math.sqrt(len(powers)))


def test_each_flight_draws_its_cross_section_from_its_class_unless_it_has_one():
    flights = [flier(kind, 0, 1, seconds=1) for kind in CLASSES for _ in range(400)]
    *drawn, own = Suite([*flights, flier("bird", 0, 1, rcs=7)], small_scenario(), 0).traffic.rcs
    each = np.reshape(drawn, (2, -1))
    assert [*each.mean(axis=1), *each.std(axis=1), own] == pytest.approx([-10, -20, 2, 3, 7], abs=0.4)


def test_false_plots_cross_the_threshold_and_lie_outside_the_blind_speed():
    scenario = small_scenario({"panel": PANEL | {"blind_speed": 0.003, "false_plots": 5}})
    plots = plots_of(Suite([], scenario, 0), Look(), 30)
    assert min(plot["snr"] for plot in plots) > 10
    assert 0.0029 < min(abs(plot["range_rate"]) for plot in plots) < 0.0035
    assert not any("snr" in plot for plot in plots_of(Suite([], scenario, 0, tells_snr=False), Look(), 5))


@pytest.mark.parametrize("carrier", [{}, {"platform": "boat", "stabilised": True}], ids=["fixed", "moving"])
@pytest.mark.parametrize(("velocity", "count"), [((0, 0), 0), ((10, 0), 0), ((0, -2), 1)])
def test_the_blind_speed_goes_by_a_targets_own_speed_along_the_beam(carrier, velocity, count):
    radar = {key: PANEL[key] for key in PANEL.keys() - {"snr", "threshold", "sector"}}
    scenario = small_scenario({"panel": radar | carrier | {"detection": 1, "blind_speed": 0.001}})
    suite = Suite([flier("drone", 0, 1, velocity), flier("drone", 1, 0.08)], scenario, 0, clutter=0)
    assert len(plots_of(suite, Look(), 1)) == count
    assert plots_of(suite, Look(azimuth=90), 1) == []


def test_the_camera_names_what_is_nearest_to_the_middle_of_its_view():
    flights = [flier("drone", 0, 1), flier("bird", 0.02, 1), flier("drone", 3, 0)]
    camera = Suite(flights, small_scenario({"panel": PANEL, "eye": CAMERA}), 0).sensors["eye"]
    for azimuth, chance in ((0.3, 0.9), (0.9, 0.2)):
        symbols = [camera.verdict(Look(azimuth=azimuth), 1, number)["symbol"] for number in range(300)]
        assert symbols.count("rotors") / 300 == pytest.approx(chance, abs=0.07)
    for look in (Look(azimuth=4), Look(elevation=20), Look(azimuth=90)):
        assert camera.verdict(look, 1, 0) == {"missed": True}


class Listener(InProcess):
    def send(self, topic, fields):
        self.heard.append((topic, fields, decision := super().send(topic, fields)))
        return decision


@pytest.mark.parametrize("is_one", [True, False], ids=["sensor", "sensors"])
def test_each_look_takes_its_dwell_and_the_tick_says_so(is_one):
    radar = PANEL | {"dwells": [0.1, 0.4], "delay": 0.5, "snr": 30}
    own = {key: radar[key] for key in radar.keys() - {"step_seconds"}}
    tables = small_tables(None, sensor=own, step_seconds=0.1) if is_one else small_tables({"a": radar})
    (link := Listener(tables)).heard = []
    flights = [flier("drone", 0, 1.8, (0, -8), rcs=-10, seconds=15)]
    list(Trial(Suite(flights, tables.scenario, 0), tables.scenario, link).run())
    ticks = [(fields, decision.looks[0]) for topic, fields, decision in link.heard if topic == "tick"]
    assert {look.dwell for _, look in ticks} == {0.1, 0.4}
    for (tick, look), (after, _) in itertools.pairwise(ticks):
        assert look.time == pytest.approx(tick["next_look"]) == after["time"]
        assert after["next_look"] - after["time"] == pytest.approx(look.dwell)


def test_the_sizes_follow_the_scenario():
    small = Suite(
        [dataclasses.replace(flier("bird", 0, 1), heights=None)],
        small_scenario({"a": PANEL | {"elevations": [0, 20]}}),
        0,
    )
    assert small.truth(1)[0] == [0]
    assert small.traffic.at(1)[0][2] == pytest.approx([6000 * 2.01 / 250])


@pytest.mark.parametrize("policy", ["index", "track while scan", "two-rate", "error bound"])
def test_one_class_with_echoes_dwells_and_a_blind_speed_is_tracked_once(policy):
    radar = PANEL | {"dwells": [0.1, 0.2], "blind_speed": 0.001, "sector": [240, 120]}
    camera = CAMERA | {"observation": {"drone": [1, 0]}}
    tables = small_tables({"panel": radar, "eye": camera}, models={"drone": CLASSES["drone"]})
    flights = [flier(None, east, 1, (0, -8), seconds=10) for east in (-0.3, 0.2)]
    assert run_trial(flights, tables, policy=policy, clutter=0).gospa.latest == {
        "targets": 2,
        "found": 2,
        "false": 0,
    }


def test_a_rotating_radar_sweeps_the_middle_of_its_beam_over_each_target():
    scenario = small_scenario({"panel": PANEL | {"steered": False}})
    radar = Suite([flier("drone", 0.006, 0.1, rcs=-20, up=0, seconds=800)], scenario, 0, clutter=0).lead
    plots = [plot for turn in range(200) for one in radar.reports(16 * turn) for plot in one["plots"]]
    # A tenth of the range adds 40 dB.
    assert np.mean([10 ** (plot["snr"] / 10) for plot in plots]) == pytest.approx(1e6, rel=0.2)
