"""`pose`: where a platform is, and how it lies."""

import math

from ..errors import Refused
from ..limits import MAX_SPEED
from ..places import read_place
from ..values import between, identifier, number, vector
from .definition import Definition, Fields, Message, optional


class Pose(Message, frozen=True, gc=False):
    """Its place is `east`, `north` and `up` in km from the site, or `latitude`, `longitude` and `height`.

    The angles are degrees from true north and the horizon at that place, and apply in the order `heading`,
    `pitch` (bow up) and `roll` (right side down). `velocity` is east and north there, in m/s.
    """

    platform: str
    heading: float
    time: float | None = None
    east: float | None = None
    north: float | None = None
    up: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    height: float | None = None
    pitch: float | None = None
    roll: float | None = None
    velocity: list[float] | None = None


def _parse(fields: Fields) -> Pose:
    place, velocity = read_place(fields), optional(fields, "velocity", vector)
    if not ({"east", "north"} <= place.keys() or "latitude" in place):
        raise Refused("a pose needs east and north, or latitude and longitude")
    if velocity is not None and (len(velocity) != 2 or math.hypot(*velocity) > MAX_SPEED):
        raise Refused(f"velocity must be two numbers, east and north, of at most {MAX_SPEED:,.0f} m/s")
    return Pose(
        identifier(fields.get("platform"), "platform"),
        between(fields.get("heading"), "heading", -360, 720),
        optional(fields, "time", number),
        **place,
        pitch=optional(fields, "pitch", lambda value, name: between(value, name, -90, 90)),
        roll=optional(fields, "roll", lambda value, name: between(value, name, -180, 180)),
        velocity=velocity,
    )


DEFINITION = Definition(b"pose", 6, Pose, _parse)
