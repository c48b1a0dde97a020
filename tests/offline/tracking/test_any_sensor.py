"""`beamsched track` on sensors that are no rotating radar."""

import math

import numpy as np
import pytest

from beamsched_offline.tracking.timing import timing_of
from beamsched_protocol import BeamschedError, load_scenario, save_tables
from tests.support.commands import rows_in, said_by
from tests.support.garden import Flier, Garden, circling, garden_fields, garden_tables, straight
from tests.support.rotating import idf1, save
from tests.support.scenes import KINDS, is_right, scene


def tracked(tmp_path, *flags):
    said, _ = said_by("track", tmp_path / "in.csv", "-o", tmp_path / "out.csv", *flags)
    return rows_in(tmp_path / "out.csv"), said


def labels_of(rows):
    return [row["target"] for row in rows]


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_each_target_has_one_track_and_its_smoothed_places_are_better_than_its_plots(tmp_path, kind):
    names, truth = scene(kind, 0, tmp_path / "in.csv")
    rows, said = tracked(tmp_path)
    assert is_right(names, labels_of(rows))
    assert ("warning" in said) == (kind in ("point cloud", "held frames"))
    own = [
        (row, place) for row, place, name in zip(rows, truth, names, strict=True) if name and row["target"]
    ]

    def error(place_of):
        return np.sqrt(np.mean([abs(place_of(row) - place) ** 2 for row, place in own]))

    def plotted(row):
        origin = complex(float(row.get("sensor_east", 0)), float(row.get("sensor_north", 0)))
        return origin + float(row["range"]) * 1j * np.exp(-1j * math.radians(float(row["azimuth"])))

    # Six plots are too few to tell a sensor's errors from a target's turns.
    share = 1 if kind == "six frames" else 0.75
    assert error(lambda row: complex(float(row["east"]), float(row["north"]))) < share * error(plotted)


def test_a_scan_is_taken_only_where_it_makes_the_waits_likelier():
    rng = np.random.default_rng(0)
    assert timing_of(2.5 * rng.geometric(0.4, 200) + rng.normal(0, 0.02, 200))[::2] == (
        pytest.approx(2.5, 0.01),
        True,
    )
    assert not timing_of(rng.exponential(2.5, 200)).is_scan
    assert not timing_of(rng.uniform(1, 3, 200)).is_scan


def walkers(tmp_path, header, extra, count=60, gap=0.3):
    """Two that meet, and each turn back, so that they seem to pass. `extra` gives the other cells."""
    rng, rows = np.random.default_rng(0), []
    for frame in range(count):
        for way in (-1, 1):
            north = 30 + way * (gap + 0.3 * math.hypot(frame - count / 2, 1) - 0.3)
            rows.append((frame / 5, *(rng.normal((0, north), 0.3)), *extra(way, frame - count / 2, rng)))
    save(tmp_path / "in.csv", rows, ("time", "x_m", "y_m", *header))
    return ["a", "b"] * count


def test_heights_tell_apart_two_that_meet(tmp_path):
    names = walkers(tmp_path, ["z_m"], lambda way, frame, rng: [rng.normal(10 + 4 * way, 0.3)])
    assert idf1(names, labels_of(tracked(tmp_path)[0])) > 0.9


@pytest.mark.parametrize("turn", [1j, -1j])
def test_strengths_tell_which_way_each_of_two_has_turned_unseen(tmp_path, turn):
    rng, rows, names = np.random.default_rng(0), [], []
    for frame in [*range(-40, -4), *range(4, 40)]:
        for way in (-1, 1):
            place = 30j + 0.3 * way * frame * (turn if frame > 0 else 1) + rng.normal(0, 0.3, 2) @ [1, 1j]
            rows.append((frame / 5, place.real, place.imag, rng.normal(25 + 8 * way, 1)))
            names.append(str(way))
    save(tmp_path / "in.csv", rows, ("time", "x_m", "y_m", "snr"))
    pairs = {pair for pair in zip(names, labels_of(tracked(tmp_path)[0]), strict=True) if pair[1]}
    assert 2 <= len(pairs) == len({label for _, label in pairs})


def test_range_rates_are_used_with_the_error_that_they_show(tmp_path):
    walkers(
        tmp_path,
        ["range_rate"],
        lambda way, frame, rng: [rng.normal(1.5 * way * frame / math.hypot(frame, 1), 0.03)],
        gap=5,
    )
    tracked(tmp_path, "--scenario", tmp_path / "s.toml")
    assert load_scenario(tmp_path / "s.toml").sensor.range_rate_error == pytest.approx(3e-5, rel=0.4)


