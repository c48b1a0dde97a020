"""Small made-up recordings in the forms that users have. `cases.csv` says what each one shows."""

import csv
import random
from collections import defaultdict

import pytest

from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.tracks import load_recording
from beamsched_protocol import BeamschedError
from tests.stress.fuzz import mutate_bytes
from tests.support.models import DATA

FOLDER = DATA / "recordings"
CASES = {case["file"]: case for case in csv.DictReader((FOLDER / "cases.csv").read_text().splitlines())}
UNKNOWN_FRAMINGS = {
    "framed.rply": "byte 8, and the next 8 bytes",
    "framed.gps": "byte 2,200, and the next 10 bytes",
}


def load(path, name):
    return load_recording(
        path, Reading((50, 10) if CASES[name]["options"] else None), Tally(on_warning=print)
    )


@pytest.mark.parametrize("name", [name for name in CASES if name not in UNKNOWN_FRAMINGS])
def test_each_case_gives_its_rows(name):
    expected = defaultdict(list)
    for row in csv.DictReader((FOLDER / "expected" / f"{name}.csv").read_text().splitlines()):
        expected[row["target"]].append((float(row["time"]), float(row["range"])))
    found = sorted(list(zip(one.times, one.values, strict=True)) for one in load(FOLDER / name, name).tracks)
    for ours, right in zip(found, sorted(expected.values()), strict=True):
        assert ours == [pytest.approx(row, abs=0.01) for row in right]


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
