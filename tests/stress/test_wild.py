import pytest

from tests.stress.wild import KINDS, survive


@pytest.mark.parametrize("kind", KINDS)
def test_senseless_messages_leave_the_daemon_up_its_numbers_finite_and_its_journal_exact(tmp_path, kind):
    assert survive(tmp_path, kind, 250, seed=len(kind)) > 100
