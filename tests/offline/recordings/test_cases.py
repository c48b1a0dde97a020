"""Small made-up recordings in the forms that users have. `cases.csv` says what each one shows."""

import csv
import random
from collections import defaultdict

import numpy as np
import pytest

from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.tracks import load_recording
from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import Site
from tests.stress.fuzz import mutate_bytes
from tests.support.commands import rows_in, said_by
from tests.support.models import DATA

FOLDER = DATA / "recordings"
CASES = {case["file"]: case for case in csv.DictReader((FOLDER / "cases.csv").read_text().splitlines())}
UNKNOWN_FRAMINGS = {
    "framed.rply": "byte 8, and the next 8 bytes",
}


SLACK = {"time": 0.002, "range": 0.002, "azimuth": 0.002, "elevation": 0.002, "altitude_m": 0.1}


def load(path, name):
    site = Site(48, 10) if "--site" in CASES[name]["options"] else None
    return load_recording(path, Reading(site, directions="--kinematic" in CASES[name]["options"]), Tally())


def tracks_in(path, columns):
    rows, found = rows_in(path), defaultdict(list)
    start = min(float(row["time"]) for row in rows)
    for row in rows:
        found[row["target"]].append([float(row["time"]) - start, *(float(row[key]) for key in columns[1:])])
    return sorted(map(sorted, found.values()), key=lambda track: (round(track[0][0], 1), track[0][1]))


@pytest.mark.parametrize("name", [name for name in CASES if name not in UNKNOWN_FRAMINGS])
def test_each_case_gives_its_rows(tmp_path, name):
    said_by("convert", FOLDER / name, "-o", tmp_path / "out.csv", *CASES[name]["options"].split())
    expected = FOLDER / "expected" / f"{name}.csv"
    columns = [column for column in SLACK if column in rows_in(expected)[0]]
    for ours, right in zip(
        tracks_in(tmp_path / "out.csv", columns), tracks_in(expected, columns), strict=True
    ):
        if name == "ellipsoid.csv":
            # These rows have the arc, and a radar measures the chord.
            right = [[time, km - km**3 / (24 * 6380**2), azimuth] for time, km, azimuth in right]
        assert np.shape(ours) == np.shape(right)
        assert (np.abs(np.subtract(ours, right)) < [SLACK[column] for column in columns]).all()


@pytest.mark.parametrize("name", UNKNOWN_FRAMINGS)
def test_an_unknown_framing_is_described(name):
    with pytest.raises(BeamschedError, match=f"looks like ASTERIX CAT048.*{UNKNOWN_FRAMINGS[name]}"):
        load(FOLDER / name, name)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::beamsched_protocol.errors.BeamschedWarning")
@pytest.mark.parametrize("name", CASES)
def test_a_damaged_case_is_read_or_refused_in_plain_text(tmp_path, name):
    rng, data, outcomes = random.Random(0), (FOLDER / name).read_bytes(), []
    for _ in range(40):
        (tmp_path / "damaged").write_bytes(mutate_bytes(data, rng))
        try:
            outcomes.append(f"{load(tmp_path / 'damaged', name).rows} rows")
        except BeamschedError as error:
            outcomes.append(str(error))
    assert all(len(outcome) < 3000 for outcome in outcomes)
