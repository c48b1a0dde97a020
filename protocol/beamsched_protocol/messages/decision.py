"""`decision`: where to look next."""

from typing import Annotated

from msgspec import Meta, Struct, field

from .definition import VERSION

# What a look can be for, with search.
PURPOSES = ("search", "confirm", "track")
IDENTIFY = "identify"


class Update(Struct, frozen=True, gc=False, omit_defaults=True):
    """The estimate of a target that was measured since the last decision.

    Only a kinematic target has the fields after `position`. They are in km, but `velocity` and `climb` are
    in m/s. With a site it has a `latitude` and a `longitude`, and with a height too, an `altitude` in metres.
    With search, `existence` is the chance that the track is real, and `confirmed` says whether to show it.
    With classes, `model` is the likeliest, and `belief` is over its modes. `rcs` is in dBsm, and `hovering`
    is the chance that it stands still.
    """

    target: str
    belief: list[float]
    index: float
    position: float
    east: float | None = None
    north: float | None = None
    velocity: list[float] | None = None
    time: float | None = None
    error: float | None = None
    height: float | None = None
    existence: float | None = None
    confirmed: bool | None = None
    climb: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    model: str | None = None
    classes: dict[str, float] | None = None
    rcs: float | None = None
    hovering: float | None = None


class Look(Struct, frozen=True, gc=False, omit_defaults=True):
    """Where to aim at `time`, in degrees, km and seconds. `range_window` is a whole width, around `range`.

    With search, `purpose` is "track", "confirm" or "search", and the last has no `target`. A camera's is
    "identify". A camera, and a radar that states its `snr`, are told the seconds of the `dwell`.
    """

    target: str | None = None
    # A plain default would be left off the wire, and these are always sent.
    time: float = field(default_factory=float)
    azimuth: float = field(default_factory=float)
    azimuth_rate: float = field(default_factory=float)
    range: float = field(default_factory=float)
    range_rate: float = field(default_factory=float)
    range_window: float = field(default_factory=float)
    elevation: float | None = None
    elevation_rate: float | None = None
    purpose: str | None = None
    dwell: float | None = None


class Decision(Struct, frozen=True, gc=False, omit_defaults=True):
    """Where to look in `cycle`. `target` and `index` are None, and `targets` is empty, at rest.

    With kinematic models, `looks` has an aim for each of `targets` and for each search. Otherwise it is None.
    In a scenario with several sensors, `sensor` names the one that it is for, and `cycle` is that one's.
    """

    cycle: Annotated[int, Meta(ge=0, le=2**60)]
    target: str | None
    targets: list[str]
    index: float | None
    updates: list[Update]
    reason: str = field(default_factory=lambda: "index")
    v: int = field(default_factory=lambda: VERSION)
    looks: list[Look] | None = None
    sensor: str | None = None


TOPIC = b"decision"


def topic_of(sensor: str | None) -> bytes:
    """That of a sensor's decisions. The last slash keeps one name from being the prefix of another."""
    return TOPIC if sensor is None else b"%b/%b/" % (TOPIC, sensor.encode())


def is_decision(topic: bytes) -> bool:
    return topic == TOPIC or topic.startswith(TOPIC + b"/")
