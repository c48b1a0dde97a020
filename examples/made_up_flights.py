"""Prints a made-up ADS-B recording: forty aircraft that fly to or from an airport, every ten seconds."""

import math
import random

rng = random.Random(1)
rows = []
for number in range(40):
    bearing, speed, start = rng.uniform(0, 2 * math.pi), rng.uniform(1.2, 2.2), rng.randrange(100)
    distances = [5 + speed * step for step in range(rng.randrange(80, 160))]
    for step, km in enumerate(distances[:: rng.choice([1, -1])], start):
        lat, lon = 51.47 + km * math.cos(bearing) / 111.2, -0.45 + km * math.sin(bearing) / 69.3
        rows.append(f"{1_700_000_000 + 10 * step},{0x400000 + number:06x},{lat:.4f},{lon:.4f}")
print("time,icao24,lat,lon", *sorted(rows), sep="\n")
