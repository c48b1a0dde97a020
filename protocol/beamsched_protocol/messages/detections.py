"""`detections`: all that one look showed, with no names."""

import math
from collections.abc import Callable, Collection

from msgspec import Struct

from ..errors import Refused, show
from ..limits import MAX_PLOTS, MAX_RANGE_KM, MAX_SPEED
from ..places import ON_EARTH
from ..values import between, count, identifier, name_or_text, number, number_or_nan
from .definition import Definition, Fields, Message, optional, text_keys

# A plot's own time is at most this many seconds from that of its message.
_LONGEST_LOOK = 60.0
_LEAST_ERROR, _MOST_ANGLE_ERROR = 1e-6, 30.0


class Detection(Struct, frozen=True, gc=False, omit_defaults=True):
    """One plot, in km, km/s, degrees and dB. Errors are standard deviations, and default to the sensor's.

    A bearing has no `range`. A position has no `azimuth` either, but a `latitude` and a `longitude`, and
    perhaps an `altitude` in metres and an `error` in km. `classes` has the likelihood of each class, by the
    sensor's own classifier.
    """

    range: float | None = None
    azimuth: float | None = None
    elevation: float | None = None
    range_rate: float | None = None
    time: float | None = None
    snr: float | None = None
    range_error: float | None = None
    azimuth_error: float | None = None
    elevation_error: float | None = None
    identity: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    error: float | None = None
    classes: dict[str, float] | None = None


class Beam(Struct, frozen=True, gc=False, omit_defaults=True):
    """Where the radar really looked.

    `width` and `range_window` are whole widths, and `dwell` is in seconds.
    """

    azimuth: float
    elevation: float | None = None
    width: float | None = None
    range: float | None = None
    range_window: float | None = None
    dwell: float | None = None


class Detections(Message, frozen=True, gc=False):
    """It answers the look of `cycle`. With a `beam` and no `cycle`, it is a look that nobody asked for.

    Such a look is another sensor's if it has `clock_time`, which is that sensor's clock as it sent this.
    """

    plots: list[Detection]
    time: float | None = None
    cycle: int | None = None
    beam: Beam | None = None
    clock_time: float | None = None
    sensor: str | None = None

    @property
    def is_asked(self) -> bool:
        """Positions answer no look either, unless they name its cycle."""
        if self.cycle is not None or self.beam is not None:
            return self.cycle is not None
        return not self.plots or self.plots[0].latitude is None

    @property
    def is_from_spi(self) -> bool:
        return self.clock_time is not None and not self.is_asked


_LIMITS = {
    "range": (0.0, MAX_RANGE_KM),
    "azimuth": (-360.0, 720.0),
    "elevation": (-90.0, 90.0),
    "range_rate": (-MAX_SPEED / 1e3, MAX_SPEED / 1e3),
    "snr": (-1e3, 1e3),
    "range_error": (_LEAST_ERROR, 1e3),
    "azimuth_error": (_LEAST_ERROR, _MOST_ANGLE_ERROR),
    "elevation_error": (_LEAST_ERROR, _MOST_ANGLE_ERROR),
    "latitude": ON_EARTH["latitude"],
    "longitude": ON_EARTH["longitude"],
    "altitude": (-1.2e4, 1e7),
    "error": (_LEAST_ERROR, 1e3),
    "width": (1e-3, 360.0),
    "range_window": (1e-6, 2 * MAX_RANGE_KM),
}


def _classes(value: object, name: str) -> dict[str, float]:
    """A scenario with no classes ignores this, whatever it holds. So only the scheduler refuses a bad one."""
    entries = value.items() if isinstance(value, dict) else [(show(value), math.nan)]
    return {name_or_text(key, name): number_or_nan(likelihood, name) for key, likelihood in entries}


_OTHERS: dict[str, Callable[[object, str], object]] = {
    "time": number,
    "identity": identifier,
    "classes": _classes,
    "dwell": number_or_nan,
}
# Each form of a plot ignores the fields of the other.
_OF_POSITION = ("latitude", "longitude", "altitude", "error", "time", "identity", "classes")
_OF_DIRECTION = {*Detection.__struct_fields__} - {*_OF_POSITION} | {"time", "identity", "classes"}


def _read(fields: object, known: Collection[str], required: tuple[str, ...]) -> Fields:
    if not isinstance(fields, dict):
        raise Refused(f"expected a map, not {show(fields)}")
    found: dict[str, object] = {}
    for key, value in (fields if required[0] in fields else text_keys(fields)).items():
        if value is None or key not in known:
            continue
        found[key] = between(value, key, *_LIMITS[key]) if key in _LIMITS else _OTHERS[key](value, key)
    for key in required:
        if key not in found:
            raise Refused(f"{key} is missing")
    return found


def _plot(fields: object) -> Detection:
    if isinstance(fields, dict) and fields.get("azimuth") is None:
        named = text_keys(fields)
        if named.get("azimuth") is None and named.keys() & {"latitude", "longitude"}:
            return Detection(**_read(named, _OF_POSITION, ("latitude", "longitude")))
    return Detection(**_read(fields, _OF_DIRECTION, ("azimuth",)))


def _beam(fields: object, name: str) -> Beam:
    try:
        beam = Beam(**_read(fields, Beam.__struct_fields__, ("azimuth",)))
        if (beam.range is None) != (beam.range_window is None):
            raise Refused("give both range and range_window, or neither")
    except Refused as error:
        raise Refused(f"{name}: {error}", error.cause) from None
    return beam


def _parse(fields: Fields) -> Detections:
    entries, time, plots = fields.get("plots"), optional(fields, "time", number), []
    if not isinstance(entries, list | tuple):
        raise Refused(f"plots must be a list, which may be empty, not {show(entries)}")
    if len(entries) > MAX_PLOTS:
        raise Refused(f"{len(entries):,} plots are over the limit of {MAX_PLOTS:,}", "oversized")
    for at, entry in enumerate(entries):
        try:
            plot = _plot(entry)
            if plot.time is not None and time is not None and abs(plot.time - time) > _LONGEST_LOOK:
                raise Refused(f"time is {plot.time - time:+g} s from the message's, over {_LONGEST_LOOK:g} s")
        except Refused as error:
            raise Refused(f"plot {at}: {error}", error.cause) from None
        plots.append(plot)
    return Detections(
        plots,
        time,
        optional(fields, "cycle", count),
        optional(fields, "beam", _beam),
        optional(fields, "clock_time", number),
        optional(fields, "sensor", name_or_text),
    )


DEFINITION = Definition(b"detections", 5, Detections, _parse)
