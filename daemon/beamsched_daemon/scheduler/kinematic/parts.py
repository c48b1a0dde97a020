"""The sensors, filters and tracker of a kinematic scenario, put together."""

import itertools
from collections.abc import Callable

import numpy as np

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import KinematicTable

from ...filters.classes import Classes
from ...filters.imm import Filter
from ...parameters import AIRCRAFT_SPEED
from ...sensors.network import Network
from ...tracker.departures import Departures
from ...tracker.log import EventLog
from ...tracker.named import NamedPlots
from ...tracker.sharing import Sharing
from ...tracker.table import Table
from ...tracker.track import Track
from ..estimator import Estimator, Ranking
from ..pending import PendingLooks
from ..planning import Planner, Tracking
from ..state import Options
from ..time.continuous import ContinuousTime
from ..time.network import NetworkTime
from ..zones.alerts import Watch
from ..zones.areas import Area
from ..zones.threats import Threats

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
        (_, spi, step), self.network = tables.scenario.radar(), Network(tables.scenario)
        self.speed_error, network = spi.speed_error, self.network
        # For each sensor that is steered.
        self.pending = {
            name: PendingLooks(mount.sensor.delay, mount.sensor.step)
            for name, mount in network.mounts.items()
            if mount.station.steered
        }
        self.models = tables.scenario.models_of(KinematicModel)
        self.filters = self._filters()
        self.areas = [Area(name, zone) for name, zone in (tables.scenario.zones or {}).items()]
        self.threats = {by: Threats(by.classes, self.areas) for by in self.filters.values()}
        self.table = Table(
            _ladder(tables, bool(self.search) * _FIRST_SEARCH_STEPS * step), self.search, EventLog()
        )
        self.time, self.sharing = ContinuousTime(counts, step), None
        if network.is_several:
            self.sharing, self.time = (
                Sharing(network, self.table),
                NetworkTime(counts, network, options.period is not None),
            )
            self.time.on_step = self.sharing.doubt_clock
        self.departures = Departures(options.drop_after_misses or 0)
        lifetime = self.search.lifetime if self.search else None
        self.named = NamedPlots(self.table, self.sharing, counts, self.departures, lifetime)

    def _filters(self) -> dict[str, Filter]:
        """By the name of the model. Under search all share one, whose classes they are."""
        is_blind = any(sensor.blind_speed for sensor in self.network.sensors)
        if self.search is None:
            return {
                name: Filter(Classes({name: one}, AIRCRAFT_SPEED, is_blind))
                for name, one in self.models.items()
            }
        has_sizes = any(sensor.strength for sensor in self.network.sensors)
        return dict.fromkeys(
            self.models, Filter(Classes(self.models, self.search.speed, is_blind), has_sizes)
        )

    def tracking(
        self,
        estimators: dict[str, Estimator],
        ranking: Ranking,
        planners: dict[str, Planner],
        existence: Callable[[Track], float],
    ) -> Tracking:
        """`existence` is the chance that a track is real, as alerts are to take it."""
        watch, log = Watch(self.areas, self.table, self.time, existence), self.table.log
        return Tracking(estimators, ranking, self.time, planners, log, self.departures, self, watch=watch)
