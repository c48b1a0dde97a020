import csv
import itertools
import json
import subprocess
import tracemalloc

import jsonschema
import mcap.reader
import msgspec
import pytest

from beamsched_daemon import Scheduler
from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.reader import read
from beamsched_offline.replay.export import entries
from beamsched_offline.replay.logs import replay_log
from beamsched_protocol import save_tables
from beamsched_protocol.journal import PREAMBLE, Segment, encode_record, segments
from beamsched_protocol.messages.wire import pack_decision, unpack_decision
from tests.support.models import DATA, range_tables, recording, solved
from tests.support.processes import TOOL, beamsched, drive, free_endpoint, json_lines, until


def write_log(path, rows, seconds=1):
    path.write_text(
        "time,target,range\n" + "".join(f"{at * seconds},a{at % 7},{at * 37 % 150}\n" for at in range(rows))
    )
    return path


@pytest.mark.parametrize("source", ["made up", "aircraft"])
def test_a_log_gives_the_same_decisions_replayed_and_live(daemon, tmp_path, source):
    real = source == "aircraft"
    log = recording("opensky-ranges.csv") if real else write_log(tmp_path / "log.csv", 6052)
    running = daemon(tables=solved("air-range-8" if real else "ranges"))
    replayed = beamsched("replay", log, "--tables", running.tables).stdout
    assert len(json_lines(replayed)) == 6053
    assert replayed.count("null") == 2
    beamsched("replay", log, "--publish", running.endpoint("listen"))
    assert (running.status()["cycle"], running.status()["targets"]) == (6052, 84 if real else 7)
    assert beamsched("replay", running.state).stdout == replayed
    assert "6,053 decisions" in beamsched("replay", running.state, "--verify").stdout


def test_publishing_keeps_the_recorded_pace_and_can_bind(daemon, tmp_path):
    running = daemon("--connect", endpoint := free_endpoint(), tables=solved("ranges"))
    beamsched(
        "replay", write_log(tmp_path / "log.csv", 5, 10), "--publish", endpoint, "--bind", "--speed", 50
    )
    times = [time for time, topic, _ in entries(running.state) if topic == "measurement"]
    assert len(times) == 5
    assert times[-1] - times[0] > 0.4


def test_publishing_goes_on_through_a_restart(daemon, tmp_path):
    running, log = daemon(tables=solved("ranges")), write_log(tmp_path / "log.csv", 300)
    command = [*TOOL, "replay", log, "--publish", running.endpoint("listen"), "--speed", "150"]
    with subprocess.Popen(command) as player:
        until(lambda: running.status()["cycle"])
        running.restart()
    assert player.returncode == 0
    assert running.status()["accepted"]["measurement"] > 0
    assert (
        beamsched("replay", running.state).stdout
        == beamsched("replay", log, "--tables", running.tables).stdout
    )


@pytest.mark.parametrize(
    "times", [(0, 1, 1e9, 2, 3), (0, 1, 2, 3, 1e9), (1e9, 0, 1, 2, 3), (0, 1, -1e9, 2, 3)]
)
def test_a_wild_time_does_not_hold_up_publishing(daemon, tmp_path, times):
    running = daemon(tables=solved("ranges"))
    (tmp_path / "log.csv").write_text("time,target,range\n" + "".join(f"{time},a,9\n" for time in times))
    beamsched("replay", tmp_path / "log.csv", "--publish", running.endpoint("listen"), "--speed", 100)
    assert running.status()["cycle"] == 5


def test_bad_rows_are_named_by_line_and_the_rest_is_replayed(tmp_path, tables_file):
    good = '{"topic": "measurement", "target": "a", "symbol": 0}'
    for text in ("target,symbol\na,0\na,9\n,1\na,0\n", f'\n{good}\n{{"topic": "x"}}\n{{oops\n{good}\n'):
        (tmp_path / "log").write_text(text)
        done = beamsched("replay", tmp_path / "log", "--tables", tables_file, code=1)
        assert [decision["cycle"] for decision in json_lines(done.stdout)] == [0, 1, 2]
        assert "line 3: " in done.stderr
        assert "line 4: " in done.stderr


