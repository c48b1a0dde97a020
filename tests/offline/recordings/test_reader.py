import datetime
import gzip
import json
import random

import numpy as np
import pytest

from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.tracks import load_recording, on_clock
from beamsched_protocol import BeamschedError
from tests.support.models import recording

START = 1_700_000_000
ROWS = [
    (START + 10 * at, name, base + 1.25 * at)
    for at in range(12)
    for name, base in (("007", 20.5), ("3e3078", 80.5), ("Möwe", 50.5))
]


def table(header="time,target,range", line="{0},{1},{2}", rows=ROWS):
    return "\n".join([header, *(line(*row) if callable(line) else line.format(*row) for row in rows)]) + "\n"


def dated(form):
    return table(
        line=lambda time, name, km: (
            f"{datetime.datetime.fromtimestamp(time, datetime.UTC):{form}},{name},{km}"
        )
    )


def load(tmp_path, content, tally=None, **reading):
    (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_recording(tmp_path / "log", Reading(**reading), tally or Tally())


def rows_of(found):
    return sorted(
        (t, track.target, round(v, 9))
        for track in found.tracks
        for t, v in zip(track.times, track.values, strict=True)
    )


SAVED = {
    "clean": table(),
    "bom": table().encode("utf-8-sig"),
    "utf-16": table().encode("utf-16"),
    "code page": table().encode("cp1252"),
    "crlf": table().replace("\n", "\r\n"),
    "decimal commas": table().replace(",", ";").replace(".", ","),
    "padded ids": table(line="{0}, {1}\0\0,{2}"),
    "tabs": table().replace(",", "\t"),
    "title and blanks": "Radar export, site 4\n\n" + table("TIME,Target,RANGE").replace("\n", "\n,,\n\n"),
    "gzip": gzip.compress(table().encode()),
    "milliseconds": table(line="{0}000,{1},{2}"),
    "metres": table("Timestamp,Track ID,Range (m)", lambda time, name, km: f'{time},"{name}",{km * 1000}'),
    "iso dates": dated("%Y-%m-%dT%H:%M:%SZ"),
    "european dates": dated("%d.%m.%Y %H:%M:%S"),
    "american dates": dated("%m/%d/%Y %I:%M:%S %p"),
    "shuffled and doubled": table(rows=random.Random(0).sample(ROWS * 2, 2 * len(ROWS))),
    "json records": table(
        "", lambda time, name, km: json.dumps({"ts": time, "icao24": name, "range_km": km})
    ),
    "json messages": table(
        "",
        lambda time, name, km: json.dumps(
            {"topic": "measurement", "time": time, "target": name, "range": km}
        ),
    ),
}


@pytest.mark.filterwarnings("ignore:the file is not UTF-8")
@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, name):
    assert rows_of(load(tmp_path, SAVED[name])) == sorted(ROWS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,target,range\n", "no usable rows"),
        ("time,what,range\n1,a,2\n", "--column target=NAME"),
        ("time,mmsi,lat,lon\n1,a,50,1\n", "--site"),
        ("time,target,range\n01/02/2024 10:00,a,2\n", "--date-order"),
        ('time,target,range\n1,a,"1,234"\n', "--decimal"),
        ("time,target,range,Range\n1,a,2,3\n", "two columns"),
        (b"PK\3\4....", "save it as CSV"),
    ],
)
def test_an_ambiguous_or_empty_file_names_the_cause(tmp_path, content, message):
    with pytest.raises(BeamschedError, match=message):
        load(tmp_path, content)


def test_flags_override_columns_and_units_and_the_choice_is_told(tmp_path):
    said = []
    options = {"columns": {"target": "who", "range": "far"}, "range_unit": "nm", "time_unit": "min"}
    found = load(tmp_path, "time,who,range,far\n2,a,9,10\n", Tally(say=said.append), **options)
    assert rows_of(found) == [(120, "a", 18.52)]
    assert said == ["target from 'who', time from 'time' (min), range from 'far' (nm)"]


def test_rows_that_are_left_out_are_counted_by_reason(tmp_path):
    tally, extra = (
        Tally(),
        [ROWS[0], (START + 45, "007", 9000), (START, "x", "far"), (START, "x", ""), (START, "", 1)],
    )
    assert rows_of(load(tmp_path, table(rows=ROWS + extra), tally)) == sorted(ROWS)
    reasons = ["duplicates", "wild outliers", "with a bad range", "with no range", "with no target"]
    assert tally.left_out == dict.fromkeys(reasons, 1)


def test_a_short_gap_is_bridged_and_a_long_one_ends_the_run(tmp_path):
    times = [0, 10, 21, 40, 50, 500, 510]
    runs = on_clock(load(tmp_path, table(rows=[(time, "a", 10 + time / 10) for time in times])), 10)
    assert [run.values.tolist() for run in runs] == [pytest.approx(np.arange(10, 16)), [60, 61]]


def test_positions_give_the_ranges_that_were_derived_independently():
    ours = load_recording(recording("opensky-states.csv"), Reading(site=(51.47, -0.45)), Tally())
    theirs = load_recording(recording("opensky-ranges.csv"), Reading(), Tally())
    assert (ours.rows, len(ours.tracks)) == (6052, 84)
    for one, other in zip(ours.tracks, theirs.tracks, strict=True):
        assert one.values == pytest.approx(other.values, abs=2e-3)
