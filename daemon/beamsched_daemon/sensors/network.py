"""All the sensors of a scenario: where each stands or what carries it, and how far off it has proved."""

from typing import NamedTuple

from beamsched_protocol import Refused, Scenario
from beamsched_protocol.errors import show
from beamsched_protocol.scenario import lead_of
from beamsched_protocol.scenario.stations import Station, unknown

from ..parameters import CEILING, CEILING_SHARE
from .frame import Frame, blend, vector
from .platform import Platform
from .sensor import Sensor
from .world import World

# Keys that show that heights matter, even where the world is flat.
_OF_HEIGHT = {"up", "mount", "elevations", "elevation_error", "elevation_beamwidth"}


class Offsets(NamedTuple):
    """A sensor's radians, metres and seconds less the reference's, and the shift of its plots."""

    azimuth: float = 0.0
    range: float = 0.0
    time: float = 0.0
    east: float = 0.0
    north: float = 0.0


class Mount:
    """A sensor in its place. `stated` is its frame as the scenario has it."""

    def __init__(self, sensor: Sensor, station: Station, world: World, platform: Platform | None) -> None:
        self.sensor, self.station, self.platform, self.offsets = sensor, station, platform, Offsets()
        self.stated = world.frame(*world.locate(**station.place))
        self._last: tuple[float, Frame] | None = None
        self.settle()

    @property
    def is_placed(self) -> bool:
        return self.platform is None or bool(self.platform.voyage.poses)

    def check_placed(self) -> None:
        if not self.is_placed:
            platform = show(self.station.platform)
            raise Refused(
                f"the platform {platform} has sent no pose yet, so this cannot be placed", "invalid"
            )

    def settle(self) -> None:
        """After a pose or a change of offsets. The sensor's own `frame` is that of the latest pose."""
        self._last, self.sensor.is_placed, self.sensor.range_offset = None, self.is_placed, self.offsets.range
        poses = self.platform.voyage.poses if self.platform else None
        self.sensor.frame = self.frame_at(poses[-1].time) if poses else self._corrected(self.stated)

    def stated_at(self, time: float) -> Frame:
        """Before its offsets are taken out."""
        if self.platform is None or not self.is_placed:
            return self.stated
        return self.platform.frame_at(time, self.station.stabilised, self.station.mount)

    def frame_at(self, time: float) -> Frame:
        if self.platform is None or not self.is_placed:
            return self.sensor.frame
        if self._last is None or self._last[0] != time:
            self._last = time, self._corrected(self.stated_at(time))
        return self._last[1]

    def _corrected(self, stated: Frame) -> Frame:
        frame = stated.turned(-self.offsets.azimuth, 0.0, 0.0)
        frame.origin = blend(stated.origin, 1.0, vector(self.offsets.east, self.offsets.north, 0.0), -1.0)
        frame.velocity, frame.turning, frame.bow = stated.velocity, stated.turning, stated.bow
        frame.angle_error, frame.place_error = stated.angle_error, stated.place_error
        frame.moves, frame.swing = self.platform is not None, frame.heading if self.platform else 0.0
        return frame


class Network:
    """The one sensor of a [sensor] table has the name "", and stands at the site of a flat world."""

    def __init__(self, scenario: Scenario) -> None:
        stated, spi, step = scenario.radar()
        self.is_several, searches = scenario.sensors is not None, scenario.search is not None
        self.world, false_plots = (
            World(scenario.site),
            scenario.search.false_plots if scenario.search else 0.0,
        )
        world = self.world if self.is_several else World(None)
        stations = scenario.sensors or {
            "": Station({}, stated, "radar", step, false_plots, {}, None, [], False, True)
        }
        self.platforms = {one.platform: Platform(world) for one in stations.values() if one.platform}
        self.mounts = {
            name: Mount(Sensor(one.sensor, searches), one, world, self.platforms.get(one.platform or ""))
            for name, one in stations.items()
        }
        self.sensors, self.spi = (
            [mount.sensor for mount in self.mounts.values()],
            Sensor(stated, searches, spi),
        )
        for number, (name, mount) in enumerate(self.mounts.items()):
            sensor, station = mount.sensor, mount.station
            sensor.name, sensor.number, sensor.step = name, number, station.step_seconds
            sensor.is_radar, sensor.gives_positions = station.gives == "radar", station.gives == "positions"
        self.reference, self.lead = self.sensors[0], self.mounts[lead_of(stations)]
        self.radars = [sensor for sensor in self.sensors if sensor.is_radar]
        # How far the picture reaches, in metres, and how high its targets may fly where that matters.
        self.reach = max(sensor.farthest for sensor in self.radars or self.sensors)
        has_heights = world.earth or any(_OF_HEIGHT & one.keys.keys() for one in stations.values())
        for sensor in (*self.sensors, self.spi) if has_heights else ():
            sensor.ceiling, sensor.curvature = min(CEILING, CEILING_SHARE * self.reach), world.curvature

    def mount(self, name: str | None) -> Mount:
        """That of a message, which is by default the first. One sensor alone goes by any name."""
        if name is None or not self.is_several:
            return self.mounts[self.reference.name]
        if name not in self.mounts:
            raise unknown("sensor", name, self.mounts)
        return self.mounts[name]

    def platform(self, name: str) -> Platform:
        if name not in self.platforms:
            raise unknown("platform", name, self.platforms)
        return self.platforms[name]

    def settle(self, platform: Platform) -> None:
        for mount in self.mounts.values():
            if mount.platform is platform:
                mount.settle()
