import bz2
import datetime
import gzip
import io
import json
import lzma
import random
import re
import zipfile

import numpy as np
import pyarrow.parquet
import pymap3d.lox
import pytest

from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.tracks import load_recording, on_clock
from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import Site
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


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_parquet():
    times, names, ranges = zip(*ROWS, strict=True)
    columns = {
        "seen": pyarrow.array(times, pyarrow.timestamp("s", "Europe/Paris")),
        "target": pyarrow.array(names).dictionary_encode(),
        "plot": [{"range": km} for km in ranges],
        "sensors": [[1, 2]] * len(ROWS),
    }
    pyarrow.parquet.write_table(pyarrow.table(columns), file := io.BytesIO(), row_group_size=10)
    return file.getvalue()


RECORDS = [{"time": time, "id": name, "range": km} for time, name, km in ROWS]
SNAPSHOTS = [
    {"now": time, "aircraft": [{"hex": name, "range": km} for at, name, km in ROWS if at == time]}
    for time in range(START - 10, START + 120, 10)
]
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
    "bzip2": bz2.compress(table().encode()),
    "xz": lzma.compress(table().encode()),
    "zip": zipped({"README.txt": "About", "__MACOSX/._a": b"\0\5", "a.csv": table()}),
    "zip of two": zipped(
        {"a.csv": table(rows=ROWS[:9]), "b.gz": gzip.compress(table(rows=ROWS[9:]).encode())}
    ),
    "parquet": as_parquet(),
    "packed parquet": gzip.compress(as_parquet()),
    "json array": json.dumps(RECORDS),
    "json array, indented": json.dumps(RECORDS, indent=2),
    "json array over a megabyte": json.dumps([one | {"note": "x" * 99_999} for one in RECORDS]),
    "json in an envelope": json.dumps(
        {"result": {"site": {"best": {"range": 400}}, "rows": RECORDS}}, indent=1
    ),
    "json snapshots": "".join(json.dumps(one, indent=2) for one in SNAPSHOTS),
    "json by column": json.dumps(
        {key: {at: one[key] for at, one in enumerate(RECORDS)} for key in RECORDS[0]}
    ),
    "json by place": json.dumps({"columns": ["time", "id", "range"], "data": ROWS}),
    "json with a torn line": '{"time": 1, "id\n{"time": 1,\n' + "\n".join(map(json.dumps, RECORDS)),
    "an unknown name for the time": table("when,target,range", rows=ROWS[::-1]),
    "a time that is none": table("time,stamp,target,range", "day,{0},{1},{2}"),
    "a constant time": table("time,pos_utc,target,range", "5,{0},{1},{2}"),
    "a row number": table("id,time,name,range", lambda *row: "{},{},{},{}".format(ROWS.index(row), *row)),
    "a heading": table("track,time,registration,range", "{2},{0},{1},{2}"),
    "the same id throughout": table("id,time,callsign,range", "1,{0},{1},{2}"),
    "date and time apart": dated("%d.%m.%Y,%H:%M:%S").replace("time", "day,clock"),
    "date and bare time apart": dated("%Y%m%d,%H%M%S").replace("time", "date,time"),
    "a column for each part": dated("%Y,%m,%d,%H,%M,%S").replace("time", "year,month,day,hour,minute,second"),
    "a spreadsheet's days": table(line=lambda time, name, km: f"{time / 86400 + 25569:.8f},{name},{km}"),
    **{
        form: dated(form)
        for form in (
            *("%Y%m%d%H%M%S", "%y%m%d%H%M%S", "%Y%m%d%H%M%S000", "%Y%m%d_%H%M%S", "%Y%m%dT%H%M%SZ"),
            *("%Y-%m-%d-%H.%M.%S.000", "%d/%b/%Y:%H:%M:%S +0000", "%Y-%m-%d %H:%M:%S +0000 UTC"),
            *("%Y-%m-%d %H:%M:%S:000", "%a %b %d %H:%M:%S %Y", "%d%b%Y:%H:%M:%S", "%d.%m.%Y %H.%M.%S"),
        )
    },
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


