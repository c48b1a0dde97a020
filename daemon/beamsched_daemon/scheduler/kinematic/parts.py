"""The sensors, filters and tracker of a kinematic scenario, put together."""

import itertools

import numpy as np

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.earth import Earth
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import KinematicTable

from ...filters.imm import Filter
from ...sensors.sensor import Sensor
from ...tracker.departures import Departures
from ...tracker.log import EventLog
from ...tracker.named import NamedPlots
from ...tracker.table import Table
from ..pending import PendingLooks
from ..state import Options
from ..time.continuous import ContinuousTime

# The tables' ladder of ages is carried on beyond any age that a track can have, in seconds.
_OLDEST = 1e6, 1e15
# Under search, one look changes many tracks, whose young rungs would be drawn for nothing.
_FIRST_SEARCH_STEPS = 8


def _ladder(tables: Tables, youngest: float) -> list[float]:
    ladders = [table.ages for table in tables.indices.values() if isinstance(table, KinematicTable)]
    if len(ladders) < len(tables.indices):
        raise BeamschedError(f"the index {tables.kind!r} does not suit a kinematic model")
    if not all(np.array_equal(ages, ladders[0]) for ages in ladders):
        raise BeamschedError("the tables of the models have different ladders of ages: solve them together")
    ages = ladders[0].tolist()
    further = itertools.takewhile(_OLDEST[0].__gt__, (ages[-1] * 2**k for k in itertools.count(1)))
    return [0.0, *(age for age in (*ages, *further) if age >= youngest), _OLDEST[1]]


class Parts:
    def __init__(self, tables: Tables, options: Options, counts: dict[str, int]) -> None:
        self.tables = tables
        self.search = tables.scenario.search
        stated, spi, step = tables.scenario.radar()
        searches, site = self.search is not None, tables.scenario.site
        self.sensor, self.spi = Sensor(stated, searches), Sensor(stated, searches, spi)
        self.speed_error, self.earth = spi.speed_error, Earth(site) if site else None
        self.time, self.pending = ContinuousTime(counts, step), PendingLooks(stated.delay or 0, step)
        self.models = tables.scenario.models_of(KinematicModel)
        self.filters = {name: Filter(model) for name, model in self.models.items()}
        self.table = Table(
            _ladder(tables, searches * _FIRST_SEARCH_STEPS * step), self.sensor, self.search, EventLog()
        )
        self.departures = Departures(options.drop_after_misses or 0)
        lifetime = self.search.lifetime if self.search else None
        self.named = NamedPlots(self.table, self.sensor, counts, self.departures, lifetime)
