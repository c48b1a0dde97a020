import pytest

from beamsched_offline import Settings, solve
from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario import parse_scenario, to_fields
from beamsched_protocol.tables import decode_tables, encode_tables
from tests.support.kinematic import pencil_fields, pencil_tables
from tests.support.models import RANGE_MODEL, one_model


def without(fields, key):
    return {name: value for name, value in fields.items() if name != key}


def test_the_spi_has_the_sensors_errors_unless_it_states_its_own():
    spi = parse_scenario(pencil_fields(spi={"range_error": 0.2})).spi
    assert (spi.range_error, spi.azimuth_error, spi.speed_error) == (0.2, 0.06, 10)


def test_the_diagonal_of_switching_is_ignored():
    modes = [{"name": "a", "noise": 1}, {"name": "b", "noise": 9}]
    scenario = parse_scenario(pencil_fields({"modes": modes, "switching": [[-0.1, 0.1], [0.2, 7]]}))
    assert scenario.models["aircraft"].switching.tolist() == [[0, 0.1], [0.2, 0]]


def test_the_tables_are_small_and_read_back_whole():
    data = encode_tables(tables := pencil_tables(look_price=2))
    assert len(data) < 2000
    assert to_fields(decode_tables(data).scenario) == to_fields(tables.scenario)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (without(pencil_fields(), "sensor"), "'sensor' is missing"),
        (without(pencil_fields(), "step_seconds"), "'step_seconds' is missing"),
        (pencil_fields(sensor={"detection": 90}), "sensor: detection must be from 0.01 to 1, not 90"),
        (pencil_fields(sensor={"beam_width": 2}), "did you mean 'beamwidth'"),
        (pencil_fields({"switching": [[0]]}), "switching has 1 entries, and needs 5"),
        (pencil_fields({"modes": [{"name": "a", "noise": -1}]}), "mode number 1: noise must be from 0"),
        (pencil_fields({"modes": [{"name": "a", "noise": 1}] * 2}), "'a' is used twice"),
        (pencil_fields({"threat": [[50, 1], [10, 4]]}), "ranges of threat must rise"),
        (pencil_fields({"transition": [[1]]}), "'transition' belongs to a Markov model"),
        (pencil_fields(models={"a": {"modes": []}}), 'needs kind = "kinematic"'),
        (
            pencil_fields(models=pencil_fields()["models"] | {"m": RANGE_MODEL}),
            "'aircraft' is kinematic and 'm' is markov",
        ),
        (pencil_fields(models={"m": RANGE_MODEL}), "'sensor' is for kinematic models"),
        (pencil_fields(look_price=1, retire_cost=-1), "not both"),
    ],
)
def test_a_mistake_is_named(fields, words):
    with pytest.raises(BeamschedError, match=words):
        parse_scenario(fields)


def test_an_index_of_the_other_kind_is_refused():
    with pytest.raises(BeamschedError, match="whittle is for Markov models"):
        solve(pencil_tables().scenario, Settings("whittle"))
    with pytest.raises(BeamschedError, match="is for kinematic models"):
        solve(one_model(RANGE_MODEL), Settings("kinematic"))
