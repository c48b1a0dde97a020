"""From the units of the wire to a sensor's beams and plots."""

import math

from beamsched_protocol import Detections, Measurement, Refused, Reset
from beamsched_protocol.limits import MAX_RANGE_KM, MAX_SPEED

from .plot import Plot
from .sensor import Beam, Sensor

_RADIANS = math.pi / 180
# Where a message has no time of its own, its plots are at most this many seconds older than the newest.
_LONGEST_LOOK = 60.0


def named_plot(sensor: Sensor, message: Measurement | Reset) -> Plot:
    """Its time is yet to be set. Raises `Refused`."""
    distance, azimuth, elevation = message.range, message.azimuth, message.elevation
    if distance is None or azimuth is None:
        raise Refused("a plot of a kinematic target needs both range and azimuth", "invalid")
    if not 0 <= distance <= MAX_RANGE_KM:
        raise Refused(f"range must be from 0 to {MAX_RANGE_KM:,.0f} km, not {distance:g}", "invalid")
    if not -360 <= azimuth <= 720:
        raise Refused("azimuth must be a finite number of degrees, from -360 to 720")
    if elevation is not None and not abs(elevation) <= 90:
        raise Refused("elevation must be a number of degrees from -90 to 90")
    return Plot(sensor, 0.0, distance * 1e3, azimuth % 360 * _RADIANS, elevation and elevation * _RADIANS)


def check_velocity(velocity: list[float]) -> None:
    if len(velocity) != 2 or not math.hypot(*velocity) <= MAX_SPEED:
        raise Refused(f"velocity must be two numbers, east and north, of at most {MAX_SPEED:,.0f} m/s")


def beam_of(sensor: Sensor, event: Detections, time: float, azimuth: float, elevation: float | None) -> Beam:
    """What the sensor says that it did, and for the rest the direction in which it was asked to look."""
    if (said := event.beam) is None:
        return Beam(sensor, time, azimuth, elevation)
    upward = elevation if said.elevation is None else said.elevation * _RADIANS
    beam = Beam(sensor, time, said.azimuth * _RADIANS, upward)
    if said.width is not None:
        beam.widen(said.width * _RADIANS / 2)
    if said.range is not None and said.range_window is not None:
        beam.nearest = max(beam.nearest, 1e3 * (said.range - said.range_window / 2))
        beam.farthest = min(beam.farthest, 1e3 * (said.range + said.range_window / 2))
    return beam


def plots_of(event: Detections, beam: Beam) -> list[Plot]:
    """A plot with no elevation has that of a beam that has one, to within the beam's height."""
    sent, plots = event.time, []
    if sent is None:
        sent = max([one.time for one in event.plots if one.time is not None], default=0.0)
    for one in event.plots:
        time = beam.time if one.time is None else beam.time + max(one.time - sent, -_LONGEST_LOOK)
        plot = Plot(beam.sensor, time, 1e3 * one.range, one.azimuth % 360 * _RADIANS)
        if one.elevation is not None:
            plot.has_elevation, plot.elevation = True, one.elevation * _RADIANS
            plot.elevation_error = (one.elevation_error or 0) * _RADIANS or plot.elevation_error
        elif not beam.is_fan:
            plot.has_elevation, plot.elevation = True, beam.elevation
            plot.elevation_error = beam.half_height / math.sqrt(3)
        if one.range_error:
            plot.range_error = 1e3 * one.range_error
        if one.azimuth_error:
            plot.azimuth_error = one.azimuth_error * _RADIANS
        # Doppler is of use only where its error is known.
        if one.range_rate is not None and beam.sensor.rate_error:
            plot.has_rate, plot.rate = True, 1e3 * one.range_rate
        plot.identity = one.identity
        plots.append(plot)
    return plots
