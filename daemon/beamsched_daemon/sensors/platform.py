"""What carries sensors: its recent poses, and its frame at any time between them or a little beyond."""

import math
from bisect import bisect_left
from operator import attrgetter

from msgspec import Struct

from beamsched_protocol import Pose

from ..parameters import FRESH_POSE, SWAY_AT_REST, SWAY_UNDER_WAY
from .frame import Frame, blend, vector
from .sight import turn
from .world import World

# Poses are kept for so many seconds, which is longer than a plot may be late, and up to so many.
_KEPT_SECONDS, _MOST_POSES = 30.0, 1024
# Rates come from poses at least so many seconds apart. A swell turns within the second number.
_SHORTEST_SPAN, _SWELL = 0.05, 0.5
# Above this many m/s a platform is under way, and its bow points within this angle of its course.
_UNDER_WAY, _DRIFT = 2.0, 0.35
# Radians lie between these, whether they run from zero or from minus pi. So many poses in a row prove them.
_LEAST_RADIANS, _MOST_RADIANS, _PROOF = -3.2, 6.35, 5
_TIME = attrgetter("time")


class Attitude(Struct, frozen=True, array_like=True, gc=False):
    """A pose at a moment, in metres and radians. Journals store it, so fields are only ever added."""

    time: float
    place: tuple[float, float, float]
    # The latitude and the longitude, from whose north and horizon the angles count.
    on_earth: tuple[float, float] | None
    heading: float
    pitch: float
    roll: float
    velocity: tuple[float, float] | None


class Voyage(Struct, array_like=True):
    """`radians` counts the poses in a row whose heading would fit the course if it were in those."""

    poses: list[Attitude] = []
    radians: int = 0


class Platform:
    def __init__(self, world: World) -> None:
        self._world, self.voyage = world, Voyage()

    @property
    def has_radians(self) -> bool:
        return self.voyage.radians >= _PROOF

    def read(self, pose: Pose) -> Attitude:
        """Its time is yet to be set. Raises `Refused`."""
        place, on_earth = self._world.locate(
            pose.east, pose.north, pose.up, pose.latitude, pose.longitude, pose.height
        )
        angles = math.radians(pose.heading), math.radians(pose.pitch or 0), math.radians(pose.roll or 0)
        velocity = (pose.velocity[0], pose.velocity[1]) if pose.velocity else None
        return Attitude(0.0, place, on_earth, *angles, velocity)

    def add(self, pose: Attitude) -> None:
        poses = self.voyage.poses
        at = bisect_left(poses, pose.time, key=_TIME)
        poses[at : at + (at < len(poses) and poses[at].time == pose.time)] = [pose]
        old = bisect_left(poses, poses[-1].time - _KEPT_SECONDS, key=_TIME)
        del poses[: max(min(old, len(poses) - 3), len(poses) - _MOST_POSES, 0)]
        self._judge_unit(pose)

    def _judge_unit(self, pose: Attitude) -> None:
        heading, (before, after) = math.degrees(pose.heading), self._around(pose.time)
        if not _LEAST_RADIANS < heading < _MOST_RADIANS:
            self.voyage.radians = 0
            return
        east, north = pose.velocity or _velocity(before, after)[:2]
        if math.hypot(east, north) > _UNDER_WAY:
            course = math.atan2(east, north)
            if abs(turn(pose.heading - course)) > _DRIFT:
                self.voyage.radians = (self.voyage.radians + 1) * (abs(turn(heading - course)) < _DRIFT)
            elif abs(turn(heading - course)) > _DRIFT:
                self.voyage.radians = 0

    def _around(self, time: float) -> tuple[Attitude, Attitude]:
        """The two poses on whose straight line a time lies. They are the same if there is only one."""
        poses = self.voyage.poses
        later = min(max(bisect_left(poses, time, key=_TIME), 1), len(poses) - 1)
        earlier = bisect_left(poses, poses[later].time - _SHORTEST_SPAN, key=_TIME) - 1
        return poses[max(min(earlier, later - 1), 0)], poses[later]

    def overdue(self, time: float) -> float:
        """The seconds by which the nearest pose is further from this time than a fresh one would be."""
        poses, (before, after) = self.voyage.poses, self._around(time)
        usual = (poses[-1].time - poses[0].time) / (len(poses) - 1 or 1)
        age = min(abs(time - before.time), abs(time - after.time))
        return max(age - FRESH_POSE - 2 * min(usual, FRESH_POSE), 0.0)

    def frame_at(self, time: float, is_stabilised: bool, mount: list[float]) -> Frame:
        """That of a sensor at a `mount`, in metres forward, right and up. There must have been a pose."""
        before, after = self._around(time)
        span, lead, overdue = (after.time - before.time) or math.inf, time - after.time, self.overdue(time)
        turning = turn(after.heading - before.heading) / span
        # Beyond its poses it holds its course, and turns on only while they are fresh.
        heading = after.heading + turning * (
            lead - math.copysign(overdue, lead) if lead > 0 else max(lead, -span)
        )
        swell = min(max(lead, -span), _SWELL) / span
        pitch, roll = (
            after.pitch + swell * (after.pitch - before.pitch),
            after.roll + swell * turn(after.roll - before.roll),
        )
        level, drift = self._world.frame(after.place, after.on_earth), vector(*_velocity(before, after))
        velocity = drift if after.velocity is None else level.in_world(*after.velocity, 0.0)
        deck = level.turned(heading, pitch, roll)
        frame = level.turned(heading, 0.0, 0.0) if is_stabilised else deck
        centre = blend(level.origin, 1.0, drift if before.time <= time <= after.time else velocity, lead)
        frame.origin = blend(centre, 1.0, deck.in_world(mount[1], mount[0], mount[2]), 1.0)
        speed = math.hypot(velocity.x, velocity.y)
        sway = abs(turning) + (SWAY_UNDER_WAY if speed > _UNDER_WAY else SWAY_AT_REST)
        frame.angle_error = math.pi if self.has_radians else min(overdue * sway, math.pi)
        frame.place_error = overdue * speed * frame.angle_error / 2
        frame.velocity, frame.turning, frame.bow = velocity, turning, heading * is_stabilised
        return frame


def _velocity(before: Attitude, after: Attitude) -> tuple[float, float, float]:
    span, (x, y, z), (east, north, up) = (after.time - before.time) or math.inf, before.place, after.place
    return (east - x) / span, (north - y) / span, (up - z) / span
