"""Seeded recordings from sensors of many kinds, at scales from centimetres to hundreds of km.

A scene is made in units of its reach and of its usual wait between a target's plots, and then scaled.
"""

import cmath
import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from tests.support.rotating import save


@dataclass(frozen=True)
class Kind:
    timing: str = "frames"
    waits: int = 60
    targets: tuple = (2, 5)
    # In errors a wait. The first target's is so many times that.
    steps: tuple = (3, 20)
    first_faster: float = 1
    detection: float = 0.92
    # False plots in a wait, and a target's plots at one time.
    clutter: float = 0
    cloud: int = 1
    # Each target is there for this share of the time.
    stay: float = 1
    is_held: bool = False
    sensors: int = 1
    moves: bool = False


_ROTATING = Kind("rotating", clutter=1.5)
KINDS = {
    "rotating": _ROTATING,
    "thick clutter": replace(_ROTATING, clutter=20, waits=40),
    "staring": Kind(),
    "six frames": Kind(waits=6, detection=1, steps=(8, 20)),
    "sparse passes": Kind(waits=300, stay=0.12, detection=1),
    "sector scan": Kind("sector"),
    "rate drop": Kind("dropping", waits=200, steps=(0.5, 3)),
    "steered": Kind("steered", clutter=0.3),
    "at random": Kind("random", clutter=0.3),
    "two detectors": Kind("paired"),
    "slow": replace(_ROTATING, steps=(0.3, 0.8), waits=80),
    "weak": replace(_ROTATING, detection=0.4, clutter=0.5),
    "fast among slow": replace(_ROTATING, steps=(1, 2), first_faster=15, targets=(5, 7)),
    "point cloud": Kind(cloud=5, waits=40),
    "held frames": Kind(is_held=True, waits=40),
    "moving sensor": Kind(moves=True, clutter=1),
    "two sensors": Kind(sensors=2, clutter=1),
}


def _times(kind, rng, path):
    """At which a target may give a plot."""
    whole = np.arange(kind.waits, dtype=float)
    turned = np.unwrap(np.angle(path(whole))) / math.tau
    return {
        "frames": lambda: whole,
        "rotating": lambda: whole + turned - math.floor(turned[0]),
        "sector": lambda: whole + np.where(whole % 2, 1 - turned % 1, turned % 1),
        "dropping": lambda: whole[(whole < kind.waits / 3) | (whole % 10 == 0)],
        "steered": lambda: np.cumsum(rng.uniform(0.3, 1.7, kind.waits)),
        "random": lambda: np.sort(rng.uniform(0, kind.waits, kind.waits)),
        "paired": lambda: np.sort(np.r_[whole, whole + 0.2]),
    }[kind.timing]()


def _path(kind, rng, number, count, error):
    """An arc, in its own part of the scene."""
    step = error * rng.uniform(*kind.steps) * (kind.first_faster if number == 0 else 1)
    seconds = kind.waits * kind.stay
    middle = kind.waits * (number + 0.5) / count if kind.stay < 1 else seconds / 2
    centre = cmath.rect(rng.uniform(0.45, 0.8), math.tau * (number + 0.4 * rng.random()) / count)
    velocity, turn = (
        cmath.rect(min(step, 0.7 / seconds), rng.uniform(0, math.tau)),
        rng.uniform(-1, 1) / seconds,
    )
    return (
        (lambda t: centre + velocity * (np.exp(1j * turn * (t - middle)) - 1) / (1j * turn)),
        middle,
        seconds,
    )


def _seen(kind, rng, paths, sensor, error):
    """Rows of a time, a name and a place."""
    pace, offset = 1 + 0.7 * sensor, sensor * cmath.rect(3 * error, rng.uniform(0, math.tau))
    for number, (path, middle, seconds) in enumerate(paths):
        times = pace * _times(kind, rng, path)
        for time in times[
            (abs(times - middle) <= seconds / 2 + 1) & (rng.random(len(times)) < kind.detection)
        ]:
            for noise in rng.normal(size=(kind.cloud, 2)) @ [1, 1j] * error * pace:
                yield time, f"t{number}", path(time) + noise + offset
    for time in rng.uniform(0, kind.waits, round(kind.clutter * kind.waits / pace)):
        turned = time if kind.timing == "rotating" else rng.random()
        yield (
            time // pace * pace if kind.timing == "frames" else time,
            "",
            cmath.rect(rng.random(), math.tau * turned),
        )


def scene(kind, seed, file):
    """Writes the recording with no names, and returns the name and the true km east + i north of each row."""
    rng, kind = np.random.default_rng([seed, list(KINDS).index(kind)]), KINDS[kind]
    km, second, error = (
        10 ** rng.uniform(-3.5, 2.6),
        10 ** rng.uniform(-1.7, 1.1),
        10 ** rng.uniform(-3.3, -2.7),
    )
    count = rng.integers(*kind.targets)
    paths, rows = [_path(kind, rng, number, count, error) for number in range(count)], []
    for sensor in range(kind.sensors):
        for time, name, place in _seen(kind, rng, paths, sensor, error):
            origin = 0.3 * sensor + kind.moves * 0.25 * cmath.exp(4j * time / kind.waits)
            truth = paths[int(name[1:])][0](time) if name else place
            for later in (0, 0.25, 0.5, 0.75)[: 1 + 3 * kind.is_held]:
                rows.append(
                    (
                        second * (time + later),
                        rng.random(),
                        name,
                        km * (place - origin),
                        f"s{sensor}",
                        km * origin,
                        km * truth,
                    )
                )
    rows.sort(key=lambda row: row[:2])
    header = ["time", "range_km", "azimuth_deg", "sensor_east", "sensor_north", "sensor"][
        : 6 if kind.sensors > 1 else 3 + 2 * kind.moves
    ]
    cells = [
        (
            f"{time:.6f}",
            f"{abs(seen):.7g}",
            f"{math.degrees(cmath.phase(seen)) % 360:.4f}",
            origin.imag,
            origin.real,
            sensor,
        )[: len(header)]
        for time, _, _, seen, sensor, origin, _ in rows
    ]
    save(file, cells, header)
    return [row[2] for row in rows], np.array([complex(row[6].imag, row[6].real) for row in rows])


def is_right(names, labels):
    """Each target has four fifths of its plots on a track of its own, which is four fifths pure, and there is
    no other track."""
    pairs, own, tracks = Counter(zip(names, labels, strict=True)), Counter(names), Counter(labels)
    good = [
        name
        for (name, label), n in pairs.items()
        if name and label and n >= 0.8 * max(own[name], tracks[label])
    ]
    return len(good) == len(set(names) - {""}) == len(set(labels) - {""})
