"""From a message's bytes to an event in the engine. A bad message is counted and goes no further."""

import gc
import math
import time
import typing

import msgspec
from msgspec import Struct

from beamsched_protocol import Detections, Measurement, Pose, Refused, Reinit, Tick
from beamsched_protocol.errors import RefusalCause
from beamsched_protocol.messages.definition import Message
from beamsched_protocol.messages.envelope import Envelope
from beamsched_protocol.messages.wire import open_message

from ...journal.ledger import is_from_radar, sender_name
from ...journal.notes import Amended
from ..answers import Answers
from ..calibration.biases import Biases
from ..calibration.diagnosis import Diagnosis
from ..calibration.registration import Sighting
from ..config import Config
from ..engine import Engine
from ..host.logs import LimitedLog
from ..reports.explaining import answer_of, plots_of
from ..reports.sensors import SensorHealth
from ..sockets.output import Output
from ..sockets.sources import Source
from .clocks import Clocks
from .deliveries import Deliveries


class Arrival(Struct, gc=False):
    """A message as it came. One from the control socket has no `source`.

    `since` is the earliest that it can have come, by the monotonic clock, and `time` is the host's.
    """

    topic: bytes
    payload: bytes
    since: float
    time: float
    source: Source | None = None
    # Tells one connection from another, where that matters.
    peer: int | None = None


def _sender(arrival: Arrival, envelope: Envelope) -> str:
    if name := sender_name(envelope.source, envelope.session):
        return name
    if arrival.peer is None:
        return "control" if arrival.source is None else "the radar"
    return f"connection {arrival.peer}"


