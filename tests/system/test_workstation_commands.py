import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from beamsched_offline.plots.canvas import COLOURS
from beamsched_protocol import load_tables
from tests.support.models import DATA, scenario_path
from tests.support.pictures import colours_in, texts
from tests.support.processes import PATIENCE, TOOL, beamsched, run


def test_solve_inspect_index_simulate_and_plot(tmp_path):
    path = tmp_path / "t"
    assert "certified on" in beamsched("solve", scenario_path("two-state"), "-o", path).stdout
    assert (
        "3 unchanged of 3 models reused" in beamsched("solve", scenario_path("two-state"), "-o", path).stderr
    )
    assert all(
        0 <= model["gap"] < 1e-3
        for model in json.loads(beamsched("inspect", path, "--json").stdout)["models"].values()
    )
    lines = beamsched("index", path, "--model", "m2", "--belief", "0,1", "--belief", "0.3,0.7").stdout.split()
    assert list(map(float, lines)) == [
        pytest.approx(-150),
        load_tables(path).indices["m2"].value(np.array([0.3, 0.7])),
    ]
    assert list(json.loads(beamsched("simulate", path, "--runs", 100, "--json").stdout)) == [
        "index",
        "periodic",
        "myopic",
    ]
    beamsched("plot", path, "-o", tmp_path / "p.svg")
    assert {"m1", "m2", "m3", "gittins index (the lowest wins)"} <= set(texts(tmp_path / "p.svg"))


def test_a_time_limit_keeps_the_best_table_and_says_what_to_try(tmp_path):
    done = beamsched(
        "solve", scenario_path("band-16"), "-o", tmp_path / "t", "--time-limit", 0.2, "--tolerance", 1e-5
    )
    assert "tolerance not met" in done.stderr
    assert "raise --time-limit" in done.stderr
    assert load_tables(tmp_path / "t").reports["band"].gap > 1e-5


def test_ctrl_c_keeps_the_best_table(tmp_path):
    command = [*TOOL, "solve", scenario_path("band-16"), "-o", tmp_path / "t", "--tolerance", "1e-6"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        assert b"band: " in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert "interrupted" in load_tables(tmp_path / "t").reports["band"].note


def test_a_recording_goes_through_convert_fit_solve_and_evaluate(tmp_path):
    rows = [
        f"{10 * at};=s{ship};{50 + (at * (-1) ** ship % 60 + ship) / 100:.2f};1"
        for ship in range(9)
        for at in range(50)
    ]
    (tmp_path / "ais.csv").write_text("\n".join(["BaseDateTime;MMSI;LAT;LON", *rows]).replace(".", ","))
    beamsched("convert", "ais.csv", "--site", "49.9,1", "-o", "clean.csv", cwd=tmp_path)
    # A tenth of a degree along the meridian of WGS84, at 49.95 degrees north.
    assert (tmp_path / "clean.csv").read_text().split()[:2] == ["time,target,range", "0,'=s0,11.12281"]
    assert "memoryless" in beamsched("fit", "clean.csv", "--states", 3, "-o", "s.toml", cwd=tmp_path).stdout
    assert "\ndiscount = 0.99\n" in (tmp_path / "s.toml").read_text()
    beamsched("solve", "s.toml", "-o", "t", "--no-bound", cwd=tmp_path)
    done = beamsched(
        "evaluate", "clean.csv", "--tables", "t", "--seeds", 2, "--json", "--plot", "p.svg", cwd=tmp_path
    )
    results = json.loads(done.stdout)
    assert list(results) == ["index", "periodic", "myopic", "greedy"]
    assert results["index"]["look_cost"] < results["periodic"]["look_cost"]
    assert "noise is simulated" in done.stderr
    drawn = texts(tmp_path / "p.svg")
    for policy, scores in results.items():
        assert {policy, f"{scores['tracking_error']:.3g}", f"{scores['look_cost']:.3g}"} <= set(drawn)


@pytest.mark.long
def test_reproduce_sets_our_figures_beside_the_published_ones(tmp_path):
    tables = json.loads(beamsched("reproduce", "--runs", 300, "--json", "-o", tmp_path / "f").stdout)
    periodic = tables["Table II"]["rows"][-1]
    assert (periodic["published"][0], periodic["cost"][0]) == (15.86, pytest.approx(15.262, abs=0.1))
    # Figure 3 has a line for each of five policies. The others show the three models.
    figures = sorted((tmp_path / "f").iterdir())
    assert [colours_in(path) for path in figures] == [list(COLOURS[:count]) for count in (5, 3, 3, 3)]


def test_a_timeline_is_drawn_from_a_journal(tmp_path):
    beamsched("plot", DATA / "formats" / "journal-1", "-o", tmp_path / "p.svg")
    assert "SPI report" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.toml -o t", "cannot read missing.toml"),
        ("inspect log.csv", "not a tables file"),
        ("index ranges.tables --belief 0.5,0.5", "has 3 states"),
        ("index ranges.tables --belief 0.5,0.6,0", "sums to 1.1"),
        ("replay log.csv", "give --tables"),
        ("convert log.csv -o log.csv", "is the input too"),
        ("export log.csv -o out.csv", "state folder"),
    ],
)
def test_bad_input_gets_one_clear_line(tables_file, arguments, message):
    (tables_file.parent / "log.csv").write_text("target,range\na,1\n")
    done = beamsched(*arguments.split(), cwd=tables_file.parent, code=1)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert message in done.stderr


def test_a_missing_extra_says_how_to_install_it(tables_file):
    code = "import sys; sys.modules['matplotlib'] = None; from beamsched_offline.cli.main import main; main()"
    done = run(
        [sys.executable, "-c", code], "plot", tables_file, "-o", tables_file.with_suffix(".png"), code=1
    )
    assert "pip install 'beamsched[plot]'" in done.stderr
