"""The offsets of every source of the SPI's plots: stated or learned, and taken out of its messages."""

import itertools
from typing import Any

from msgspec.structs import replace

from beamsched_protocol import Detections, Reinit

from ...journal.ledger import MOST_SENDERS
from ...journal.notes import Amendment, Bias
from ...scheduler.bounded import remember
from ..config import Config
from ..engine import Engine
from .registration import Registration, Sighting
from .stated import stated_biases

# The name of all senders that give none.
UNNAMED = "spi"
# So many targets of so many sources are compared at a time, and so many of the radar's plots of each are
# kept.
_MOST_TARGETS, _MOST_SOURCES, _MOST_PLOTS = 1024, 8, 6
# A clock that is further off than this is the business of `Clocks`.
_MOST_LEARNED_SECONDS = 10.0


class Biases:
    def __init__(self, config: Config, engine: Engine) -> None:
        self._engine, self._stated, self._learns = engine, stated_biases(config.bias), config.learn_biases
        known = engine.ledger.biases if self._learns else {}
        self._learned = {name: Registration(bias) for name, bias in known.items() if name not in self._stated}
        # The latest raw plots: the radar's by target, and each source's by target.
        self._of_radar: dict[str, list[Sighting]] = {}
        self._of_sources: dict[str, dict[str, list[Sighting]]] = {}

    def of(self, source: str | None) -> Bias | None:
        if self._engine.scheduler.decision.looks is None:
            return None
        if (source := source or UNNAMED) in self._stated:
            return self._stated[source]
        bias = self._learned[source].applied if source in self._learned else Bias(source)
        # One that has gone back to zero is journaled once more, so that a restart knows.
        return None if bias == self._engine.ledger.biases.get(source, bias) == Bias(source) else bias

    def _present(self, arrived: float) -> float:
        """What the radar's clock shows."""
        return min(
            (one.time + max(arrived - one.arrived, 0) for one in self._engine.ledger.radar), default=arrived
        )

    def added_to(
        self, amendment: Amendment | None, bias: Bias, message: Reinit | Detections, arrived: float
    ) -> Amendment:
        """`amendment` is what the sender's clock needs once the bias in time has been taken out."""
        plot_time = self._present(arrived) - bias.time if bias.time and message.time is None else None
        amendment = amendment or Amendment()
        return replace(amendment, skew=amendment.skew + bias.time, plot_time=plot_time, bias=bias)

    def hear_radar(self, name: str, sighting: Sighting) -> None:
        if self._of_sources:
            remember(
                self._of_radar,
                name,
                [*self._of_radar.get(name, ())[1 - _MOST_PLOTS :], sighting],
                _MOST_TARGETS,
            )

    def hear_source(
        self, source: str | None, sent: Reinit, amendment: Amendment | None, arrived: float
    ) -> None:
        source, scheduler = source or UNNAMED, self._engine.scheduler
        if amendment and amendment.bias:
            remember(self._engine.ledger.biases, source, amendment.bias, MOST_SENDERS)
        plots = [
            (name, one)
            for name, one in itertools.islice(sent.targets.items(), _MOST_TARGETS)
            if one.range is not None
        ]
        if not self._learns or source in self._stated or scheduler.decision.looks is None or not plots:
            return
        registration = remember(
            self._learned, source, self._learned.get(source) or Registration(Bias(source)), MOST_SENDERS
        )
        latest = remember(self._of_sources, source, self._of_sources.get(source, {}), _MOST_SOURCES)
        skew = amendment.skew - registration.applied.time if amendment else 0.0
        skew, (sensor, spi, _) = skew * (abs(skew) > _MOST_LEARNED_SECONDS), scheduler.tables.scenario.radar()
        for name, plot in plots:
            time = sent.time if plot.time is None else plot.time
            after = Sighting(
                self._present(arrived) if time is None else time - skew, plot.range or 0, plot.azimuth or 0
            )
            earlier = latest.get(name, [])
            remember(latest, name, [*earlier[-2:], after], _MOST_TARGETS)
            # The line before the last is used, since the radar's plots of the last may still be on their way.
            if len(earlier) < 2:
                continue
            first, second = earlier[-2:]
            for seen in self._of_radar.get(scheduler.view.id_of(name) or name, ()):
                if first.time <= seen.time + registration.estimate.time < second.time:
                    registration.pair(seen, first, second, sensor, spi)
        registration.solve(sensor)

    def report(self) -> dict[str, dict[str, Any]]:
        found = {name: (one.estimate, one.pairs) for name, one in self._learned.items()}
        return {
            name: {
                "azimuth": bias.azimuth,
                "range": bias.range,
                "time": bias.time,
                "pairs": pairs,
                "stated": name in self._stated,
            }
            for name, (bias, pairs) in (
                found | {name: (bias, 0) for name, bias in self._stated.items()}
            ).items()
        }