@pytest.mark.filterwarnings("ignore::beamsched_protocol.errors.BeamschedWarning")
@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, name):
    assert rows_of(load(tmp_path, SAVED[name])) == sorted(ROWS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,target,range\n", "no usable rows: it holds no reports, only a header"),
        ("time,what,range\n1,a,2\n", "--column target=NAME"),
        ("time,mmsi,lat,lon\n1,a,50,1\n", "--site"),
        ("time,target,range\n01/02/2024 10:00,a,2\n", "--date-order"),
        ('time,target,range\n1,a,"1,234"\n', "--decimal"),
        ("time,target,range,Range\n1,a,2,3\n", "two columns"),
        (b"PK\3\4....", "zip file is truncated"),
        (zipped({"[Content_Types].xml": "", "xl/a.xml": ""}), "workbook: save it as CSV"),
        (random.Random(0).randbytes(9000), r"log: this is a binary file of an unknown kind[ -~]*$"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a")))), "packed more than 3 times"),
        (gzip.compress(b"\n" * 10**7), "limit of 100,000 blank lines"),
        (gzip.compress(b'time,target,range\n1,"' + b"a" * 10**7), "line 2 is over the limit"),
        (b"PAR1" + bytes(40), "Parquet file is truncated"),
        ("time,target,range\n1,a,far\n", "the range 'far' is not a number"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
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


@pytest.mark.parametrize(
    ("texts", "seconds"),
    [
        ("095950 095955 100000 100005", [35990, 35995, 36000, 36005]),
        ("235948.5 235958.5 8.5 18.5", [86388.5, 86398.5, 86408.5, 86418.5]),
        ("1000 1050 1100 1150", [1000, 1050, 1100, 1150]),
        ("0 10 20 30 40 50", [0, 10, 20, 30, 40, 50]),
        ("23:59:50 00:00:00 00:00:10", [86390, 86400, 86410]),
        ("59:50.0 00:00.0 00:10.0", [3590, 3600, 3610]),
        ("10:00 10:01 10:02", [36000, 36060, 36120]),
        ("47:59:50 48:00:00", [172790, 172800]),
        ("0.41666667 0.41678241 0.41689815", [36000, 36010, 36020]),
        ("0.1 0.2 0.3", [0.1, 0.2, 0.3]),
        ("45365.5 45365.5078125 45369.5 45373.5", [45365.5, 45365.5078125, 45369.5, 45373.5]),
        ("86390 86399 9 19", [86390, 86399, 86409, 86419]),
    ],
)
def test_times_are_told_apart_by_their_values(tmp_path, texts, seconds):
    found = load(tmp_path, table(rows=[(text, "a", 5) for text in texts.split()]), Tally(on_warning=print))
    assert found.tracks[0].times.tolist() == seconds


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lat,lon", "50°30'00\"N,1°15'00\"W"),
        ("lat,lon", "50.5N,1.25 W"),
        ("lat,lon", "N 50 30.0,W 1 15.0"),
        ("lat,lon", "50:30:00,-1:15:00"),
        ("lat,lon", "503000N,0011500W"),
        ("lat,ns,lon,ew", "5030.000,N,00115.000,W"),
        ("where", '"(50.5, -1.25)"'),
        ("position", "50.5N 1.25W"),
        ("geometry", "POINT (-1.25 50.5)"),
    ],
)
def test_each_spelling_of_a_position_gives_the_same_range(tmp_path, header, cells):
    (track,) = load(tmp_path, f"time,id,{header}\n1,a,{cells}\n", site=Site(50, -1.25)).tracks
    assert track.values == pytest.approx([pymap3d.lox.meridian_arc(50, 50.5) / 1e3])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (table(), None),
        (table("target,range", "{1},{2}"), "no times.*--column time=NAME"),
        (
            table("time,target,range", "none yet,{1},{2}"),
            "'time' holds no times, but values such as 'none yet'",
        ),
        (table(rows=[(time, name, km * 1000) for time, name, km in ROWS]), "impossible speed.*--range-unit"),
        (table(rows=[(time, "a", km) for time, _, km in ROWS]), "share one id.*--column target=NAME"),
        (
            table(rows=[(row[0] + at % 3, "a", row[2]) for at, row in enumerate(ROWS)]),
            "impossible speed.*share one id",
        ),
        (
            table("time,id,range", rows=[(row[0], at, 5) for at, row in enumerate(ROWS)]),
            "36 different targets",
        ),
        (
            table(rows=[((time - START) * 1000, name, km) for time, name, km in ROWS]),
            "finer unit: give --time-unit",
        ),
        (table("time,target,rho"), "taken as km.*--range-unit nm"),
        (table("time,target,range,radar", "{0},a,{2},{1}"), "several radars.*007, 3e3078, Möwe.*--radar"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_doubtful_result_names_the_likely_cause_and_its_flag(tmp_path, content, warning):
    warnings = []
    load(tmp_path, content, Tally(on_warning=warnings.append))
    assert re.search(warning, "\n".join(warnings)) if warning else not warnings


def test_a_long_file_shows_progress_and_a_bad_line_is_named_in_a_sentence(tmp_path):
    sizes, said = [], []
    lines = json.dumps(RECORDS[0]) + "\n{oops\n" + (json.dumps(RECORDS[1]) + "\n") * 20_000
    load(tmp_path, gzip.compress(lines.encode()), Tally(on_progress=sizes.append, on_bad_row=said.append))
    assert len(set(sizes)) > 10
    assert said == ["line 2: this is not a JSON object (expecting property name enclosed in double quotes)"]


def test_a_short_gap_is_bridged_and_a_long_one_ends_the_run(tmp_path):
    times = [0, 10, 21, 40, 50, 500, 510]
    runs = on_clock(load(tmp_path, table(rows=[(time, "a", 10 + time / 10) for time in times])), 10)
    assert [run.values.tolist() for run in runs] == [pytest.approx(np.arange(10, 16)), [60, 61]]


def test_real_positions_give_the_plots_that_were_derived_independently():
    """Those were derived on a sphere, which is off by up to 0.4%, and lack two from before the start."""
    ours = load_recording(recording("opensky-states.csv"), Reading(site=Site(51.47, -0.45)), Tally())
    theirs = load_recording(recording("opensky-plots.csv"), Reading(), Tally())
    assert (ours.rows, len(ours.tracks)) == (theirs.rows + 2, 84)
    for whole, other in zip(ours.tracks, theirs.tracks, strict=True):
        one = whole.only(whole.times >= 1_626_098_400)
        assert np.diff(one.times) == pytest.approx(np.diff(other.times), abs=0.01)
        assert one.values == pytest.approx(other.values, rel=4e-3)