def test_range_rates_of_the_wrong_sign_are_named_and_do_no_harm(tmp_path):
    names = walkers(
        tmp_path,
        ["range_rate"],
        lambda way, frame, rng: [rng.normal(-1.5 * way * np.sign(frame), 0.1)],
        gap=5,
    )
    rows, said = tracked(tmp_path)
    assert "check their unit and their sign" in said
    assert idf1(names, labels_of(rows)) > 0.9


def rewritten(tmp_path, change):
    head, *lines = (tmp_path / "in.csv").read_text().splitlines()
    (tmp_path / "in.csv").write_text("\n".join([head, *change(lines)]))


def test_each_row_has_its_line_so_that_the_output_can_be_joined_to_the_input(tmp_path):
    scene("staring", 0, tmp_path / "in.csv")
    rewritten(tmp_path, lambda lines: [*lines[:10], "", "3,not a number,7", *lines[10:]])
    lines = (tmp_path / "in.csv").read_text().splitlines()
    rows, _ = tracked(tmp_path)
    assert len(rows) == len(lines) - 3
    assert all(float(lines[int(row["line"]) - 1].split(",")[2]) == float(row["azimuth"]) for row in rows)


def test_a_clock_that_restarts_and_a_split_echo_are_named(tmp_path):
    scene("staring", 0, tmp_path / "in.csv")
    cells = [line.split(",") for line in (tmp_path / "in.csv").read_text().splitlines()[1:]]
    rewritten(tmp_path, lambda lines: lines + [f"{t},{km},{(float(az) + 40) % 360}" for t, km, az in cells])
    assert "the time goes back" in tracked(tmp_path)[1]
    walkers(tmp_path, [], lambda *_: [], gap=8)
    rewritten(
        tmp_path,
        lambda lines: [
            one for at, line in enumerate(lines) for one in [line, beyond(line)][: 1 + (at % 6 < 3)]
        ],
    )
    assert "several plots at once" in tracked(tmp_path)[1]


def beyond(line):
    time, east, north = map(float, line.split(","))
    return f"{time},{east},{north + 2.5}"


def test_a_scenario_is_written_at_any_scale_that_the_daemon_takes_and_otherwise_the_scale_is_blamed(tmp_path):
    walkers(tmp_path, [], lambda *_: [], gap=5)
    tracked(tmp_path, "--scenario", tmp_path / "s.toml")
    assert load_scenario(tmp_path / "s.toml").sensor.range_error == pytest.approx(3e-4, rel=0.3)
    (tmp_path / "in.csv").write_text((tmp_path / "in.csv").read_text().replace("_m", "_mm"))
    with pytest.raises(BeamschedError, match="cannot run a sensor of this scale"):
        tracked(tmp_path, "--scenario", tmp_path / "s.toml")
    assert len(set(labels_of(rows_in(tmp_path / "out.csv")))) == 2


def test_the_plots_of_our_own_steered_beam_are_tracked_and_its_true_tables_do_no_worse(tmp_path):
    fliers = [Flier(straight(-200, 1200, 0, -8)), Flier(straight(250, 900, -1, 6))]
    fliers += [Flier(circling(east, 1500), "bird") for east in (-300, 100)]
    fields, rows, names = garden_fields(), [], []
    garden = Garden(fields, fliers, extra=lambda flier: names.append(str(fliers.index(flier))) or {})
    send = garden.sink.send

    def noting(topic, **keys):
        rows.extend(
            (keys["time"], one["range"], one["azimuth"], one["elevation"]) for one in keys.get("plots", ())
        )
        return send(topic, **keys)

    garden.sink.send = noting
    garden.run(40)
    save(tmp_path / "in.csv", rows, ("time", "range_km", "azimuth", "elevation"))
    panel = fields["sensors"]["panel"]
    stated = {key: value for key, value in fields.items() if key != "sensors"} | {
        "step_seconds": panel["step_seconds"]
    }
    stated["search"] = fields["search"] | {"false_plots": panel["false_plots"]}
    stated["sensor"] = {
        key: value for key, value in panel.items() if key not in ("step_seconds", "false_plots")
    }
    save_tables(garden_tables(stated), tmp_path / "t")
    learned, told = (
        idf1(names, labels_of(tracked(tmp_path, *flags)[0])) for flags in ([], ["--tables", tmp_path / "t"])
    )
    assert learned > 0.9
    assert told > learned - 0.02
