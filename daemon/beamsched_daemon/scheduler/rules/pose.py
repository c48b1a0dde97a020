"""A pose places the sensors of a platform."""

from msgspec.structs import replace

from beamsched_protocol import Pose
from beamsched_protocol.scenario.stations import unknown

from ..cycle import Cycle
from ..time.network import NetworkTime


def apply(cycle: Cycle, event: Pose, arrived: float) -> bool:
    """It ends no cycle. A sensor that rested for want of a pose is then `stalled`."""
    if cycle.network is None or not isinstance(cycle.time, NetworkTime):
        raise unknown("platform", event.platform, ())
    platform = cycle.network.platform(event.platform)
    attitude, is_first = platform.read(event), not platform.voyage.poses
    platform.add(replace(attitude, time=cycle.time.of_pose(event.platform, event.time, arrived)))
    cycle.network.settle(platform)
    if is_first:
        cycle.wake()
    return False
