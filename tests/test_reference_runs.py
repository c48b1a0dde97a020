"""A change of decisions must be meant. If it is, raise RULES_VERSION and run `make references`."""

import pytest

from beamsched_daemon.scheduler.rules import RULES_VERSION
from tests.support.processes import json_lines
from tests.support.references import JOURNALS, decisions, reference_file


@pytest.mark.parametrize("journal", JOURNALS, ids=lambda path: path.name)
def test_the_decisions_are_those_of_the_reference_run(journal):
    heading, *expected = json_lines(reference_file(journal).read_text())
    assert heading == {"rules": RULES_VERSION}
    for (targets, numbers), reference in zip(decisions(journal), expected, strict=True):
        assert [targets, numbers] == [reference[0], pytest.approx(reference[1], rel=1e-5, abs=1e-9)]
