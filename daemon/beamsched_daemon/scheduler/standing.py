"""What the picture says of each sensor and platform, for the status. No decision depends on this."""

import math
from typing import NamedTuple

from ..sensors.network import Offsets
from .cycle import Cycle
from .time.network import PLATFORM, SPI, NetworkTime


class OfSensor(NamedTuple):
    """In metres, radians and seconds. The `time` of its `offsets` includes any step of its clock."""

    place: tuple[float, float, float] | None
    heading: float
    offsets: Offsets
    # How many triples of plots its offsets rest on.
    shared: int
    # The plots that came where it and another sensor should both see a target, over those expected.
    agreement: float | None
    is_at_odds: bool
    # About its longest recent silence.
    gap: float
    in_flight: int
    false_plots: float | None
    floods: int


class OfPlatform(NamedTuple):
    """`age` is the seconds since its last pose, and `overdue` those by which that is too old."""

    age: float | None
    overdue: float
    has_radians: bool
    clock: float


class Standing(NamedTuple):
    sensors: dict[str, OfSensor]
    platforms: dict[str, OfPlatform]
    spi_clock: float
    reach: float


def standing_of(cycle: Cycle) -> Standing | None:
    network, time, sharing = cycle.network, cycle.time, cycle.parts.sharing if cycle.parts else None
    if network is None or sharing is None or not isinstance(time, NetworkTime):
        return None
    sensors, platforms, common = {}, {}, time.step_of(network.reference.name)
    for name, mount in network.mounts.items():
        source, agreement = time.clock.sources.get(name), sharing.agreements[mount.sensor.number]
        maps, frame = cycle.searcher.maps.radars.get(name) if cycle.searcher else None, mount.sensor.frame
        sensors[name] = OfSensor(
            frame.origin.numbers() if mount.is_placed else None,
            frame.heading % math.tau,
            mount.offsets._replace(time=mount.offsets.time + time.step_of(name) - common),
            sharing.registration.shared[mount.sensor.number],
            agreement.share,
            agreement.is_at_odds,
            source.gap if source else 0.0,
            len(cycle.turns[name].planner.pending.in_flight(time.now)),
            maps.clutter.level() if maps else None,
            maps.floods if maps else 0,
        )
    for name, platform in network.platforms.items():
        last = platform.voyage.poses[-1].time if platform.voyage.poses else None
        age, overdue = (
            (None, 0.0)
            if last is None
            else (max(time.now - last, 0.0), platform.overdue(max(time.now, last)))
        )
        platforms[name] = OfPlatform(
            age, overdue, platform.has_radians, time.step_of(PLATFORM + name) - common
        )
    return Standing(sensors, platforms, time.step_of(SPI) - common, network.reach)