class Messages:
    def __init__(self, config: Config, engine: Engine, output: Output, log: LimitedLog) -> None:
        self.refused = dict.fromkeys(typing.get_args(RefusalCause), 0)
        self.deliveries, self.clocks = Deliveries(engine), Clocks(config, engine, log)
        self.biases, self.diagnosis = Biases(config, engine), Diagnosis(engine)
        self.health = SensorHealth(config, engine)
        self._engine, self._output, self._log = engine, output, log

    def take(self, arrival: Arrival) -> str | None:
        """Apply a message, or raise `Refused`. Among several sensors, returns the one that it came from."""
        envelope, message = open_message(arrival.topic, arrival.payload)
        if envelope.session is not None and not self._is_wanted(arrival, envelope, envelope.session):
            return None
        sender, view, began = _sender(arrival, envelope), self._engine.scheduler.view, time.monotonic()
        sensor = None
        try:
            if isinstance(message, Refused):
                # A copy, since this frame would keep the original and its traceback in a loop.
                raise Refused(str(message), message.cause)
            if isinstance(message, Measurement | Detections | Tick):
                sensor = view.sensor_of(message.sensor)
            answers = self._engine.answers.get(sensor)
            cycle = answers.cycle if answers else 0
            if view.follows_times:
                self.diagnosis.hear(sender, sensor, message, arrival.time)
            self._submit(arrival, sender, envelope.source, sensor, message)
        except Refused as error:
            self.deliveries.note_refused(envelope, arrival.source, error.cause, str(error))
            if sensor is not None:
                self.health.note_refused(sensor)
            raise
        is_passive = self.deliveries.note_applied(envelope, arrival.source)
        self.clocks.note_applied(sender, message, arrival.time)
        if view.follows_times:
            self.diagnosis.note_applied(sender, sensor, message, cycle, is_passive, arrival.time)
        self._tell(message, answers, cycle, is_passive)
        if sensor is not None:
            self.health.note_applied(sensor, message, time.monotonic() - began)
        if view.has_several:
            self._engine.wake()
        return sensor

    def _submit(
        self, arrival: Arrival, sender: str, source: str | None, sensor: str | None, message: Message
    ) -> None:
        if isinstance(message, Pose):
            self._engine.submit(arrival.topic, message, arrival.payload, arrival.time, arrival.since)
        elif is_from_radar(message) or (sensor is not None and isinstance(message, Detections)):
            self._from_radar(arrival, sender, sensor, message)
        else:
            try:
                # A sweep makes many objects, over which the collector would pass again and again.
                gc.disable()
                self._from_others(arrival, sender, source, message)
            finally:
                gc.enable()

    def _tell(self, message: Message, answers: Answers | None, cycle: int, is_passive: bool) -> None:
        """Tell those who watch the radar's answers of a message that came in this `cycle`."""
        if self._output.wants_plots and (plots := plots_of(message, self._engine.scheduler.view)):
            self._output.publish(b"plots", msgspec.msgpack.encode(plots))
        if isinstance(message, Measurement) and self._output.wants_answers:
            self._output.publish(b"answer", msgspec.msgpack.encode(answer_of(message, cycle)))
        if answers is None:
            return
        if isinstance(message, Measurement):
            answers.hear(message, cycle, is_passive)
        elif isinstance(message, Detections):
            answers.hear_detections(message.is_from_spi)
        elif isinstance(message, Tick):
            answers.excuse()

    def count_refusal(self, error: Refused, source: Source) -> None:
        self.refused[error.cause] += 1
        self._log.warning(
            error.cause, "message refused", cause=error.cause, why=str(error), via=source.endpoint
        )

    def _is_wanted(self, arrival: Arrival, envelope: Envelope, session: bytes) -> bool:
        if envelope.seq is not None and not self.deliveries.is_next(session, envelope.seq, arrival.source):
            return False
        if envelope.expires is None or arrival.time <= envelope.expires:
            return True
        self.deliveries.counts["expired_messages"] += 1
        why = f"it expired {arrival.time - envelope.expires:.1f} s before it could be applied"
        self._log.warning("expired", "message refused", cause="expired", why=why)
        self.deliveries.note_refused(envelope, arrival.source, "expired", why)
        return False

    def _from_radar(
        self, arrival: Arrival, sender: str, sensor: str | None, message: Measurement | Detections | Tick
    ) -> None:
        engine, since, answers = self._engine, arrival.since, self._engine.answers.get(sensor)
        if message.time is not None and sensor is None:
            self.clocks.meet_radar(sender, message.time, arrival.time)
        if answers and getattr(message, "cycle", None) == answers.cycle:
            # An answer cannot have come before its question.
            since = max(since, answers.asked_at)
        engine.submit(arrival.topic, message, arrival.payload, arrival.time, since)
        for found in engine.scheduler.view.innovations if engine.scheduler.view.is_at_site(sensor) else ():
            if found.plot is not None:
                seen, (metres, azimuth) = engine.scheduler.view.on_wire(found.time), found.plot
                self.biases.hear_radar(found.target, Sighting(seen, metres / 1e3, math.degrees(azimuth)))
        if message.time is None and engine.scheduler.view.follows_times:
            self.clocks.warn_if_untimed(message)

    def _from_others(self, arrival: Arrival, sender: str, source: str | None, sent: Message) -> None:
        engine, kind, payload, message = self._engine, arrival.topic, arrival.payload, sent
        bias = self.biases.of(source) if isinstance(sent, Reinit | Detections) else None
        # Among several sensors, the scheduler itself follows each sender's clock.
        amendment = (
            None
            if engine.scheduler.view.has_several
            else self.clocks.amendment(sender, sent, arrival.time, bias.time if bias else 0)
        )
        if bias is not None and isinstance(sent, Reinit | Detections):
            amendment = self.biases.added_to(amendment, bias, sent, arrival.time)
        if amendment:
            message = amendment.applied_to(sent)
            kind, payload = b"note", msgspec.msgpack.encode(Amended(arrival.topic, payload, amendment))
        engine.submit(arrival.topic, message, payload, arrival.time, arrival.since, kind)
        self.clocks.counts["outdated_plots"] += len(amendment.outdated) if amendment else 0
        if isinstance(sent, Reinit):
            self.biases.hear_source(source, sent, amendment, arrival.time)
        engine.jobs.start("catch up", engine.catch_up())
