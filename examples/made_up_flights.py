"""Prints a made-up ADS-B recording: forty aircraft that fly to or from an airport, every ten seconds."""

import math
import random


def flights():
    """For each aircraft: the second at which it appears, and its km east and north at each second."""
    rng = random.Random(1)
    for _ in range(40):
        heading, speed, start = rng.uniform(0, 2 * math.pi), rng.uniform(0.12, 0.22), 10 * rng.randrange(100)
        east, north, turn, places = 8 * math.sin(heading), 8 * math.cos(heading), 0.0, []
        for _ in range(rng.randrange(800, 1600)):
            # A turn of 1 to 3 degrees a second begins about every five minutes, and lasts about 15 seconds.
            if rng.random() < (1 / 15 if turn else 1 / 300):
                turn = 0.0 if turn else math.radians(rng.uniform(1, 3)) * rng.choice([1, -1])
            heading += turn + rng.gauss(0, 0.001)
            east, north = east + speed * math.sin(heading), north + speed * math.cos(heading)
            places.append((east, north))
        yield start, places[: len(places) - (len(places) - 1) % 10][:: rng.choice([1, -1])]


if __name__ == "__main__":
    rows = [
        f"{1_700_000_000 + start + 10 * step},{0x400000 + number:06x},"
        f"{51.47 + north / 111.2:.4f},{-0.45 + east / 69.3:.4f}"
        for number, (start, places) in enumerate(flights())
        for step, (east, north) in enumerate(places[::10])
    ]
    print("time,icao24,lat,lon", *sorted(rows), sep="\n")
