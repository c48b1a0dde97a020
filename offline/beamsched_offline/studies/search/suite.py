"""All the simulated sensors and platforms of a scenario, and what they cover between them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol import BeamschedError, Scenario
from beamsched_protocol.errors import show
from beamsched_protocol.scenario import Array, lead_of
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.stations import Station, unknown

from ...recordings.flights import Flight
from .camera import Camera
from .geometry import World
from .passive import DirectionFinder, Receiver
from .racetrack import Racetrack
from .radar import Radar, step_of
from .scale import scale_of
from .sensor import Fault, Sensor, Surroundings
from .traffic import Traffic

_KINDS: dict[str, type[Sensor]] = {
    "radar": Radar,
    "bearings": DirectionFinder,
    "positions": Receiver,
    "symbols": Camera,
}
# These start no track, so what only they cover cannot be asked of a tracker.
_FIND_NOTHING = ("bearings", "symbols")


def stations_of(scenario: Scenario) -> dict[str, Station]:
    """The one sensor of a [sensor] table has the name ""."""
    if scenario.search is None:
        raise BeamschedError("this needs a scenario with a [search] table")
    if scenario.sensors:
        return scenario.sensors
    sensor, _, step = scenario.radar()
    return {"": Station({}, sensor, "radar", step, scenario.search.false_plots, {}, None, [], False, True)}


def _check(stations: dict[str, Station], world: World, faults: Mapping[str, Fault]) -> None:
    for name in faults:
        if name not in stations:
            raise unknown("sensor", name, stations)
    for name, station in stations.items():
        if station.gives == "positions" and world.earth is None:
            raise BeamschedError(f"the sensor {show(name)} reports positions, which need a [site] table")
    if all(station.gives in _FIND_NOTHING for station in stations.values()):
        raise BeamschedError(
            "every sensor gives only bearings, which start no track: there is nothing to score"
        )


class Suite:
    """`faults` goes by the names of sensors, and `clutter` multiplies all false plots.

    Unless it `tells_snr`, no plot says how strong its echo was.
    """

    def __init__(
        self,
        flights: list[Flight],
        scenario: Scenario,
        seed: int,
        clutter: float = 1.0,
        faults: Mapping[str, Fault] | None = None,
        tells_snr: bool = True,
    ) -> None:
        stations, faults = stations_of(scenario), faults or {}
        # One sensor alone stands at the origin of its own frame, where the earth makes no difference.
        self.world = world = World(scenario.site if scenario.sensors else None)
        _check(stations, world, faults)
        self.scale = scale_of(scenario, step_of(stations[lead_of(stations)]))
        needs_heights = any(one.sensor.elevations for one in stations.values())
        self.traffic = Traffic(flights, scenario, world, self.scale, needs_heights, seed)
        reaches: dict[str, float] = {}
        for one in stations.values():
            if one.platform:
                reach = (
                    Coverage(one.sensor, True).farthest if one.gives == "radar" or one.sensor.ranges else 0
                )
                reaches[one.platform] = max(reaches.get(one.platform, 0), reach)
        usual = Coverage(stations[lead_of(stations)].sensor, True).farthest
        self.platforms = {
            name: Racetrack(world, reach or usual, number)
            for number, (name, reach) in enumerate(reaches.items())
        }
        around = Surroundings(world, self.traffic, self.platforms, seed, clutter, self.scale, tells_snr)
        self.sensors = {
            name: _KINDS[station.gives](station, number, around, faults.get(name, Fault()))
            for number, (name, station) in enumerate(stations.items())
        }
        self.reference, self.lead = next(iter(self.sensors.values())), self.sensors[lead_of(stations)]
        self.finders = [one for one in self.sensors.values() if one.station.gives not in _FIND_NOTHING]

    def covers(self, places: Array, time: float) -> NDArray[np.bool_]:
        """Whether some working sensor could find a target in each of these places."""
        is_covered = np.zeros(places.shape[1], bool)
        for sensor in self.finders:
            if time < sensor.fault.silent_from:
                is_covered |= sensor.covers(sensor.frame(time).sight(places))
        return is_covered

    def truth(self, time: float) -> tuple[list[int], Array]:
        """The numbers of the flights that some working sensor covers, and their metres east and north."""
        places, _ = self.traffic.at(time)
        numbers = self.covers(places, time).nonzero()[0]
        return numbers.tolist(), places[:2, numbers].T

    def excuses(self, tracks: Array, time: float) -> NDArray[np.bool_]:
        """Whether each is hidden from one sensor and covered by none, so that it coasts and is not false."""
        places = np.vstack([tracks.T, self.world.surface(*tracks.T)])
        is_hidden, is_covered = np.zeros((2, len(tracks)), bool)
        for sensor in self.finders:
            is_hidden |= sensor.hides(sight := sensor.frame(time).sight(places), time)
            is_covered |= sensor.faces(sight) & (time < sensor.fault.silent_from)
        return np.asarray(is_hidden & ~is_covered)
