"""A radar subsystem. Start beamschedd, then: python radar.py CYCLES [LISTEN PUBLISH]"""

import itertools
import sys

from beamsched_protocol import Client


def look(target: str, cycle: int) -> int:
    """Your radar points its beam here. This one makes up a symbol."""
    return cycle // 3 % 2


with Client(*sys.argv[2:4]) as client:
    for decision in itertools.islice(client.decisions(), int(sys.argv[1])):
        print(decision.cycle, decision.target)
        for target in decision.targets:
            client.measure(target, symbol=look(target, decision.cycle), cycle=decision.cycle)
