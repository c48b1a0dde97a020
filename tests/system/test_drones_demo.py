import os
import re

import pytest

from beamsched_protocol import BeamschedError
from tests.support.commands import said_by
from tests.support.processes import beamsched


@pytest.mark.long
def test_the_drones_demo_labels_an_intruder_and_warns_of_it_in_order(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    output = beamsched("demo", "--drones", cwd=scratch, env={**os.environ, "TMPDIR": str(scratch)}).stdout
    track = re.search(r"(\S+) is a drone by a chance of", output)[1]
    assert re.findall(rf"yard: {track} \(drone\) (\w+)", output) == ["approaching", "entered", "cleared"]
    assert "Both are simulated" in output
    assert "The journal verifies" in output
    assert not list(scratch.iterdir())


def test_only_one_demo_runs_at_a_time():
    with pytest.raises(BeamschedError, match="not both"):
        said_by("demo", "--drones", "--network")
