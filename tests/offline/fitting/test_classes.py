import csv
import tomllib

import numpy as np
import pytest

from beamsched_offline.fitting.classes.echoes import Budget, cross_section_of
from beamsched_offline.fitting.classes.examples import examples_of, folds
from beamsched_offline.fitting.classes.stops import stops_of
from beamsched_offline.recordings.cleaning import Trajectory
from beamsched_offline.recordings.flights import flights
from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.tracks import load_recording
from beamsched_offline.studies.steering.evaluate import truth_of
from beamsched_protocol import BeamschedError
from tests.support.commands import said_by
from tests.support.models import recording

HEADER = ["time", "target", "class", "east_m", "north_m", "altitude_m", "snr"]


def path_of(rng, speed, seconds=40, turn=0.0, stop=(0, 0), error=0.3):
    """Rows of a time and a place, once a second. It turns by so many degrees in each."""
    times = np.arange(seconds)
    moves = speed * np.exp(1j * (rng.uniform(0, 7) + np.radians(turn) * times))
    moves[slice(*stop)] = 0
    places = 1000 * np.exp(1j * rng.uniform(0, 7)) + np.cumsum(moves)
    return np.c_[times, np.c_[places.real, places.imag] + rng.normal(0, error, (seconds, 2))]


def rows_of(kind, count, speed=10, rcs=-20, height=100, seed=0, **motion):
    """Under a radar to which 1 m^2 at 1 km gives 60 dB."""
    rng = np.random.default_rng([seed, count, speed])
    return [
        [time, f"{seed}-{speed}-{number}", kind, east, north, height + number, 10 * np.log10(echo)]
        for number in range(count)
        for time, east, north in path_of(rng, speed, **motion)
        for echo in [
            rng.exponential(1 + 10 ** (6 + rcs / 10) * (1e3 / np.linalg.norm([east, north, height])) ** 4)
        ]
    ]


