"""CAT048 blocks, built byte by byte from the standard's layout."""

import struct

# The bytes of I048/020 and I048/170 for each kind of report.
KINDS = {
    "plain": ("a0", "40"),
    "simulated": ("b0", "40"),
    "test": ("a180", "40"),
    "field-monitor": ("a2", "40"),
    "ghost": ("a0", "4140"),
    "no-detection": ("00", "40"),
    "last": ("a0", "4180"),
    "last, with no detection": ("00", "4180"),
}


def block(seconds, miles, track=None, address=None, sic=2, azimuth=0, level=None, kind="plain"):
    """Items 010, 140, 020 and 040, then 090, 220 and 161 if given, and 170."""
    fields = [
        0b11110001 | (level is not None) << 2,
        (address is not None) << 7 | (track is not None) << 4 | 2,
    ]
    descriptor, status = map(bytes.fromhex, KINDS[kind])
    record = bytes([*fields, 1, sic]) + round(seconds * 128).to_bytes(3) + descriptor
    record += struct.pack(">HH", round(miles * 256), round(azimuth * 2**16 / 360))
    record += b"" if level is None else (round(level * 4) % 2**14).to_bytes(2)
    record += b"" if address is None else address.to_bytes(3)
    record += b"" if track is None else track.to_bytes(2)
    return b"\x30" + (len(record) + len(status) + 3).to_bytes(2) + record + status


def split_blocks(data):
    while data:
        size = int.from_bytes(data[1:3])
        yield data[:size]
        data = data[size:]


OTHER_CATEGORY = b"\x22\x00\x06\x80\x01\x02"
