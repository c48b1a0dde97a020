"""Kinematic scenarios for tests, and a target that flies straight."""

import functools
import math

from beamsched_daemon import Options, Scheduler
from beamsched_offline import solve
from beamsched_protocol import Measurement, Reinit, Reset, load_scenario
from beamsched_protocol.scenario import parse_scenario, to_fields
from tests.support.models import scenario_path


@functools.cache
def _pencil():
    return load_scenario(scenario_path("pencil-beam"))


def pencil_fields(model=None, sensor=None, **keys):
    fields = to_fields(_pencil())
    del fields["spi"]
    fields["models"]["aircraft"] |= model or {}
    fields["sensor"] |= sensor or {}
    return fields | keys


def pencil_tables(model=None, sensor=None, **keys):
    return solve(parse_scenario(pencil_fields(model, sensor, **keys)))


def polar(east, north, up=None):
    """The fields of a plot, from metres."""
    level = math.hypot(east, north)
    plot = {"range": math.hypot(level, up or 0) / 1e3, "azimuth": math.degrees(math.atan2(east, north)) % 360}
    return plot if up is None else plot | {"elevation": math.degrees(math.atan2(up, level))}


class Straight:
    def __init__(self, east=30e3, north=40e3, velocity=(200.0, 0.0), name="a"):
        self.start, self.velocity, self.name = (east, north), list(velocity), name

    def at(self, time):
        return tuple(start + speed * time for start, speed in zip(self.start, self.velocity, strict=True))

    def cue(self, time=0.0, **more):
        return Reset(**polar(*self.at(time)), velocity=self.velocity, **more)

    def plot(self, time, east=0.0, north=0.0, **more):
        true = self.at(time)
        return Measurement(self.name, **polar(true[0] + east, true[1] + north), time=time, **more)

    def error(self, scheduler):
        (one,) = scheduler.estimates([self.name])
        return math.dist((one.east * 1e3, one.north * 1e3), self.at(one.time))


def cued(*flights, tables=None, **options):
    scheduler = Scheduler(tables or pencil_tables(), Options(**options))
    scheduler.handle(Reinit({flight.name: flight.cue() for flight in flights}, 0.0))
    return scheduler


def ring(count):
    """Flights at different ranges all round the radar."""
    return [
        Straight(
            (20e3 + 150e3 * at / count) * math.sin(at),
            (20e3 + 150e3 * at / count) * math.cos(at),
            name=f"t{at}",
        )
        for at in range(count)
    ]
