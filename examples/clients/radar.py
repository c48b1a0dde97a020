"""A radar subsystem. Start beamschedd, then: python radar.py CYCLES [LISTEN PUBLISH]"""

import itertools
import sys
import time

from beamsched_protocol import Client, Look


def aim(look: Look) -> dict[str, float]:
    """For kinematic models, your radar points its beam here. This one finds a plot just where it aims.

    A real one adds the rates if it looks at another time, and returns missed=True if it sees nothing.
    """
    return {"range": look.range, "azimuth": look.azimuth, "time": look.time}


def search(look: Look) -> list[dict[str, float]]:
    """With search, your radar reports all that is in its beam. This one sees a mast at 50 km to the east."""
    return [{"range": 50.0, "azimuth": 90.0}] if 89 < look.azimuth < 91 else []


def observe(target: str, cycle: int) -> dict[str, float]:
    """For Markov models, your radar finds the target itself. This one makes up a symbol."""
    return {"symbol": cycle // 3 % 2, "time": time.time()}


with Client(*sys.argv[2:4]) as client:
    for decision in itertools.islice(client.decisions(), int(sys.argv[1])):
        if decision.looks is None:
            for target in decision.targets:
                print(decision.cycle, target)
                client.measure(target, cycle=decision.cycle, **observe(target, decision.cycle))
        elif decision.looks and decision.looks[0].purpose:
            for look in decision.looks:
                print(f"{decision.cycle} {look.purpose} at {look.azimuth:.2f} degrees")
                client.detections(
                    search(look), cycle=decision.cycle, time=look.time, beam={"azimuth": look.azimuth}
                )
        elif decision.looks:
            for look in decision.looks:
                print(f"{decision.cycle} {look.target} at {look.azimuth:.2f} degrees, {look.range:.2f} km")
                client.measure(look.target, cycle=decision.cycle, **aim(look))
        else:
            # The beam is free for search. A tick then lets time pass.
            print(decision.cycle, "resting")
            client.tick()
