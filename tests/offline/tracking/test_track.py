"""`beamsched track`, with no option, on radars and skies that it is told nothing about."""

import random
import tomllib

import numpy as np
import pytest

from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.tracking.plots import load_plots
from beamsched_protocol import BeamschedError
from tests.support.commands import rows_in, said_by
from tests.support.models import recording
from tests.support.rotating import as_category_1, idf1, save, swept, traffic


def tracked(tmp_path, rows, *flags):
    """The names are left out of the file."""
    save(tmp_path / "in.csv", [(row[0], *row[2:]) for row in rows], ("time", "range", "azimuth"))
    said, _ = said_by("track", tmp_path / "in.csv", "-o", tmp_path / "out.csv", *flags)
    return [row["target"] for row in rows_in(tmp_path / "out.csv")], said


@pytest.mark.parametrize(
    ("period", "way", "words"), [(1.0, 1, "clockwise every 1 s"), (12.0, -1, "anticlockwise every 12 s")]
)
def test_the_turn_of_an_antenna_is_found(tmp_path, period, way, words):
    rows = swept(traffic(4, 30 * period), period, way=way, false=5)
    assert f"The antenna turns {words}" in tracked(tmp_path, rows)[1]


def test_plots_may_share_the_time_of_their_scan_or_have_their_own(tmp_path):
    rows = swept(traffic(4, 90), 3.0)
    assert "scans every 3 s" in tracked(tmp_path, [(row[0] // 3 * 3, *row[1:]) for row in rows])[1]
    rng = random.Random(0)
    lags = {name: rng.uniform(0, 3) for name in sorted({row[1] for row in rows})}
    own = sorted((row[0] + lags[row[1]], *row[1:]) for row in rows if row[1])
    assert "at their own times, about every 3" in tracked(tmp_path, own)[1]


@pytest.mark.parametrize("scale", [1.0, 0.004])
def test_airliners_and_boats_are_tracked_by_the_same_defaults(tmp_path, scale):
    rows = swept(traffic(), scale=scale, false=5)
    random.Random(0).shuffle(rows)
    labels, _ = tracked(tmp_path, rows, "--scenario", tmp_path / "s.toml", "--plot", tmp_path / "p.png")
    assert idf1([row[1] for row in rows], labels) > 0.98
    learned = tomllib.loads((tmp_path / "s.toml").read_text())
    assert learned["sensor"]["range_error"] == pytest.approx(0.03 * scale, rel=0.2)
    assert learned["sensor"]["detection"] == pytest.approx(0.9, abs=0.04)
    assert learned["search"]["false_plots"] * 180 == pytest.approx(5, rel=0.15)
    assert learned["search"]["speed"] == pytest.approx(240 * scale, rel=0.15)
    assert (tmp_path / "p.png").stat().st_size > 10_000


def test_a_fade_is_bridged_a_pause_is_not_and_a_repeat_shares_its_track(tmp_path):
    rows = [row for row in swept(traffic(4), false=0.5) if not (row[1] and 100 < row[0] < 128)]
    rows += [(time + 86_400, name and f"later {name}", *rest) for time, name, *rest in rows]
    labels, said = tracked(tmp_path, rows := rows + rows[:50])
    assert idf1([row[1] for row in rows], labels) > 0.98
    assert labels[-50:] == labels[:50]
    assert "pauses once" in said


def test_clutter_alone_gives_no_track_and_says_so(tmp_path):
    rows = [row for row in swept(traffic(1), false=15) if not row[1]]
    labels, said = tracked(tmp_path, rows)
    assert set(labels) == {""}
    assert "warning: no track was found" in said
    with pytest.raises(BeamschedError, match="no scenario to write"):
        said_by("fit", tmp_path / "in.csv", "-o", tmp_path / "s.toml")


def test_a_fixed_echo_among_clutter_is_left_out_unless_asked_for(tmp_path):
    rng = random.Random(0)
    buoy = [(4 * scan + 1, "buoy", rng.gauss(40, 0.03), rng.gauss(90, 0.08)) for scan in range(40)]
    rows = buoy + swept(traffic(3, 160), false=3)
    assert set(tracked(tmp_path, rows)[0][:40]) == {""}
    assert len(set(tracked(tmp_path, rows, "--fixed")[0][:40]) - {""}) == 1


def test_fit_takes_plots_with_no_names_and_its_tables_track_other_plots(tmp_path):
    (tmp_path / "a.ast").write_bytes(b"".join(as_category_1(swept(traffic(5, 160)))))
    said_by("fit", tmp_path / "a.ast", "-o", tmp_path / "s.toml", "--site", "48,10", "--step", "0.1")
    assert tomllib.loads((tmp_path / "s.toml").read_text())["site"]["latitude"] == 48
    said_by("solve", tmp_path / "s.toml", "-o", tmp_path / "t")
    rows = swept(traffic(5, 160, seed=1), seed=1)
    assert idf1([row[1] for row in rows], tracked(tmp_path, rows, "--tables", tmp_path / "t")[0]) > 0.97


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("harbour-plots", 0.92),
        ("joyride-plots", 0.93),
        ("harbour-two-sensors", 0.8),
    ],
)
@pytest.mark.long
def test_real_boats_are_told_apart(tmp_path, name, least):
    source = recording(f"{name}.csv")
    said_by("track", source, "-o", tmp_path / "out.csv")
    assert (
        idf1(*([row["target"] for row in rows_in(path)] for path in (source, tmp_path / "out.csv"))) > least
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,range\n0,1\n1,2", "no azimuths"),
        ("time,range,az\n0,1,20\n0,2,30", "too short"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_what_cannot_be_tracked_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "in.csv").write_text(text)
    with pytest.raises(BeamschedError, match=cause):
        said_by("track", tmp_path / "in.csv", "-o", tmp_path / "out.csv")


@pytest.mark.filterwarnings("ignore:.*spreadsheet")
@pytest.mark.parametrize(("start", "unit"), [(38_000, 1), (45_365.4, 86_400)])
def test_seconds_of_the_day_and_a_spreadsheets_days_are_told_apart_with_no_names(tmp_path, start, unit):
    rows = [(start + round(time * 128) / 128 / unit, *rest) for time, *rest in swept(traffic(60, 20))]
    save(tmp_path / "in.csv", [(row[0], *row[2:]) for row in rows], ("time", "range", "azimuth"))
    plots = load_plots(tmp_path / "in.csv", Reading(directions=True), Tally()).plots
    assert np.ptp(plots.times) == pytest.approx(20, abs=1)
