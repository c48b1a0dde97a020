"""Defects of our own. Each costs one message or one track, is logged, and is a fault for a while."""

import math
import time
import traceback
from typing import TYPE_CHECKING, Any, TypeGuard

from beamsched_protocol import Detections, Measurement, Refused
from beamsched_protocol.messages.definition import Message

from .host.logs import LimitedLog

if TYPE_CHECKING:
    from .engine import Engine

_FAULT_SECONDS = 600.0
_MOST_LOGGED_BYTES = 16_384


def is_answer(event: Message) -> TypeGuard[Measurement | Detections]:
    return isinstance(event, Measurement) or (isinstance(event, Detections) and event.is_asked)


class Failures:
    def __init__(self, engine: "Engine", log: Any) -> None:
        self.count, self._engine = 0, engine
        # The targets of the last look whose answer the scheduler failed on, until it takes another answer.
        self.suspects: list[str] = []
        self._log, self._latest, self._at = LimitedLog(log), "", -math.inf

    def note(self, outcome: str, error: Exception, message: bytes = b"", **where: object) -> None:
        """`outcome` says what was lost. The journal has the state, up to the cycle that is logged."""
        self.count += 1
        self._latest, self._at = f"{outcome} ({type(error).__name__})", time.monotonic()
        if message:
            where |= {"message_hex": message[:_MOST_LOGGED_BYTES].hex(), "message_bytes": len(message)}
        trace = "".join(traceback.format_exception(error))
        self._log.error("failure", "internal failure", outcome=outcome, **where, trace=trace)

    def refuse(
        self, error: Exception, kind: bytes, event: Message, payload: bytes, arrived: float
    ) -> Refused:
        """The scheduler has raised in the middle of an event."""
        sensor = self._engine.scheduler.view.sensor_of(getattr(event, "sensor", None))
        answers = self._engine.answers.get(sensor)
        cycle = answers.cycle if answers else None
        self.note("a message was refused", error, payload, topic=kind.decode(), arrived=arrived, cycle=cycle)
        self._engine.fall_back()
        if answers and is_answer(event) and event.cycle in (None, cycle):
            self._move_on(sensor, event.target if isinstance(event, Measurement) else None)
        return Refused(f"the daemon failed on it, with a {type(error).__name__}", "failed")

    def _move_on(self, sensor: str | None, target: str | None) -> None:
        """The radar must not wait on a look whose answer failed, nor be held by a target that is to blame."""
        engine, decision = self._engine, self._engine.scheduler.decisions[sensor]
        before, self.suspects = self.suspects, [target] if target else decision.targets
        self._drop([name for name in self.suspects if name in before])
        if (
            engine.scheduler.decisions[sensor].cycle == decision.cycle
            and engine.scheduler.options.period is None
        ):
            time = decision.looks[0].time if decision.looks else None
            engine.originate(b"tick", {"time": time} if sensor is None else {"periods": 1, "sensor": sensor})

    def end_tracks(self, topic: bytes, payload: bytes) -> None:
        """Those that failed outside an event are dropped by one. A new segment spares recovery the defect."""
        failures, cycle = self._engine.scheduler.take_failures(), self._engine.scheduler.decision.cycle
        for name, error in failures:
            self.note("a track was ended", error, payload, target=name, topic=topic.decode(), cycle=cycle)
        self._drop([name for name, _ in failures])
        self._engine.start_renewal("rotate")

    def _drop(self, names: list[str]) -> None:
        for name in names:
            if name in self._engine.scheduler.view.ids:
                self._engine.originate(b"track", {"target": name, "action": "drop"})

    def faults(self) -> list[str]:
        if time.monotonic() > self._at + _FAULT_SECONDS:
            return []
        return [f"the daemon has met a defect of its own, and {self._latest}: please report it, with the log"]
