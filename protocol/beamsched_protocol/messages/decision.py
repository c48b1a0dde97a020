"""`decision`: where to look next."""

from typing import Annotated

from msgspec import Meta, Struct, field

from .definition import VERSION


class Update(Struct, frozen=True, gc=False, omit_defaults=True):
    """The estimate of a target that was measured since the last decision.

    Only a kinematic target has the fields after `position`. They are in km, but `velocity` is in m/s.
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


class Look(Struct, frozen=True, gc=False, omit_defaults=True):
    """Where to aim at `time`, in degrees, km and seconds. `range_window` is a whole width, around `range`."""

    target: str
    time: float
    azimuth: float
    azimuth_rate: float
    range: float
    range_rate: float
    range_window: float
    elevation: float | None = None
    elevation_rate: float | None = None


class Decision(Struct, frozen=True, gc=False, omit_defaults=True):
    """Where to look in `cycle`. `target` and `index` are None, and `targets` is empty, at rest.

    With kinematic models, `looks` has an aim for each of `targets`. Otherwise it is None.
    """

    cycle: Annotated[int, Meta(ge=0, le=2**60)]
    target: str | None
    targets: list[str]
    index: float | None
    updates: list[Update]
    # A plain default would be left off the wire, and these two are always sent.
    reason: str = field(default_factory=lambda: "index")
    v: int = field(default_factory=lambda: VERSION)
    looks: list[Look] | None = None