def test_replay_streams(tmp_path):
    log = write_log(tmp_path / "log.csv", 16_000, seconds=100)
    decisions = replay_log(log, Scheduler(solved("ranges")), Reading(), Tally())
    assert sum(1 for _ in itertools.islice(decisions, 4000)) == 4000
    tracemalloc.start()
    assert sum(1 for _ in decisions) == 12_001
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000


@pytest.fixture
def journal(daemon):
    running = daemon()
    drive(client := running.client(), 15)
    client.reinit({"=1+1": {"state": 0, "offset": -3}})
    drive(client, 15)
    running.stop()
    return running.state


def test_verify_names_the_first_decision_that_differs(journal):
    path = segments(journal / "journal")[0]
    records = list(Segment(path))
    at = [at for at, record in enumerate(records) if record.decision][6]
    wrong = msgspec.structs.replace(unpack_decision(records[at].decision), target="x", targets=["x"])
    records[at] = records[at]._replace(decision=pack_decision(wrong))
    path.write_bytes(PREAMBLE + b"".join(encode_record(*record[:4]) for record in records))
    assert "decision 7 is the first that differs" in beamsched("replay", journal, "--verify", code=1).stderr


def test_a_journal_under_other_tables_equals_its_exported_log_under_them(journal, tmp_path):
    save_tables(range_tables(3, "map"), other := tmp_path / "other.tables")
    beamsched("export", journal, "-o", tmp_path / "log.jsonl")
    what_if = beamsched("replay", journal, "--tables", other).stdout
    assert what_if == beamsched("replay", tmp_path / "log.jsonl", "--tables", other).stdout
    assert what_if != beamsched("replay", journal).stdout


def test_csv_keeps_a_formula_as_text(journal, tmp_path):
    beamsched("export", journal, "-o", tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["target"], row["offset"]) for row in rows if row["topic"] == "reinit"] == [("'=1+1", "-3.0")]
    assert len(rows) == 62


def test_csv_holds_no_control_code_and_reads_back(tmp_path):
    names = ["\x1b[2J", "a\u202eb", "back\\x1b", "C:\\temp", "line\nbreak"]
    lines = (json.dumps({"time": 1, "target": name, "range": 5}) + "\n" for name in names)
    (tmp_path / "log.jsonl").write_text("".join(lines))
    beamsched("convert", tmp_path / "log.jsonl", "-o", tmp_path / "out.csv")
    assert all(line.isprintable() for line in (tmp_path / "out.csv").read_text().split("\n"))
    assert {row.target for row in read(tmp_path / "out.csv", Reading(), Tally())} == set(names)


def test_mcap_reads_back_and_fits_its_schemas(journal, tmp_path):
    beamsched("export", journal, "-o", tmp_path / "out.mcap")
    with (tmp_path / "out.mcap").open("rb") as file:
        found = list(mcap.reader.make_reader(file).iter_messages(log_time_order=False))
    for (schema, channel, message), (_, topic, fields) in zip(found, entries(journal), strict=True):
        assert (channel.topic, json.loads(message.data)) == (topic, fields)
        jsonschema.validate(fields, json.loads(schema.data))


def assert_plain(schema):
    """The rules of the parser in Foxglove and Lichtblick."""
    assert schema["type"] in ("boolean", "string", "number", "integer", "object", "array")
    if schema["type"] == "array":
        assert schema["items"]["type"] != "array"
        assert_plain(schema["items"])
    for field in schema["properties"].values() if schema["type"] == "object" else ():
        assert_plain(field)


@pytest.mark.parametrize("name", ["journal-1", "kinematic-journal-1"])
def test_every_field_of_every_mcap_schema_has_a_plain_type(tmp_path, name):
    beamsched("export", DATA / "formats" / name, "-o", tmp_path / "out.mcap")
    with (tmp_path / "out.mcap").open("rb") as file:
        schemas = (reader := mcap.reader.make_reader(file)).get_summary().schemas.values()
        assert len(schemas) == 7
        for schema in schemas:
            assert_plain(json.loads(schema.data))
        for schema, _, message in reader.iter_messages():
            jsonschema.validate(json.loads(message.data), json.loads(schema.data))
