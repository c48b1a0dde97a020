"""A rotating radar's plots of made-up traffic, and how well some labels tell who is who."""

import csv
import math
import struct

import numpy as np
from scipy.optimize import linear_sum_assignment

from beamsched_offline.studies.steering.sky import passing


def swept(flights, period=4.0, scale=1.0, false=2.0, detection=0.9, seed=0, way=1):
    """Rows of time, name, km and degrees, in order of time. `scale` shrinks all lengths."""
    rng, rows, end = np.random.default_rng(seed), [], max(flight.times[-1] for flight in flights)
    for flight in flights:
        places = flight.places @ [1j, 1]
        turns = np.maximum.accumulate(flight.times / period - way * np.unwrap(np.angle(places)) / math.tau)
        times = np.interp(np.arange(math.ceil(turns[0]), turns[-1]), turns, flight.times)
        for time, place in zip(times, np.interp(times, flight.times, places), strict=True):
            if rng.random() < detection:
                km, degrees = (
                    abs(place) / 1e3 + rng.normal(0, 0.03),
                    np.angle(place, True) + rng.normal(0, 0.08),
                )
                rows.append((round(time, 3), flight.target, km * scale, degrees % 360))
    for time in rng.uniform(0, end, int(false * end / period)):
        rows.append((round(time, 3), "", 150 * scale * rng.random(), way * time / period * 360 % 360))
    return sorted(rows)


def traffic(count=8, seconds=240, seed=0):
    return passing(count, 0, 400, seconds, seed)


def save(path, rows, header=("time", "target", "range", "azimuth")):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def idf1(true, ours):
    """The F1 score of plots, when each target may be matched to one track."""
    names, tracks = (sorted(set(labels) - {""}) for labels in (true, ours))
    shared = np.zeros((len(names), len(tracks)))
    names, tracks = ({label: at for at, label in enumerate(labels)} for labels in (names, tracks))
    for name, track in zip(true, ours, strict=True):
        if name and track:
            shared[names[name], tracks[track]] += 1
    matched = shared[linear_sum_assignment(shared, maximize=True)].sum()
    return 2 * matched / (sum(map(bool, true)) + sum(map(bool, ours)))


def _block(category, body):
    return struct.pack(">BH", category, len(body) + 3) + body


def as_category_1(rows, period=4.0, start=43_000.0, sectors=8, delay=0.3, timed=True):
    """Blocks of CAT001 plots, which come `delay` late, among CAT002's north and sector messages."""
    codes, blocks = {name: 0o3100 + at for at, name in enumerate(sorted({row[1] for row in rows}))}, []
    for time, name, km, degrees in rows:
        body = bytes([0xE0 | 0x10 * bool(name) | 0x02 * timed, 1, 2, 0x30])
        body += struct.pack(">HH", round(km / 1.852 * 128), round(degrees / 360 * 2**16) % 2**16)
        body += (
            codes[name].to_bytes(2) * bool(name)
            + (round((start + time) % 86_400 * 128) % 2**16).to_bytes(2) * timed
        )
        blocks.append((time + delay, _block(1, body)))
    for step in range(-sectors, math.ceil((rows[-1][0] / period + 1) * sectors)):
        time, sector = step * period / sectors, step % sectors * 256 // sectors
        body = bytes([0xF0, 1, 2, 2, sector] if sector else [0xD0, 1, 2, 1])
        blocks.append((time, _block(2, body + round((start + time) % 86_400 * 128).to_bytes(3))))
    return [block for _, block in sorted(blocks)]
