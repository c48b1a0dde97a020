import distributed
import pytest

from beamsched_offline import Settings, solve
from beamsched_offline.paper.examples import example
from beamsched_protocol import BeamschedError
from beamsched_protocol.tables import encode_tables
from tests.support.models import solved

QUICK = Settings(bound=False)


def test_several_jobs_give_the_same_bytes():
    assert encode_tables(solve(example("three-state"), QUICK, jobs=2)) == encode_tables(solved("three-state"))


def test_a_real_cluster_gives_the_same_bytes():
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        tables = solve(example("three-state"), QUICK, cluster=cluster.scheduler_address)
    assert encode_tables(tables) == encode_tables(solved("three-state"))


def test_a_worker_that_cannot_import_us_is_an_error_and_no_hang():
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, **local) as cluster, distributed.Client(cluster) as client:
        client.run(exec, "import sys; sys.modules['beamsched_offline'] = None", {})
        with pytest.raises(BeamschedError, match=r"a worker .* cannot import beamsched"):
            solve(example("three-state"), QUICK, cluster=cluster.scheduler_address)


def test_only_the_changed_model_is_solved_again():
    earlier = solved("three-state")
    tables = solve(example("three-state", 0.9), QUICK, earlier=earlier)
    assert [tables.indices[name] is earlier.indices[name] for name in earlier.indices] == [True, True, False]


@pytest.mark.parametrize(
    "settings", [QUICK, Settings(solver="prune"), Settings("kronecker"), Settings("whittle")], ids=str
)
def test_an_interrupted_table_says_so_and_is_never_reused(settings):
    report = solve(solved("band-4").scenario, settings, interrupted=lambda: True).reports["band"]
    assert (report.met, report.fingerprint) == (False, "")
    assert "interrupted" in report.note


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (Settings(tolerance=0), "--tolerance"),
        (Settings(epsilon=1), "--epsilon needs --solver prune"),
        (Settings(horizon=3), "--horizon needs"),
        (Settings("whittle", "prune"), "no solver"),
    ],
)
def test_senseless_settings_are_refused(settings, message):
    with pytest.raises(BeamschedError, match=message):
        solve(example("two-state"), settings)
