import io
import struct

import dpkt
import pytest

from beamsched_offline.recordings.model import Reading, Sighting, Tally
from beamsched_offline.recordings.reader import read
from beamsched_offline.recordings.tracks import load_recording
from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import BeamschedWarning
from tests.support.asterix import OTHER_CATEGORY, block
from tests.support.models import DATA, recording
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


def as_fragments(blocks, version):
    """In a Linux cooked capture with a VLAN tag, with each datagram's pieces in reverse."""
    writer = dpkt.pcap.Writer(file := io.BytesIO(), linktype=113)
    for number, data in enumerate(blocks):
        udp = bytes(dpkt.udp.UDP(data=data, ulen=8 + len(data), sum=1))
        for at in reversed(range(0, len(udp), 16)):
            piece, more = udp[at : at + 16], at + 16 < len(udp)
            if version == 4:
                packet = struct.pack(
                    ">HBBHHHBBH8x", 0x800, 0x45, 0, 20 + len(piece), number, more << 13 | at // 8, 9, 17, 0
                )
            else:
                packet = struct.pack(
                    ">HIHBB32xBBHI", 0x86DD, 6 << 28, 8 + len(piece), 44, 9, 17, 0, at | more, number
                )
            writer.writepkt(bytes(14) + b"\x81\0\0\7" + packet + piece, 0)
    return file.getvalue()


def as_final(blocks):
    return b"".join((len(one) + 12).to_bytes(2) + bytes(6) + one + b"\xa5" * 4 for one in blocks)


def as_oradis(blocks):
    return b"".join((len(one) + 6).to_bytes(2) + b"time" + one for one in blocks)


def sightings(path, data, tally, **reading):
    path.write_bytes(data)
    return [
        (found.target, found.time, round(found.range, 6)) if isinstance(found, Sighting) else found.target
        for found in read(path, Reading(**reading), tally)
    ]


@pytest.mark.parametrize("version", [4, 6])
def test_fragments_are_joined_in_any_order_under_a_vlan_tag(tmp_path, version):
    with pytest.warns(BeamschedWarning, match="several radars are mixed.*1/2 .CAT048., 1/3"):
        assert sightings(tmp_path / "a", as_fragments(BLOCKS, version), Tally()) == EXPECTED


def test_one_radar_can_be_chosen(tmp_path):
    assert sightings(tmp_path / "a", b"".join(BLOCKS), tally := Tally(), radar="1/3") == [("1_3_7", 1, 37.04)]
    assert tally.left_out["reports of the radar 1/2"] == 2


@pytest.mark.parametrize("kind", ["simulated", "test", "field-monitor", "ghost", "no-detection"])
def test_what_is_no_traffic_is_counted_and_left_out_unless_asked_for(tmp_path, kind):
    data = block(1, 10, 7) + block(1, 2, 8, kind=kind)
    assert len(sightings(tmp_path / "a", data, tally := Tally())) == 1
    assert tally.summary() == f"left out 1: 1 {kind} report"
    assert len(sightings(tmp_path / "a", data, Tally(), keep={kind})) == 2


@pytest.mark.parametrize(
    ("reports", "expected"),
    [
        ([(0, 1, "plain"), (4, 1, "last"), (4, 1, "last"), (8, 1, "plain")], "7 7 -7 7_2"),
        ([(0, 1, "plain"), (4, 1, "last, with no detection"), (8, 1, "plain")], "7 -7 7_2"),
        ([(0, 1, "plain"), (4, 2, "plain"), (8, 1, "plain")], "7 -7 7_2 -7_2 7"),
        ([(0, None, "plain"), (60, None, "plain"), (600, None, "plain")], "7 7 -7 7_2"),
        ([(0, 1, "plain"), (600, 1, "plain")], "7 7"),
    ],
    ids=[
        "an end sent twice",
        "an end with no plot",
        "a garbled address",
        "a long silence",
        "the same address",
    ],
)
def test_a_reused_number_is_a_new_track(tmp_path, reports, expected):
    data = b"".join(block(time, 10, 7, address, kind=kind) for time, address, kind in reports)
    found = [
        f"-{one}" if isinstance(one, str) else one[0] for one in sightings(tmp_path / "a", data, Tally())
    ]
    assert " ".join(found).replace("1_2_", "") == expected


def test_positions_ask_for_the_site():
    with pytest.raises(BeamschedError, match="give the sensor's own with --site"):
        load_recording(DATA / "recordings" / "cat062.ast", Reading(), Tally())


@pytest.mark.filterwarnings("ignore:several radars")
@pytest.mark.parametrize("wrap", [b"".join, as_capture, as_final, as_oradis])
def test_targets_units_midnight_other_categories_and_truncation(tmp_path, wrap):
    assert sightings(tmp_path / "a", wrap(BLOCKS), tally := Tally()) == EXPECTED
    assert tally.left_out == {"blocks of CAT034": 1}
    with pytest.warns(BeamschedWarning, match="truncated"):
        assert sightings(tmp_path / "a", wrap(BLOCKS)[:-4], Tally()) == EXPECTED[:2]


@pytest.mark.parametrize("name", ["cat048-two-aircraft.ast", "cat048-five-radars.ast", "cat048-capture.pcap"])
def test_real_recordings_decode_as_two_other_decoders_do(tmp_path, name):
    beamsched("convert", recording(name), "--raw", "-o", ours := tmp_path / "raw.csv")
    assert ours.read_text().split() == recording(name).with_suffix(".expected.csv").read_text().split()
