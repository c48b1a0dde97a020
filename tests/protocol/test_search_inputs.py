import math

import pytest

from beamsched_protocol import BeamschedError, Detection, Refused
from beamsched_protocol.messages.wire import pack, read_message
from beamsched_protocol.scenario import parse_scenario, to_fields
from tests.support.kinematic import pencil_fields
from tests.support.search import search_fields

GOOD = {"range": 50, "azimuth": 10.5}


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({}, "plots must be a list"),
        ({"plots": [GOOD, GOOD, {"range": 1}]}, "plot 2: azimuth is missing"),
        ({"plots": [GOOD, GOOD | {"range": -1}]}, "plot 1: range must be from 0"),
        ({"plots": [GOOD | {"azimuth": 4000}]}, "plot 0: azimuth must be from"),
        ({"plots": [GOOD | {"elevation": math.nan}]}, "plot 0: elevation must be finite"),
        ({"plots": [GOOD | {"range_rate": True}]}, "plot 0: range_rate must be a number"),
        ({"plots": [GOOD | {"range_error": 0}]}, "plot 0: range_error must be from"),
        ({"plots": [GOOD | {"identity": [1]}]}, "plot 0: identity must be text or an integer"),
        ({"plots": [GOOD | {"time": 5000}], "time": 5}, r"plot 0: time is \+4995 s from the message's"),
        ({"plots": [[50, 10]]}, "plot 0: expected a map"),
        ({"plots": [], "beam": {"width": 2}}, "beam: azimuth is missing"),
        ({"plots": [], "beam": {"azimuth": 2, "range": 5}}, "beam: give both range and range_window"),
        ({"plots": [GOOD] * 1025}, "1,024 plots"),
    ],
)
def test_a_bad_plot_refuses_its_message_and_is_named(fields, why):
    with pytest.raises(Refused, match=why):
        read_message(b"detections", pack(fields))


def test_plots_are_read_as_other_languages_pack_them_up_to_the_limit():
    plot = {b"range": 50, b"azimuth": 10.5, b"identity": 7000.0, b"colour": "red", b"snr": None}
    assert (
        read_message(b"detections", pack({"plots": [plot] * 1024})).plots
        == [Detection(50, 10.5, identity="7000")] * 1024
    )


@pytest.mark.parametrize(
    ("sensor", "search", "why"),
    [
        ({"ranges": [250, 5]}, {}, "sensor: ranges must rise"),
        ({"sector": 90}, {}, r"sector must be two numbers, \[from, to\]"),
        ({"blanked": [10, 20]}, {}, r"a list of sectors, such as \[\[10, 20\]\]"),
        ({"sector": [0, 20], "blanked": [[1, 19]]}, {}, "no room for the beam"),
        ({"boresight": 0, "sector": [270, 90]}, {}, "within 78 degrees of boresight"),
        ({"detection": [[50, 95]]}, {}, "the chance in detection row 0 must be from 0 to 1"),
        ({"delay": 300}, {}, "delay must be from 0 to 60"),
        ({"beamwidth": 0.1, "elevations": [0, 60]}, {}, "the limit is 32,768"),
        ({}, {"cutoff": 0}, "search: cutoff must be from"),
        ({}, {"life_time": 3}, "lifetime"),
    ],
)
def test_a_bad_key_is_named(sensor, search, why):
    with pytest.raises(BeamschedError, match=why):
        parse_scenario(search_fields(sensor, search))


def test_the_new_keys_are_stored_only_where_they_were_given():
    fields = to_fields(parse_scenario(search_fields({"blanked": [[350, 10]], "elevations": [0, 9]})))
    assert to_fields(parse_scenario(fields)) == fields
    assert not {"delay", "ranges", "search"} & {*pencil_fields(), *pencil_fields()["sensor"]}
