"""Prints the plots that a rotating radar would give of the made-up flights: no names, and many false ones."""

import math
import random

from made_up_flights import flights

PERIOD, DETECTION, FALSE_PLOTS_A_SCAN = 5, 0.9, 10
RANGE_ERROR, AZIMUTH_ERROR = 0.03, 0.08

rng, plots = random.Random(2), []
for start, places in flights():
    for second, (east, north) in enumerate(places[:-1]):
        # The antenna passes the aircraft this share of a second later, if that is under 1.
        wait = (math.atan2(east, north) / math.tau * PERIOD - start - second) % PERIOD
        if wait < 1 and rng.random() < DETECTION:
            east += wait * (places[second + 1][0] - east)
            north += wait * (places[second + 1][1] - north)
            km = rng.gauss(math.hypot(east, north), RANGE_ERROR)
            plots.append(
                (start + second + wait, km, rng.gauss(math.degrees(math.atan2(east, north)), AZIMUTH_ERROR))
            )
first, last = min(plots)[0], max(plots)[0]
for _ in range(int((last - first) / PERIOD * FALSE_PLOTS_A_SCAN)):
    time = rng.uniform(first, last)
    plots.append((time, rng.uniform(5, 250), 360 * time / PERIOD))
print("time,range_km,azimuth_deg")
for time, km, azimuth in sorted(plots):
    print(f"{1_700_000_000 + time:.3f},{km:.3f},{azimuth % 360:.3f}")
