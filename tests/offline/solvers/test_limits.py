import os
import subprocess
import time

import numpy as np
import pytest

from beamsched_offline import Settings, solve
from beamsched_offline.solvers.problem import Deadline
from beamsched_protocol.tables import decode_tables, encode_tables
from tests.support.models import one_model, random_model, scenario_path
from tests.support.processes import PATIENCE, TOOL


def test_work_is_cut_to_the_time_that_is_left_and_the_cut_is_remembered():
    deadline = Deadline(ends=time.monotonic() + 1000)
    assert deadline.afford(50, seconds_each=1) == 50
    assert not deadline.hurried
    assert deadline.share(0.5).afford(50, seconds_each=200) == 2
    assert deadline.hurried
    assert deadline.afford(50, seconds_each=1e6, fewest=3) == 3


@pytest.mark.parametrize("index", ["gittins", "whittle", "kronecker"])
def test_a_large_model_with_no_time_still_gets_a_table_that_says_so(index):
    tables = solve(one_model(random_model(128, 16, 0)), Settings(index, time_limit=0.01))
    tables = decode_tables(encode_tables(tables))
    assert np.isfinite(tables.indices["m"].values(np.eye(128)[:5])).all()
    assert not tables.reports["m"].met
    assert "--time-limit" in tables.reports["m"].note
    assert tables.reports["m"].indexable is None


@pytest.mark.parametrize("index", ["gittins", "whittle"])
@pytest.mark.long
def test_one_core_gives_the_same_bytes_as_all(index, tmp_path):
    cores = os.sched_getaffinity(0)
    if len(cores) < 2:
        pytest.skip("this machine has one core")
    for name, allowed in (("one", {min(cores)}), ("all", cores)):
        command = [*TOOL, "solve", scenario_path("air-range-8"), "--index", index, "-o", tmp_path / name]
        subprocess.run(
            ["taskset", "--cpu-list", ",".join(map(str, allowed)), *command],
            check=True,
            capture_output=True,
            timeout=4 * PATIENCE,
        )
    assert (tmp_path / "one").read_bytes() == (tmp_path / "all").read_bytes()
