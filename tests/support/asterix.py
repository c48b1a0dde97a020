"""CAT048 blocks, built byte by byte from the standard's layout."""

import struct


def block(seconds, miles, track=None, address=None, sic=2, azimuth=0, level=None):
    """Items 010, 140 and 040, then 090, 220 and 161 if given."""
    fields = bytes(
        [0b11010001 | (level is not None) << 2, (address is not None) << 7 | (track is not None) << 4]
    )
    record = (
        fields
        + bytes([1, sic])
        + round(seconds * 128).to_bytes(3)
        + struct.pack(">HH", round(miles * 256), round(azimuth * 2**16 / 360))
    )
    record += b"" if level is None else (round(level * 4) % 2**14).to_bytes(2)
    record += (b"" if address is None else address.to_bytes(3)) + (
        b"" if track is None else track.to_bytes(2)
    )
    return b"\x30" + (len(record) + 3).to_bytes(2) + record


def split_blocks(data):
    while data:
        size = int.from_bytes(data[1:3])
        yield data[:size]
        data = data[size:]


OTHER_CATEGORY = b"\x22\x00\x06\x80\x01\x02"
