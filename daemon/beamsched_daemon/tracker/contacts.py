"""What each of several sensors has had of one track, and what follows from that for its next look.

A sensor that misses a target which another sees may be hidden from it. So each has a chance v that the target
is visible to it at all. A look that would give a plot with the chance d, and gives none, leaves
v (1 - d) / (1 - v d). One sensor's misses can then never end a track that another holds.

A track's contacts are in order of their last plots, the latest first.
"""

import math

from ..parameters import FIRST_VISIBLE, HIDDEN_SECONDS, LATELY, VISIBLE
from ..sensors.plot import Plot
from ..sensors.sensor import Sensor
from ..sensors.sight import length

_NEVER = -math.inf
# A look that was less likely to give a plot only grazed the track.
_GRAZED = 0.25


class Contact:
    """`visible` held at the moment `looked_at`."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor, self.plotted_at, self.looked_at, self.visible = sensor, _NEVER, _NEVER, FIRST_VISIBLE


def contact_of(contacts: list[Contact], sensor: Sensor) -> Contact:
    """It is added if there is none."""
    for contact in contacts:
        if contact.sensor is sensor:
            return contact
    contacts.append(Contact(sensor))
    return contacts[-1]


def other_than(contacts: list[Contact], sensor: Sensor, time: float) -> Sensor | None:
    """Of the other sensors that have lately had a plot, the one that had the last."""
    for contact in contacts:
        if contact.sensor is not sensor:
            return contact.sensor if contact.plotted_at > time - LATELY else None
    return None


def visibility(contacts: list[Contact], sensor: Sensor, time: float) -> float:
    if other_than(contacts, sensor, time) is None:
        return 1.0
    for contact in contacts:
        if contact.sensor is sensor:
            usual = FIRST_VISIBLE if contact.plotted_at == _NEVER else VISIBLE
            if contact.visible == usual:
                return usual
            faded = math.exp(min(contact.looked_at - time, 0.0) / HIDDEN_SECONDS)
            return usual + (contact.visible - usual) * faded
    return FIRST_VISIBLE


def note_plot(contacts: list[Contact], sensor: Sensor, time: float) -> None:
    contact = contact_of(contacts, sensor)
    contact.visible, contact.plotted_at = VISIBLE, max(contact.plotted_at, time)
    at = contacts.index(contact)
    while at and contacts[at - 1].plotted_at < contact.plotted_at:
        contacts[at], contacts[at - 1], at = contacts[at - 1], contact, at - 1


def note_miss(contacts: list[Contact], sensor: Sensor, time: float, detectable: float) -> None:
    """`detectable` is v d."""
    if other_than(contacts, sensor, time) is not None:
        visible, contact = visibility(contacts, sensor, time), contact_of(contacts, sensor)
        contact.visible, contact.looked_at = max(visible - detectable, 0.0) / (1 - detectable), time
    elif detectable > _GRAZED:
        contact_of(contacts, sensor).looked_at = time


def has_missed(contacts: list[Contact], sensor: Sensor) -> bool:
    """Whether its last look missed. Nobody then waits for its next."""
    for contact in contacts:
        if contact.sensor is sensor:
            return contact.looked_at > contact.plotted_at
    return False


def doubt_along(sensor: Sensor, speed: float) -> float:
    """The variance that its unknown offsets give a plot along its line of sight."""
    return sensor.range_doubt + sensor.place_doubt + sensor.time_doubt * speed * speed / 2


def doubt_across(sensor: Sensor, speed: float, distance: float) -> float:
    return (
        sensor.azimuth_doubt * distance * distance
        + sensor.place_doubt
        + sensor.time_doubt * speed * speed / 2
    )


def as_seen_beside(plot: Plot, other: Sensor, east: float, north: float, speed: float) -> Plot:
    """A plot of a track that another sensor holds, with the unknown offsets of both added to its errors."""
    x, y = east - plot.frame.origin.x, north - plot.frame.origin.y
    other_x, other_y = east - other.frame.origin.x, north - other.frame.origin.y
    distance, other_distance = max(length(x, y), 1.0), max(length(other_x, other_y), 1.0)
    cosine = (x * other_x + y * other_y) / (distance * other_distance)
    along, across = doubt_along(other, speed), doubt_across(other, speed, other_distance)
    shared, wider = cosine * cosine * (along - across), plot.copy()
    wider.range = plot.range if plot.has_range else distance
    wider.widen(
        doubt_along(plot.sensor, speed) + abs(across + shared),
        doubt_across(plot.sensor, speed, distance) + abs(along - shared),
    )
    return wider
