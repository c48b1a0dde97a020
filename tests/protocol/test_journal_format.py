import itertools
from pathlib import Path

import pytest

from beamsched_protocol import BeamschedError
from beamsched_protocol.journal import FORMAT_VERSION, PREAMBLE, Damage, Segment, encode_record

RECORDS = [encode_record(b"measurement", float(at), b"input %d" % at, b"decision") for at in range(4)]
DATA = PREAMBLE + b"".join(RECORDS)
ENDS = list(itertools.accumulate(map(len, RECORDS), initial=len(PREAMBLE)))


@pytest.mark.parametrize("zeros", [0, 100])
def test_a_tail_torn_at_any_byte_gives_the_whole_records(zeros):
    for size in range(len(DATA) + 1):
        times = [record.time for record in Segment(Path("x"), DATA[:size] + bytes(zeros))]
        assert times == list(range(sum(end <= size for end in ENDS[1:])))


def test_a_newer_format_asks_for_an_upgrade_however_short_the_file():
    with pytest.raises(BeamschedError, match="upgrade"):
        list(Segment(Path("x"), b"BEAMJRNL" + bytes([FORMAT_VERSION + 1])))


def test_any_flipped_bit_before_the_last_record_is_damage():
    for at, bit in itertools.product(range(len(PREAMBLE), ENDS[-2]), range(8)):
        with pytest.raises(Damage) as caught:
            list(Segment(Path("x"), DATA[:at] + bytes([DATA[at] ^ 1 << bit]) + DATA[at + 1 :]))
        assert caught.value.offset == max(end for end in ENDS if end <= at)
