"""Prints a made-up recording of ten drones and thirty birds, every second. Each begins at its own origin."""

import numpy as np

from beamsched_offline.studies.search.fliers import made_up_fliers

if __name__ == "__main__":
    print("time,target,class,east_m,north_m,up_m")
    for flight in made_up_fliers(drones=10, birds=30, seed=1):
        times = np.arange(flight.times[-1])
        heights = np.interp(times, flight.times, flight.heights)
        for time, (east, north), up in zip(times, flight.at(times), heights, strict=True):
            print(f"{time:.0f},{flight.target},{flight.kind},{east:.2f},{north:.2f},{up:.2f}")
