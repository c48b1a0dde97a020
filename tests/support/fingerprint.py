"""Prints whether the kernels are compiled, and a digest of every decision and state in some closed loops."""

import hashlib
import random

import msgspec

from beamsched_daemon import Options, Scheduler
from beamsched_daemon.kernels import KERNELS
from beamsched_protocol import Refused
from beamsched_protocol.messages import parse
from tests.stress.wild import KINDS, message
from tests.support.garden import YARD, Flier, Garden, circling, garden_fields, legs
from tests.support.kinematic import Straight, pencil_tables, polar
from tests.support.search import Loop
from tests.support.site import Site, in_process


def searched():
    rng, flights = random.Random(0), [Straight(), Straight(31e3, 40e3, (150, 30), "b")]
    loop = Loop({"sector": [30, 45], "range_rate_error": 0.02})

    def extra(look):
        count = 20 if 5 < look.time < 6 else rng.randrange(2)
        return [
            {"range": rng.uniform(45, 60), "azimuth": look.azimuth, "range_rate": 0.0} for _ in range(count)
        ]

    loop.run(9, flights, extra, plot=lambda flight, time: polar(*flight.at(time), 3e3))
    assert len(loop.shown()) == 2
    return [loop.looks, loop.scheduler.snapshot()]


def named():
    Site(in_process(scheduler := Scheduler(pencil_tables())), count=6, stay=40, sweep=9).run(60)
    return [scheduler.snapshot()]


def classified():
    fliers = [Flier(legs((0, 0, 760), (8, 0, 690), (9, 0, 688))), Flier(circling(200, 900), "bird")]
    garden = Garden(garden_fields({"dwells": [0.1, 0.2]}, camera=True, zones={"yard": YARD}), fliers).run(12)
    return [garden.looks, garden.sink.scheduler.snapshot()]


def senseless(kind):
    rng, scheduler, found = random.Random(kind), Scheduler(KINDS[kind](), Options(beams=2)), []
    for at in range(40):
        topic, fields = message(rng, msgspec.to_builtins(scheduler.decision), 100 + at / 10)
        try:
            found.append(scheduler.handle(parse(topic.encode(), fields)))
        except Refused as error:
            found.append(str(error))
    return [*found, scheduler.snapshot()]


def digest():
    return hashlib.sha256(
        msgspec.msgpack.encode([searched(), named(), classified(), *map(senseless, KINDS)])
    ).hexdigest()


if __name__ == "__main__":
    print(KERNELS.why_not, digest(), sep="\n")
