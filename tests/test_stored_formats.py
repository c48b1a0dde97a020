"""What a release wrote must open in every later one. These files are never changed, only added to."""

import numpy as np
import pytest

import beamsched_daemon
import beamsched_offline
import beamsched_protocol
from beamsched_daemon.journal.recovery import recover
from beamsched_offline.replay.journals import verify
from beamsched_protocol import load_scenario, load_tables
from beamsched_protocol.scenario import to_fields
from tests.support.models import DATA, ROOT

FORMATS = DATA / "formats"
INDICES = {
    "gittins": 7.8116145859970345,
    "kronecker": 8.534451860058612,
    "cm": 8.404545454545456,
    "map": 11.363636363636367,
    "whittle": -0.31685612286160253,
}


@pytest.mark.parametrize("kind", INDICES)
def test_tables_of_format_1_hold_their_scenario_and_index(kind):
    tables = load_tables(FORMATS / f"{kind}-1.tables")
    assert to_fields(tables.scenario) == to_fields(load_scenario(FORMATS / "scenario-1.toml"))
    assert tables.indices["m"].value(np.array([0.3, 0.7])) == pytest.approx(INDICES[kind], rel=1e-12)


def test_a_journal_of_format_1_verifies_and_recovers():
    assert verify(FORMATS / "journal-1").decisions == 19
    decision = recover(FORMATS / "journal-1", repair=False).scheduler.decision
    assert (decision.cycle, decision.targets) == (18, ["t0", "t2"])


def test_kinematic_files_of_format_1_open_and_verify():
    tables = load_tables(FORMATS / "kinematic-1.tables")
    assert to_fields(tables.scenario) == to_fields(load_scenario(FORMATS / "kinematic-1.toml"))
    assert verify(FORMATS / "kinematic-journal-1").decisions == 61
    scheduler = recover(FORMATS / "kinematic-journal-1", repair=False).scheduler
    assert sorted(scheduler.view.ids) == ["t0", "t1", "t2", "waiting"]


def test_a_journal_of_format_2_verifies_and_recovers():
    """It has parts, a refusal, a corrected clock and a reload."""
    assert verify(FORMATS / "journal-2").decisions == 21
    found = recover(FORMATS / "journal-2", repair=False)
    assert (found.scheduler.decision.cycle, len(found.scheduler.view.ids)) == (20, 70)
    assert sorted(session.next for session in found.ledger.sessions.values()) == [4, 20]


def test_a_journal_of_format_3_with_an_archive_verifies_and_recovers():
    """It has a learned bias and an operator's priorities."""
    assert verify(FORMATS / "journal-3").decisions == 202
    found = recover(FORMATS / "journal-3", repair=False)
    assert found.ledger.biases["spi"].azimuth == pytest.approx(0.5, abs=0.05)
    assert [(row.weight, row.revisit) for row in found.scheduler.view.rows(["t0"], 0)] == [(2, 5)]


def test_tables_and_a_journal_with_search_open_and_recover():
    assert load_tables(FORMATS / "search-1.tables").scenario.search.lifetime == 400
    assert verify(FORMATS / "search-journal-3").decisions == 101
    scheduler = recover(FORMATS / "search-journal-3", repair=False).scheduler
    assert sum(one.confirmed for one in scheduler.estimates()) == 2


def test_tables_with_a_camera_and_a_journal_of_format_4_open_and_recover():
    """It has two sensors, two classes, two open alerts and a restart."""
    assert load_tables(FORMATS / "classes-1.tables").cameras["camera"][0].value(np.array([0.5, 0.5, 0])) < 0
    assert verify(FORMATS / "classes-journal-4").decisions == 118
    scheduler = recover(FORMATS / "classes-journal-4", repair=False).scheduler
    assert [one.event for one in scheduler.view.open_alerts] == ["entered", "approaching"]
    assert [list(one.classes) for one in scheduler.estimates() if one.confirmed] == [["drone", "bird"]] * 2


@pytest.mark.parametrize(
    "package", [beamsched_protocol, beamsched_daemon, beamsched_offline], ids=lambda p: p.__name__
)
def test_every_public_name_exists_and_is_documented(package):
    page = (ROOT / "docs" / "python.md").read_text()
    for name in package.__all__:
        assert getattr(package, name)
        assert f"`{name}" in page
