"""What the service writes into the journal of its own accord. Fields are only ever added."""

import cmath
import math

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from beamsched_protocol import BeamschedError, Detections, Reinit, Reset, Track
from beamsched_protocol.messages.definition import Count, Message, Number
from beamsched_protocol.messages.envelope import SessionId


class Bias(Struct, frozen=True, gc=False):
    """A source's degrees, km and seconds less the radar's."""

    source: str
    azimuth: Number = 0.0
    range: Number = 0.0
    time: Number = 0.0

    def removed_from(self, reset: Reset) -> Reset:
        """What is not a plot is left for the scheduler to refuse."""
        if (
            reset.range is None
            or reset.azimuth is None
            or not (reset.range >= 0 and -360 <= reset.azimuth <= 720)
        ):
            return reset
        velocity = reset.velocity
        if velocity is not None and len(velocity) == 2:
            turned = complex(*velocity) * cmath.rect(1, math.radians(self.azimuth))
            velocity = [turned.real, turned.imag]
        distance, azimuth = max(reset.range - self.range, 0), (reset.azimuth - self.azimuth) % 360
        return replace(reset, range=distance, azimuth=azimuth, velocity=velocity)


class Amendment(Struct, omit_defaults=True):
    """How a message was changed before the scheduler saw it."""

    # Taken from each of its times, since its sender's clock is this far from the radar's.
    skew: Number = 0.0
    # The targets that keep their state, since a look has seen them after the plot was made.
    outdated: list[str] = []
    # The time of each plot that has none.
    plot_time: Number | None = None
    # Its azimuth and range are taken from each plot. Its time is part of `skew` or `plot_time`.
    bias: Bias | None = None

    def applied_to(self, message: Message) -> Message:
        if isinstance(message, Track):
            return replace(message, time=self._true(message.time))
        if isinstance(message, Detections):
            return self._of_look(message)
        if not isinstance(message, Reinit):
            return message
        resets = dict(message.targets)
        if self.bias is not None and (self.bias.azimuth or self.bias.range):
            resets = {name: self.bias.removed_from(reset) for name, reset in resets.items()}
        for name, reset in resets.items() if self.skew or self.plot_time is not None else ():
            resets[name] = replace(
                reset, time=self.plot_time if reset.time is None else reset.time - self.skew
            )
        for name in self.outdated:
            if name in resets:
                resets[name] = Reset(offset=resets[name].offset)
        return Reinit(resets, self._true(message.time), self._true(message.clock_time))

    def _of_look(self, look: Detections) -> Detections:
        bias = self.bias or Bias("")
        plots = [
            replace(
                plot,
                range=max(plot.range - bias.range, 0),
                azimuth=(plot.azimuth - bias.azimuth) % 360,
                time=self._true(plot.time),
            )
            if plot.range is not None and plot.azimuth is not None
            else plot
            for plot in look.plots
        ]
        beam = look.beam and replace(look.beam, azimuth=(look.beam.azimuth - bias.azimuth) % 360)
        return Detections(plots, self._true(look.time), look.cycle, beam, self._true(look.clock_time))

    def _true(self, time: float | None) -> float | None:
        return None if time is None else time - self.skew


class Amended(Struct, tag="amended"):
    """An input as it arrived, and how it was changed."""

    topic: bytes
    payload: bytes
    amendment: Amendment


class Shifted(Struct, tag="shifted"):
    """The scheduler's `ClockShift`."""

    seconds: Number


class Declined(Struct, tag="declined"):
    """A numbered message was refused. Its number is spent, and its sender must still hear why."""

    source: str | None
    session: SessionId | None
    seq: Count
    cause: str
    why: str


class Alerted(Struct, tag="alerted"):
    """The alerts up to this number have gone out to a subscriber."""

    number: Count


Note = Amended | Shifted | Declined | Alerted
_decode = msgspec.msgpack.Decoder(Note).decode


def read_note(payload: bytes) -> Note:
    try:
        note: Note = _decode(payload)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise BeamschedError(f"a note is not valid: {error}") from None
    return note
