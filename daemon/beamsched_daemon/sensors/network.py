"""All the sensors of a scenario: where each stands or what carries it, and how far off it has proved."""

import math
from typing import NamedTuple

import numpy as np

from beamsched_protocol import Refused, Scenario
from beamsched_protocol.errors import show
from beamsched_protocol.scenario import lead_of
from beamsched_protocol.scenario.kinematic import ANY_RCS, KinematicModel, shares_of
from beamsched_protocol.scenario.stations import Station, unknown

from ..parameters import BEAM_LOSS, CEILING, CEILING_SHARE
from .frame import Frame, blend, vector
from .platform import Platform
from .sensor import Polyline, Sensor
from .world import World

# Keys that show that heights matter, even where the world is flat.
_OF_HEIGHT = {"up", "mount", "elevations", "elevation_error", "elevation_beamwidth"}
# A chance of detection that follows from `snr` is worked out at so many ranges, and for so many sizes.
_RANGES, _SIZES = 32, 15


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


def _detection(sensor: Sensor, station: Station, models: dict[str, KinematicModel], dwell: float) -> Polyline:
    """Of a target that may be of any class and size, anywhere in the beam."""
    ranges = np.geomspace(max(sensor.nearest, min(sensor.farthest / 100, 100.0)), sensor.farthest, _RANGES)
    points, weights = np.polynomial.hermite_e.hermegauss(_SIZES)
    gain, total = 10 * math.log10(dwell / sensor.step) - BEAM_LOSS, np.zeros(_RANGES)
    for model, share in zip(models.values(), shares_of(models), strict=True):
        mean, deviation = model.rcs or ANY_RCS
        chances = station.sensor.detection_at(ranges[:, None], gain + mean + deviation * points)
        total += share * (chances * weights).sum(axis=1) / weights.sum()
    return Polyline(np.column_stack([ranges / 1e3, total]))


class Network:
    """The one sensor of a [sensor] table has the name "", and stands at the site of a flat world."""

    def __init__(self, scenario: Scenario) -> None:
        (stated, spi, step), models = scenario.radar(), scenario.models_of(KinematicModel)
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
            sensor.dwells = station.sensor.dwells or [sensor.step]
            if sensor.strength:
                sensor.detections = [_detection(sensor, station, models, dwell) for dwell in sensor.dwells]
                sensor.detection = sensor.detections[0]
        self.reference, self.lead = self.sensors[0], self.mounts[lead_of(stations)]
        self.radars = [sensor for sensor in self.sensors if sensor.is_radar]
        # How far the picture reaches, in metres, and how high its targets may fly where that matters.
        self.reach = max(sensor.farthest for sensor in self.radars or self.sensors)
        has_heights = world.earth or any(_OF_HEIGHT & one.keys.keys() for one in stations.values())
        usual = min(CEILING, CEILING_SHARE * self.reach)
        ceiling = max(
            max(1e3 * model.heights[1], 1.0) if model.heights else usual for model in models.values()
        )
        for sensor in (*self.sensors, self.spi) if has_heights else ():
            sensor.ceiling, sensor.curvature = ceiling, world.curvature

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
