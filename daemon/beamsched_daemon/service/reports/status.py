"""The daemon's account of itself: health, counters and latency."""

import math
import os
import time
from dataclasses import dataclass, field
from typing import Any

from beamsched_protocol.errors import show

from ...kernels import KERNELS
from ..config import Config
from ..duties import Duties
from ..engine import Engine
from ..handlers.messages import Messages
from ..host.pauses import Pauses
from ..reloading import Reloader
from ..sockets.sources import Source
from ..sockets.wiring import Wiring
from .episodes import Episodes
from .history import FaultHistory

_USUAL_SILENCE = 5.0


@dataclass
class Reporter:
    config: Config
    engine: Engine
    wiring: Wiring
    messages: Messages
    duties: Duties
    reloader: Reloader
    pauses: Pauses
    damage: list[str]
    log: Any
    pictures_paused: bool = False
    latest: dict[str, Any] = field(default_factory=dict)
    _started: float = field(default_factory=time.monotonic)
    _rate: float = 0.0
    _episodes: Episodes = field(default_factory=Episodes)
    _history: FaultHistory = field(default_factory=FaultHistory)

    def _source(self, source: Source) -> dict[str, Any]:
        quiet = time.monotonic() - source.heard_at
        return {
            "endpoint": source.endpoint,
            "mode": "connect" if source.connecting else "listen",
            "connected": source.connected if source.connecting else None,
            "messages": source.messages,
            "quiet_seconds": quiet,
            "silent": quiet > (self.config.silence_seconds or _USUAL_SILENCE),
        }

    def _faults(
        self, sources: list[dict[str, Any]], overdue: int, search: dict[str, Any] | None
    ) -> list[str]:
        engine = self.engine
        faults = [
            f"the source {s['endpoint']} is silent" for s in sources if s["silent"] and s["mode"] == "connect"
        ]
        if not faults and self.config.silence_seconds and all(source["silent"] for source in sources):
            faults.append("no input is arriving")
        if radar := engine.answers.get(None):
            if not faults and radar.silent_seconds > (self.config.silence_seconds or math.inf):
                faults.append(f"the radar has answered no look for {radar.silent_seconds:,.0f} s")
            if radar.fault:
                faults.append(f"the radar {radar.fault}")
        if engine.journal.error:
            faults.append(f"the journal is suspended: {engine.journal.error}")
        if self.reloader.error:
            faults.append(f"the last reload failed: {self.reloader.error}")
        if overdue:
            faults.append(f"targets are overdue for a revisit: {overdue:,}")
        if self.pictures_paused:
            faults.append("pictures are paused until a stalled subscriber reads or leaves")
        if search and search["overdue"]:
            faults.append("directions are overdue for a search: raise max_revisit, or add beams")
        # A wrong unit upsets clocks, hits and tracks alike, so it is named alone.
        diagnosis, episodes = self.messages.diagnosis, self._episodes.faults(engine.scheduler.view)
        faults += diagnosis.unit_faults(None) or (
            episodes + self.messages.clocks.faults() + diagnosis.other_faults(None)
        )
        return faults + engine.failures.faults() + self.wiring.faults + self.damage

    def _diagnosed(self, sensor: str) -> list[str]:
        diagnosis, answers = self.messages.diagnosis, self.engine.answers.get(sensor)
        straying = [f"the sensor {show(sensor)} {answers.fault}"] if answers and answers.fault else []
        return straying + (diagnosis.unit_faults(sensor) or diagnosis.other_faults(sensor))

    def status(self) -> dict[str, Any]:
        engine, scheduler, journal = self.engine, self.engine.scheduler, self.engine.journal
        decision, view = scheduler.decision, scheduler.view
        sources = [self._source(source) for source in self.wiring.sources]
        overdue, search = view.overdue, view.search()
        several, faults = self.messages.health.report(self._diagnosed)
        faults += self._faults(sources, overdue, search)
        self._history.note(faults, time.time(), self.log)
        latencies = sorted(engine.latencies)
        return {
            "v": 1,
            "healthy": not faults,
            "faults": faults,
            "fault_history": self._history.report(),
            "pid": os.getpid(),
            "state_id": engine.ledger.state_id,
            "time": time.time(),
            "uptime_seconds": time.monotonic() - self._started,
            "cycle": decision.cycle,
            "cycles_per_second": self._rate,
            "beam": view.in_beams,
            "reason": decision.reason,
            "share_used": sum(engine.looks) / (len(engine.looks) * scheduler.options.beams or 1),
            "targets": len(view.ids),
            "overdue": overdue,
            "tables": {"path": self.config.tables, "index": scheduler.tables.kind, "predict": view.moving},
            "kernels": {"compiled": KERNELS.why_not is None, "why_not": KERNELS.why_not},
            "config": self.config.file,
            "publish": self.config.endpoint("publish"),
            "reload": {"running": self.reloader.is_running, "error": self.reloader.error},
            "journal": {"error": journal.error, "bytes": journal.size, "seconds": journal.keeper.span},
            "latency_seconds": {
                name: latencies[round(share * (len(latencies) - 1))] if latencies else None
                for name, share in (("p50", 0.5), ("p99", 0.99), ("max", 1))
            },
            "pause_seconds": self.pauses.report(),
            "accepted": {topic.decode(): number for topic, number in engine.accepted.items()},
            "refused": dict(self.messages.refused),
            "counters": {
                **view.counters,
                **self.messages.diagnosis.totals,
                **self.duties.counts,
                **self.messages.deliveries.counts,
                **self.messages.clocks.counts,
                "unasked_measurements": sum(answers.unasked for answers in engine.answers.values()),
                "segments_deleted_for_space": journal.keeper.deleted_for_space,
                "unrecorded_messages": journal.unrecorded,
                "denied_peers": self.wiring.authenticator.denied,
                "rebound_sockets": self.wiring.rebound,
                "internal_failures": engine.failures.count,
                "reloads": self.reloader.reloads,
            },
            "sources": sources,
            "senders": {name: dict(sender) for name, sender in self.messages.deliveries.senders.items()},
            "clocks": self.messages.clocks.report(),
            "quality": self.messages.diagnosis.report(),
            "biases": self.messages.biases.report() | self.messages.health.biases(),
            **several,
            **({"search": search | {"shares": engine.shares()}} if search else {}),
        }

    def refresh(self) -> dict[str, Any]:
        """Renew `latest`, which the metrics thread reads, and the rate since the last time."""
        if self.latest:
            seconds = time.monotonic() - self._started - self.latest["uptime_seconds"]
            self._rate = (self.engine.scheduler.decision.cycle - self.latest["cycle"]) / seconds
        self.latest = self.status()
        return self.latest
