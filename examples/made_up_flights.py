"""Prints a made-up ADS-B recording: forty aircraft that fly to or from an airport, every ten seconds."""

import math
import random

rng = random.Random(1)
rows = []
for number in range(40):
    heading, speed, start = rng.uniform(0, 2 * math.pi), rng.uniform(0.12, 0.22), rng.randrange(100)
    east, north, turn, places = 8 * math.sin(heading), 8 * math.cos(heading), 0.0, []
    for second in range(rng.randrange(800, 1600)):
        # A turn of 1 to 3 degrees a second begins about every five minutes, and lasts about 15 seconds.
        if rng.random() < (1 / 15 if turn else 1 / 300):
            turn = 0.0 if turn else math.radians(rng.uniform(1, 3)) * rng.choice([1, -1])
        heading += turn + rng.gauss(0, 0.001)
        east, north = east + speed * math.sin(heading), north + speed * math.cos(heading)
        if second % 10 == 0:
            places.append((51.47 + north / 111.2, -0.45 + east / 69.3))
    for step, (lat, lon) in enumerate(places[:: rng.choice([1, -1])], start):
        rows.append(f"{1_700_000_000 + 10 * step},{0x400000 + number:06x},{lat:.4f},{lon:.4f}")
print("time,icao24,lat,lon", *sorted(rows), sep="\n")
