import pytest

from tests.stress.fuzz import PARSERS, fuzz


@pytest.mark.parametrize("name", PARSERS)
def test_mutated_input_is_taken_or_refused_and_never_crashes(name):
    assert 50 < fuzz(name, 4000)[0] < 3000
