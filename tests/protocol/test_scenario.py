import codecs

import pytest

from beamsched_protocol import BeamschedError, load_scenario
from beamsched_protocol.errors import BeamschedWarning
from beamsched_protocol.scenario import to_fields
from tests.support.models import RANGE_MODEL, ROOT, one_model, scenario_path


def test_rows_that_miss_one_by_rounding_are_normalised():
    model = one_model(RANGE_MODEL | {"transition": [[0.333] * 3] * 3}).models["m"]
    assert model.transition == pytest.approx(1 / 3, abs=1e-15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transition": [[1, 0, 0], [0.5, 0.4, 0], [0, 0, 1]]}, "model 'm': transition row 1 sums to 0.9"),
        ({"transition": [[0.9, 0.2, 0], [0.1, 0.7, 0.3], [0, 0.1, 0.7]]}, "looks transposed"),
        ({"observation": [[0.5, 0.25, 0.25], [0, 0, 1]]}, "looks transposed"),
        ({"observation": [[1.1, -0.1, 0]] * 3}, "observation row 0 has the negative entry"),
        ({"cost": [1, 2]}, "cost has 2 entries, and needs 3"),
        ({"cost": [1, 2, float("nan")]}, "cost must be finite"),
        ({"cost": [1, 2, True]}, "must be a number"),
        ({"costs": [1, 2, 3]}, "unknown key 'costs': did you mean 'cost'"),
        ({7: 1}, "unknown key 7"),
        ({"edges": [90, 30]}, "edges must rise"),
        ({"states": ["a", "a", "b"]}, "'a' twice"),
        ({"miss_symbol": "gone"}, "unknown miss_symbol 'gone'"),
        ({"max_revisit": 0}, "max_revisit must be a whole number from 1"),
        ({"transition": [[1]] * 257}, "limit is 256 states"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(change, message):
    with pytest.raises(BeamschedError, match=message):
        one_model(RANGE_MODEL | change)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"discount": 1}, "discount must be above 0 and below 1"),
        ({"default_model": "x"}, "unknown default_model 'x'"),
        ({"targets": [{"id": 7, "model": "m"}, {"id": "7", "model": "m"}]}, "used twice"),
        ({"targets": [{"id": "x" * 129, "model": "m"}]}, "128 bytes"),
        ({"targets": [{"id": "a", "model": "m", "belief": [1, 0]}]}, "target 'a': belief has 2 entries"),
        ({"targets": [{}] * 100_001}, "limit of 100,000"),
    ],
)
def test_bad_top_level_keys_are_refused(keys, message):
    with pytest.raises(BeamschedError, match=message):
        one_model(RANGE_MODEL, **keys)


def test_retirement_and_idle_costs_do_not_combine():
    with pytest.raises(BeamschedError, match="retire_cost and idle_cost"):
        one_model(RANGE_MODEL | {"idle_cost": [1, 1, 1]}, retire_cost=0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_from_windows_reads_like_a_clean_one(tmp_path, encoding):
    clean = scenario_path("range-tracking")
    (tmp_path / "s.toml").write_bytes(
        codecs.encode(clean.read_text().replace("\n", "\r\n").replace("= ", "=\xa0"), encoding)
    )
    assert to_fields(load_scenario(tmp_path / "s.toml")) == to_fields(load_scenario(clean))


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    text = scenario_path("range-tracking").read_text().replace("alpha", "Möwe")
    (tmp_path / "s.toml").write_bytes(text.encode("cp1252"))
    with pytest.warns(BeamschedWarning, match="Windows-1252"):
        assert load_scenario(tmp_path / "s.toml").targets[0].id == "Möwe"


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/scenarios/*.toml")), ids=lambda path: path.stem)
def test_every_example_loads(path):
    assert load_scenario(path).models


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[{}]]", "x = {{ y = 1, {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a.\\""', " 'a' "])
def test_a_key_of_very_many_parts_is_refused(tmp_path, form, part):
    (tmp_path / "s.toml").write_text("discount = 0.9\n" + form.format(".".join([part] * 40_000)))
    with pytest.raises(BeamschedError, match="line 2: a dotted key may have at most 16 parts"):
        load_scenario(tmp_path / "s.toml")
