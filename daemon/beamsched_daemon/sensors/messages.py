"""From the units of the wire to a sensor's beams and plots."""

import math

from beamsched_protocol import Detection, Detections, Measurement, Refused, Reset
from beamsched_protocol.limits import MAX_RANGE_KM, MAX_SPEED

from .frame import Frame
from .network import Mount
from .plot import Plot
from .sensor import Beam, Sensor, lobe_gain
from .sight import length, turn
from .world import World

_RADIANS = math.pi / 180
# Where a message has no time of its own, its plots are at most this many seconds older than the newest.
_LONGEST_LOOK = 60.0
# A position's height is so many times less sure than its place.
_HEIGHT_ERRORS = 2.0
# A look that is so many times as wide as its sensor's beam is a sweep of that beam.
_SWEPT = 1.5
# No plot is taken as further down the lobe than this, where side lobes lie.
_LEAST_GAIN = 1e-4
# In dB. A stronger echo says no more, and its density would be zero.
_STRONGEST = 150.0


def named_plot(sensor: Sensor, message: Measurement | Reset) -> Plot:
    """It is yet to be `dated`. Raises `Refused`."""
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


def dated(plot: Plot, mount: Mount, time: float) -> Plot:
    """The same plot at this moment, in the frame that its sensor then had, and with its offsets taken out."""
    frame: Frame = mount.frame_at(time)
    plot.time, plot.frame, plot.range = time, frame, max(plot.range - plot.sensor.range_offset, 0.0)
    if frame.bow:
        stated = plot.sensor.broadening(plot.azimuth)
        plot.azimuth = (plot.azimuth - frame.bow) % math.tau
        plot.azimuth_error *= plot.sensor.broadening(plot.azimuth) / stated
    if frame.angle_error:
        plot.azimuth_error = length(plot.azimuth_error, frame.angle_error)
        plot.elevation_error = length(plot.elevation_error, frame.angle_error)
        plot.widen(frame.place_error**2, frame.place_error**2 * plot.has_range)
    return plot


def beam_of(
    mount: Mount, event: Detections, time: float, azimuth: float, elevation: float | None, dwell: float | None
) -> Beam:
    """What the sensor says that it did, and for the rest the look that it was asked for."""
    frame: Frame = mount.frame_at(time)
    if (said := event.beam) is not None:
        azimuth, dwell = said.azimuth * _RADIANS, said.dwell or dwell
        elevation = elevation if said.elevation is None else said.elevation * _RADIANS
    beam = Beam(mount.sensor, time, azimuth - frame.bow, elevation, frame)
    if mount.sensor.strength:
        beam.last(dwell or mount.sensor.step)
    if said is None:
        return beam
    if said.width is not None:
        beam.is_swept = said.width * _RADIANS / 2 > _SWEPT * beam.half_width
        beam.widen(said.width * _RADIANS / 2)
    if said.range is not None and said.range_window is not None:
        beam.nearest = max(beam.nearest, 1e3 * (said.range - said.range_window / 2))
        beam.farthest = min(beam.farthest, 1e3 * (said.range + said.range_window / 2))
    return beam


def _position(one: Detection, mount: Mount, world: World, time: float) -> Plot:
    """As a radar in the sensor's place would have seen it, whose errors are the same to every side."""
    frame, error = mount.stated_at(time), 1e3 * one.error if one.error else mount.sensor.range_error
    sight = frame.sight(*world.on_earth(one.latitude or 0.0, one.longitude or 0.0, one.altitude), True)
    plot = Plot(mount.sensor, time, sight.range, (sight.azimuth + frame.bow) % math.tau, sight.elevation)
    plot.is_position, plot.has_elevation = True, one.altitude is not None
    plot.range_error, plot.azimuth_error = error, error / length(sight.range, error)
    plot.elevation_error = _HEIGHT_ERRORS * plot.azimuth_error
    return plot


def _direction(one: Detection, beam: Beam, time: float) -> Plot:
    """A plot with no elevation has that of a beam that has one, to within the beam's height."""
    plot = Plot(beam.sensor, time, 1e3 * (one.range or 0.0), (one.azimuth or 0.0) % 360 * _RADIANS)
    plot.has_range = one.range is not None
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
    return plot


def _take_echo(plot: Plot, beam: Beam, snr: float | None) -> None:
    gain = 1.0 if beam.is_swept else lobe_gain(turn(plot.azimuth - beam.azimuth), 0.0, beam.half_width)
    gain *= 1.0 if beam.is_fan else lobe_gain(plot.elevation - beam.elevation, 0.0, beam.half_height)
    plot.unit_echo = beam.echo_at(plot.range) * max(gain, _LEAST_GAIN)
    plot.strength = 0.0 if snr is None else max(10 ** (min(snr, _STRONGEST) / 10), beam.sensor.threshold)


def plots_of(event: Detections, beam: Beam, mount: Mount, world: World) -> list[Plot]:
    sent, plots = event.time, []
    if sent is None:
        sent = max([one.time for one in event.plots if one.time is not None], default=0.0)
    for one in event.plots:
        time = beam.time if one.time is None else beam.time + max(one.time - sent, -_LONGEST_LOOK)
        read = _direction(one, beam, time) if one.latitude is None else _position(one, mount, world, time)
        plot = dated(read, mount, time)
        # Doppler is of use only where its error is known.
        if one.range_rate is not None and beam.sensor.rate_error:
            own, line = plot.frame.velocity, plot.frame.direction(plot.azimuth, plot.elevation)
            plot.has_rate, plot.rate = True, 1e3 * one.range_rate + own.dot(line.x, line.y, line.z)
        if beam.sensor.strength and plot.has_range and not plot.is_position:
            _take_echo(plot, beam, one.snr)
        plot.identity, plot.classes = one.identity, one.classes
        plots.append(plot)
    return plots


def plots_to_show(message: Detections | Measurement, mount: Mount, world: World, now: float) -> list[Plot]:
    """Those that have a place, as if they had been made now."""
    if isinstance(message, Measurement):
        return [] if message.range is None else [dated(named_plot(mount.sensor, message), mount, now)]
    beam = Beam(mount.sensor, now, 0.0, None, mount.frame_at(now))
    return [plot for plot in plots_of(message, beam, mount, world) if plot.has_range]
