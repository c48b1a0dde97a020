"""Scenarios with search for tests, and a radar that never errs."""

import functools
import math

from beamsched_daemon import Options, Scheduler
from beamsched_offline import solve
from beamsched_protocol import load_scenario
from beamsched_protocol.messages import parse
from beamsched_protocol.scenario import parse_scenario, to_fields
from tests.support.kinematic import polar
from tests.support.models import scenario_path

# A quarter of the sky, which a test searches in 45 looks.
QUARTER = {"sector": [0, 90]}


@functools.cache
def _surveillance():
    return load_scenario(scenario_path("surveillance"))


def search_fields(sensor=None, search=None, **keys):
    fields = to_fields(_surveillance())
    del fields["spi"]
    fields["sensor"] = {
        k: value for k, value in (fields["sensor"] | (sensor or {})).items() if value is not None
    }
    fields["search"] |= search or {}
    return fields | keys


def search_tables(sensor=None, search=None, **keys):
    return solve(parse_scenario(search_fields(sensor, search, **keys)))


def off(azimuth, aim):
    return abs(math.remainder(azimuth - aim, 360))


def answers(decision, flights, plot=lambda flight, time: polar(*flight.at(time))):
    """The fields of `detections` for each look, with every flight that is in its beam."""
    for look in decision.looks:
        plots = [
            one for flight in flights if off((one := plot(flight, look.time))["azimuth"], look.azimuth) < 1
        ]
        if look.elevation is not None:
            plots = [one for one in plots if abs(one["elevation"] - look.elevation) < 1]
        beam = {"azimuth": look.azimuth, "elevation": look.elevation}
        yield {"time": look.time, "cycle": decision.cycle, "beam": beam, "plots": plots}


class Loop:
    """A scheduler that is answered at once. It keeps the looks, and what became of tracks."""

    def __init__(self, sensor=QUARTER, search=None, beams=1, **keys):
        self.scheduler = Scheduler(search_tables(sensor, search, **keys), Options(beams=beams))
        self.looks, self.events, self.time = [], [], 0.0
        self.send("tick", time=0.0)

    def send(self, topic, **fields):
        decision = self.scheduler.handle(parse(topic.encode(), fields))
        self.events += self.scheduler.lifecycle
        return decision

    def run(self, seconds, flights=(), extra=lambda look: [], **how):
        end = self.time + seconds
        while self.time < end - 1e-9:
            decision = self.scheduler.decision
            self.looks += decision.looks
            self.time = decision.looks[0].time
            for look, fields in zip(decision.looks, answers(decision, flights, **how), strict=True):
                self.send("detections", **fields | {"plots": fields["plots"] + extra(look)})
        return self

    def shown(self):
        return [one for one in self.scheduler.estimates() if one.confirmed]

    def sight(self, *plots, azimuth=45):
        """A look that was not asked for, one step on."""
        self.time += 0.1
        self.send("detections", time=self.time, beam={"azimuth": azimuth}, plots=list(plots))

    def error(self, flight):
        return min(math.dist((one.east * 1e3, one.north * 1e3), flight.at(one.time)) for one in self.shown())
