import numpy as np
import pytest

from beamsched_protocol import BeamschedError, load_tables, save_tables
from beamsched_protocol.files import atomic_write
from beamsched_protocol.tables import decode_tables, encode_tables
from tests.support.models import MARKOV_INDICES, quick_solve, solved


@pytest.mark.parametrize("kind", MARKOV_INDICES)
def test_every_kind_reads_back_bit_for_bit(tmp_path, kind):
    tables = solved("ranges", kind)
    save_tables(tables, tmp_path / "t")
    back, beliefs = load_tables(tmp_path / "t"), np.random.default_rng(0).dirichlet([1, 1, 1], 50)
    assert (back.indices["m"].values(beliefs) == tables.indices["m"].values(beliefs)).all()
    assert encode_tables(back) == encode_tables(tables)


@pytest.mark.parametrize("kind", MARKOV_INDICES)
def test_one_belief_has_the_value_that_it_has_in_a_batch(kind):
    table, beliefs = solved("ranges", kind).indices["m"], np.random.default_rng(0).dirichlet([1, 1, 1], 50)
    assert list(map(table.value, beliefs)) == pytest.approx(table.values(beliefs), rel=1e-9, abs=1e-9)


def test_the_same_input_gives_the_same_bytes():
    tables = solved("three-state")
    assert encode_tables(quick_solve(tables.scenario)) == encode_tables(tables)


def test_any_changed_or_missing_byte_is_noticed():
    data = encode_tables(solved("two-state"))
    for at in range(len(data)):
        for broken in (data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]):
            with pytest.raises(BeamschedError):
                decode_tables(broken)


def test_a_newer_format_asks_for_an_upgrade():
    data = encode_tables(solved("two-state"))
    with pytest.raises(BeamschedError, match="upgrade"):
        decode_tables(data[:8] + b"\x02" + data[9:])


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out" / "t").parent.mkdir()
    path.write_text("old")

    def fail_midway():
        with atomic_write(path) as file:
            file.write(b"new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
