import io

import dpkt
import pytest

from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.reader import read
from beamsched_protocol.errors import BeamschedWarning
from tests.support.asterix import OTHER_CATEGORY, block
from tests.support.models import recording
from tests.support.processes import beamsched

BLOCKS = [
    block(86399, 10, track=7),
    OTHER_CATEGORY,
    block(1, 20, track=7, sic=3),
    block(2, 30, address=0x3E3078),
]
EXPECTED = [("1_2_7", 86399, 18.52), ("1_3_7", 86401, 37.04), ("3E3078", 86402, 55.56)]


def as_capture(blocks):
    writer = dpkt.pcap.Writer(file := io.BytesIO())
    for data in blocks:
        packet = dpkt.ip.IP(p=17, data=dpkt.udp.UDP(data=data, ulen=8 + len(data)))
        writer.writepkt(bytes(dpkt.ethernet.Ethernet(data=packet)), 0)
    return file.getvalue()


def sightings(path, data, tally):
    path.write_bytes(data)
    return [(found.target, found.time, round(found.range, 6)) for found in read(path, Reading(), tally)]


@pytest.mark.parametrize("wrap", [b"".join, as_capture], ids=["blocks", "pcap"])
def test_targets_units_midnight_other_categories_and_truncation(tmp_path, wrap):
    assert sightings(tmp_path / "a", wrap(BLOCKS), tally := Tally()) == EXPECTED
    assert tally.left_out == {"blocks of other categories": 1}
    with pytest.warns(BeamschedWarning, match="truncated"):
        assert sightings(tmp_path / "a", wrap(BLOCKS)[:-4], Tally()) == EXPECTED[:2]


@pytest.mark.parametrize("name", ["cat048-two-aircraft.ast", "cat048-five-radars.ast", "cat048-capture.pcap"])
def test_real_recordings_decode_as_two_other_decoders_do(tmp_path, name):
    beamsched("convert", recording(name), "--raw", "-o", ours := tmp_path / "raw.csv")
    assert ours.read_text().split() == recording(name).with_suffix(".expected.csv").read_text().split()