def written(folder, rows, header=HEADER):
    with (path := folder / "tracks.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def loaded(path, **reading):
    warnings = []
    return load_recording(
        path, Reading(directions=True, **reading), Tally(on_warning=warnings.append)
    ), warnings


def fitted(path, folder, *flags):
    said, _ = said_by("fit", path, "--kinematic", "--modes", 1, "-o", folder / "fitted.toml", *flags)
    return tomllib.loads((folder / "fitted.toml").read_text(encoding="utf-8")), said


def test_the_classes_that_made_a_recording_are_found_and_solved(tmp_path):
    odd = 'mö "x".y\x1b[2J'
    rows = rows_of(odd, 4, 8, -10, 50, stop=(12, 32)) + rows_of("007", 8, 20, -25, 300)
    scenario, said = fitted(written(tmp_path, rows), tmp_path, "--snr", 60)
    drone, bird = scenario["models"][odd], scenario["models"]["007"]
    assert [drone["share"], bird["share"]] == pytest.approx([1 / 3, 2 / 3], abs=1e-3)
    assert [drone["speed"], bird["speed"]] == pytest.approx([8, 20], rel=0.05)
    assert [drone["rcs"][0], bird["rcs"][0]] == pytest.approx([-10, -25], abs=1.5)
    assert drone["hover"] > 10
    assert bird["hover"] == 0
    assert 0.03 < drone["heights"][0] < 0.05 < drone["heights"][1] < 0.07
    assert 0.28 < bird["heights"][0] < 0.3 < bird["heights"][1] < 0.33
    assert scenario["default_model"] == "007"
    assert 1 < scenario["sensor"]["ranges"][1] < 2.2
    assert "at the end 12 100%" in " ".join(said.split())
    assert "\x1b" not in said
    said_by("solve", tmp_path / "fitted.toml", "-o", tmp_path / "fitted.tables")
    assert (tmp_path / "fitted.tables").stat().st_size


def test_classes_that_are_the_same_are_not_said_to_separate(tmp_path):
    rows = rows_of("a", 4, seconds=12)
    twins = [[time, f"twin{target}", "b", *rest] for time, target, _, *rest in rows]
    scenario, said = fitted(written(tmp_path, rows + twins), tmp_path)
    assert "no better than by always naming the commonest" in said
    assert "no cross section is fitted without the radar's --snr" in said
    assert "rcs" not in scenario["models"]["a"]
    assert "after 20 s" not in said


def test_each_track_is_held_out_once_and_is_then_not_fitted_to(tmp_path):
    tracks, _ = loaded(written(tmp_path, rows_of("a", 5, seconds=8) + rows_of("b", 6, 20, seconds=8)))
    everyone, scored = [track.target for track in tracks.tracks], []
    for parts in folds(examples_of(tracks, pytest.fail)):
        training, held_out = ([one.track.target for own in part.values() for one in own] for part in parts)
        assert sorted(training + held_out) == everyone
        scored += held_out
    assert sorted(scored) == everyone


@pytest.mark.parametrize(("column", "snr"), [("snr", 60), ("snr", 33), ("rcs", 60)])
def test_a_cross_section_is_free_of_fluctuation_and_of_the_threshold(column, snr):
    rng, tracks = np.random.default_rng(0), []
    levels = rng.normal(-20, 2, 200)
    for level in levels:
        areas = rng.exponential(10 ** (level / 10), 12)
        echoes = rng.exponential(1 + 10 ** ((snr + level) / 10) / 0.9**4, 2000)
        values = 10 * np.log10(areas if column == "rcs" else echoes[echoes > 10**1.3][:12])
        tracks.append(Trajectory("t", np.arange(len(values)), np.full(len(values), 0.9), **{column: values}))
    assert cross_section_of(tracks, Budget(snr, 13)) == pytest.approx([levels.mean(), levels.std()], abs=0.25)


def test_the_mean_stop_allows_for_those_too_short_to_show_and_those_cut_off():
    rng = np.random.default_rng(0)
    lengths = rng.exponential(30, 600).round().astype(int)
    paths = [path_of(rng, 10, 120, stop=(70, 70 + length)) for length in lengths]
    assert stops_of(paths, 1).hover == pytest.approx(lengths.mean(), rel=0.1)


@pytest.mark.parametrize(("error", "hover"), [(0.3, 0), (3, 0), (40, None)])
def test_circling_is_no_stop_and_coarse_plots_cannot_tell(error, hover):
    rng = np.random.default_rng(0)
    assert stops_of([path_of(rng, 10, 100, turn=25, error=error) for _ in range(8)], 1).hover == hover


def test_a_repeated_position_is_a_stop_unless_a_leap_makes_up_for_it(tmp_path):
    stopping = [[t, "stops", "a", 900, 10 * (min(t, 10) + max(t - 18, 0))] for t in range(40)]
    stale = [[t, "stale", "a", 900, 10 * (10 if 10 < t < 13 else t)] for t in range(40)]
    tracks, _ = loaded(written(tmp_path, stopping + stale, HEADER[:5]))
    assert {one.target: len(one.times) for one in flights(tracks, True)} == {"stops": 40, "stale": 38}


@pytest.mark.parametrize(
    ("counts", "flags", "refusal"),
    [
        ([4] * 9, [], "there are 9 classes, and the limit is 8"),
        ([4, 3], [], "fewer tracks of 'c1'"),
        ([4, 4], ["--snr", 160], "check --snr"),
        ([4, 4], ["--snr", 60, "--detection", 0.5], "does not go with --snr"),
        ([4, 4], ["--threshold", 10], "--threshold needs --snr"),
        ([4, 4], ["--name", "x"], "does not go with classes"),
        ([4], ["--snr", 60], "two classes or more"),
    ],
)
def test_what_cannot_be_fitted_is_refused(tmp_path, counts, flags, refusal):
    rows = [row for at, count in enumerate(counts) for row in rows_of(f"c{at}", count, seed=at, seconds=8)]
    with pytest.raises(BeamschedError, match=refusal):
        fitted(written(tmp_path, rows), tmp_path, *flags)


def test_rare_classes_empty_cells_and_changes_of_class_are_pointed_out(tmp_path):
    counts = {"a": 4, "b": 4, "B": 1, "": 2}
    rows = [row for at, one in enumerate(counts.items()) for row in rows_of(*one, seed=at, seconds=8)]
    rows[0][2], rows[1][2], rows[2][2] = "b", "", "N/A"
    tracks, warnings = loaded(written(tmp_path, rows))
    examples = examples_of(tracks, warnings.append)
    assert {name: len(own) for name, own in examples.items()} == {"a": 4, "b": 4}
    parts = [
        "changes within the track of 1 target",
        "2 targets with no class",
        "only in case",
        "left out: 'B'",
    ]
    assert [part in warning for part, warning in zip(parts, warnings, strict=True)] == [True] * 4


def test_only_a_column_named_class_is_taken_unasked_and_that_can_be_declined(tmp_path):
    rows = rows_of("a", 4, seconds=10) + rows_of("b", 4, 20, seconds=10)
    declined, _ = fitted(written(tmp_path, rows), tmp_path, "--no-classes")
    path = written(tmp_path, rows, [name.replace("class", "category") for name in HEADER])
    assert fitted(path, tmp_path)[0] == declined
    assert list(declined["models"]) == ["target"]
    assert loaded(path, columns={"class": "category"})[0].kinds() == ["a", "b"]


@pytest.mark.parametrize(("name", "cells"), [("RCS (dBsm)", ["-20", "-10 dBsm"]), ("rcs_m2", [0.01, 0.1])])
def test_the_truth_of_a_study_has_each_class_and_mean_cross_section(tmp_path, name, cells):
    rows = [[*row[:5], [*cells, "", -999][at % 4]] for at, row in enumerate(rows_of("gull", 1))]
    (flight,) = truth_of(loaded(written(tmp_path, rows, [*HEADER[:5], name]))[0], 1)
    assert (flight.kind, flight.rcs) == ("gull", pytest.approx(10 * np.log10(0.055)))


def test_real_drones_are_told_from_real_storks(tmp_path):
    header, *rows = csv.reader(recording("fliers.csv").read_text().splitlines())
    path = written(tmp_path, [row for row in rows if float(row[0]) <= 20], header)
    assert "--range-unit" in loaded(path)[1][0]
    scenario, said = fitted(path, tmp_path, "--range-unit", "m", "--column", "altitude=up", "--modes", 2)
    drone, bird = scenario["models"]["drone"], scenario["models"]["bird"]
    assert drone["share"] == pytest.approx(11 / 30, abs=1e-3)
    assert "heights" not in drone
    assert drone["hover"] > bird["hover"] == 0
    tracks, right, _, guessed = said.split("at the end")[1].replace("%", "").split()[:4]
    assert (tracks, guessed) == ("30", "63")
    assert int(right) >= 80
