"""Classes, echoes, cameras and zones, as a scenario states them."""

import json

import pymap3d
import pytest

from beamsched_protocol import BeamschedError, load_scenario
from beamsched_protocol.scenario import parse_scenario, to_fields
from tests.support.garden import YARD, garden_fields, without_blanks
from tests.support.models import ROOT, scenario_path

ROW = [0.6, 0.1, 0.3]


@pytest.mark.parametrize(
    ("table", "keys", "why"),
    [
        (
            "camera",
            {"observation": {"drone": ROW, "bird": ROW, "kite": ROW}},
            "unknown class 'kite' in observation",
        ),
        ("camera", {"observation": {"drone": ROW}}, "observation has no row for the class 'bird'"),
        (
            "camera",
            {"observation": {"drone": ROW, "bird": [0.5, 0.1, 0.1]}},
            "row of 'bird' in observation.*sum",
        ),
        ("camera", {"observation": {"drone": ROW, "bird": [0.5, 0.5]}}, "row of 'bird' in observation"),
        ("camera", {"symbols": ["a", "a", "b"]}, "symbols has a name twice"),
        ("camera", {"kind": None}, 'needs kind = "identifier"'),
        ("camera", {"range_error": 1}, "range_error"),
        (
            "panel",
            {"snr": None, "threshold": None, "detection": 0.9, "dwells": [0.1]},
            "dwells needs the key 'snr'",
        ),
        ("panel", {"threshold": None}, "snr needs the key 'threshold'"),
        ("panel", {"detection": 0.9}, "not both"),
        ("panel", {"dwells": [0, 1]}, "each of dwells"),
        ("panel", {"blind_speed": -1}, "blind_speed"),
        ("yard", {"classes": ["kite"]}, "zone 'yard': unknown class 'kite' in classes"),
        ("yard", {"radius": None}, "give centre and radius"),
        (
            "yard",
            {"radius": None, "centre": None, "polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]},
            "polygon crosses itself",
        ),
        ("yard", {"radius": None, "centre": None, "polygon": [[0, 0], [1, 1]]}, "polygon needs at least 3"),
        ("yard", {"warning": -1}, "warning"),
        ("drone", {"share": 0}, "share"),
        ("drone", {"rcs": [-20]}, "rcs"),
        ("drone", {"heights": [2, 1]}, "heights must rise"),
        ("drone", {"hover": -1}, "hover"),
    ],
)
def test_a_scenario_that_cannot_work_is_refused_with_its_key_named(table, keys, why):
    fields = garden_fields(camera=True, zones={"yard": YARD})
    (holder,) = (fields[part] for part in ("sensors", "zones", "models") if table in fields[part])
    holder[table] = without_blanks(holder[table] | keys)
    with pytest.raises(BeamschedError, match=why):
        parse_scenario(fields)


def test_eight_classes_are_the_limit():
    fields = garden_fields(bird={"share": None})
    fields["models"] |= {f"bird {at}": fields["models"]["bird"] for at in range(6)}
    assert len(parse_scenario(fields).models) == 8
    fields["models"]["one more"] = fields["models"]["bird"]
    with pytest.raises(BeamschedError, match="limit is 8"):
        parse_scenario(fields)


def test_the_example_is_the_demos_and_reads_back_from_its_own_fields():
    assert (ROOT / "offline/beamsched_offline/demo/drones.toml").read_text() == scenario_path(
        "drones"
    ).read_text()
    fields = to_fields(load_scenario(scenario_path("drones")))
    assert to_fields(parse_scenario(fields)) == fields


def with_geojson(folder, text, site="[site]\nlatitude = 52\nlongitude = 5\n"):
    (folder / "fence.json").write_text(text)
    (folder / "s.toml").write_text(
        f"{scenario_path('drones').read_text()}{site}[zones.fence]\ngeojson = 'fence.json'"
    )
    return load_scenario(folder / "s.toml")


def test_a_geojson_file_gives_an_outline_and_a_hole_whichever_way_they_run(tmp_path):
    rings = [[(0, 0), (0, 900), (900, 900), (900, 0)], [(300, 300), (300, 600), (600, 600)]]
    places = [[pymap3d.enu2geodetic(*one, 0, 52, 5, 0)[1::-1] for one in [*ring, ring[0]]] for ring in rings]
    features = [{"type": "Point", "coordinates": [5, 52]}, None, {"type": "Polygon", "coordinates": places}]
    collection = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "geometry": one} for one in features],
    }
    outline, hole = with_geojson(tmp_path, json.dumps(collection)).zones["fence"].polygon
    metres = [[(round(1e3 * east), round(1e3 * north)) for east, north in ring] for ring in (outline, hole)]
    assert metres == [[(0, 0), (900, 0), (900, 900), (0, 900)], rings[1]]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("{", "not valid GeoJSON"),
        ("[]", "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [5, 52]}', "no Polygon"),
        ('{"type": "Polygon", "coordinates": [[[5, 5800000]]]}', "latitude"),
    ],
)
def test_a_bad_geojson_file_is_named(tmp_path, text, why):
    with pytest.raises(BeamschedError, match=f"zone 'fence': geojson 'fence.json': .*{why}"):
        with_geojson(tmp_path, text)


def test_geojson_needs_a_site(tmp_path):
    with pytest.raises(BeamschedError, match=r"needs a \[site\]"):
        with_geojson(tmp_path, "{}", site="")
