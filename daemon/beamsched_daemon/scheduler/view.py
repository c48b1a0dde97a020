"""What the service and the tools may know of a scheduler. Nothing here changes it."""

import itertools
from collections.abc import Iterable, Iterator, KeysView
from operator import attrgetter
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from beamsched_protocol import Alert, Decision, Detections, Measurement

from ..sensors.messages import plots_to_show
from ..tracker.log import Innovation
from .cycle import Cycle
from .estimator import NEVER, Description, Target
from .standing import Standing, standing_of


class Row(Struct, gc=False, omit_defaults=True):
    """One target in a report. `age`, in cycles, and `seconds` count from its last look, if any.

    Only a kinematic target has the fields from `east` to `covariance`. `misses` counts those in a row.
    """

    target: str
    model: str
    belief: list[float]
    position: float
    index: float
    offset: float
    last_look: int | None
    age: int | None
    seconds: float | None
    due: int | None
    east: float | None = None
    north: float | None = None
    velocity: list[float] | None = None
    time: float | None = None
    error: float | None = None
    height: float | None = None
    covariance: list[float] | None = None
    misses: int = 0
    existence: float | None = None
    confirmed: bool | None = None
    alias: str | None = None
    identity: str | None = None
    lost: bool | None = None
    weight: float | None = None
    revisit: float | None = None
    climb: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    last_plot: float | None = None
    tentative: bool | None = None
    sensors: list[str] | None = None
    classes: dict[str, float] | None = None
    rcs: float | None = None
    hovering: float | None = None

    def rank(self) -> tuple[float, int, str]:
        return self.index, NEVER if self.last_look is None else self.last_look, self.target


class View:
    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle
        # Whether targets move while nobody looks at them, and whether the times in messages move them.
        self.moving, self.follows_times = cycle.time.moving, cycle.time.follows_times
        self.searches, self.has_several = cycle.searcher is not None, cycle.network is not None
        self.stalled = cycle.stalled

    @property
    def ids(self) -> KeysView[str]:
        return self._cycle.targets.keys()

    def has_answered(self, name: str, cycle: int) -> bool:
        """Whether the look of this cycle needs no answer: the target gave this or a later one, or is gone."""
        target = self._cycle.targets.get(name)
        return target is None or target.answered >= cycle

    def seen_after(self, name: str, time: float | None, host_time: float | None) -> bool:
        """Whether the last look saw this target later than a moment, on the radar's clock or the host's."""
        target = self._cycle.targets.get(name)
        if target is None or target.looked_at is None or target.misses:
            return False
        if time is not None and target.look_time is not None:
            return target.look_time > time
        return host_time is not None and target.looked_at > host_time

    def is_silent(self, name: str, since: float) -> bool:
        target = self._cycle.targets.get(name)
        return target is not None and target.heard_at < since

    @property
    def in_beams(self) -> list[str]:
        """The targets of every open decision."""
        return [name for turn in self._cycle.turns.values() for name in turn.decision.targets]

    @property
    def decision_number(self) -> int:
        """That of the last decision, counted over all sensors."""
        return self._cycle.number

    def sensor_of(self, named: str | None) -> str | None:
        """The sensor of a message with this name, or None if there is only one. Raises `Refused`."""
        return self._cycle.network.mount(named).sensor.name if self._cycle.network else None

    def is_at_site(self, sensor: str | None) -> bool:
        """Whether it is the reference and measures from the site, as the SPI does."""
        if (network := self._cycle.network) is None:
            return True
        station = network.mount(sensor).station
        return sensor == network.reference.name and not (station.place or station.platform)

    def open_decision(self, named: str | None) -> Decision:
        """That of this sensor if it is steered, and otherwise of the first that is."""
        turn = self._cycle.turns[self.sensor_of(named)]
        return (turn if turn.is_steered else self._cycle.lead).decision

    def is_partly_answered(self, sensor: str | None) -> bool:
        cycle, turn = self._cycle, self._cycle.turns[sensor]
        if cycle.searcher:
            unanswered = turn.planner.pending.unanswered.get(turn.decision.cycle, ())
            return 0 < len(unanswered) < len(turn.decision.looks or ())
        return (
            0 < len(turn.awaited) < len(turn.decision.targets)
            if cycle.network
            else bool(cycle.measured and turn.awaited)
        )

    @property
    def resting(self) -> bool:
        return self._cycle.lead.resting

    def id_of(self, name: str) -> str | None:
        """That of the target which goes by this name, as its own or as the SPI's."""
        target = self._cycle.known(name)
        return None if target is None else target.id

    @property
    def innovations(self) -> list[Innovation]:
        return self._cycle.log.innovations

    @property
    def failures(self) -> list[tuple[str, Exception]]:
        return self._cycle.log.failures

    @property
    def claims(self) -> list[tuple[str, int, float]]:
        return self._cycle.log.claims

    @property
    def now(self) -> float:
        return self._cycle.time.now

    def on_wire(self, moment: float) -> float:
        """The senders' time at a moment of kinematic targets."""
        parts = self._cycle.parts
        return parts.time.on_wire(moment) if parts else moment + (self._cycle.time.clock.origin or 0)

    def search(self) -> dict[str, Any] | None:
        """What search has learned, and how it stands."""
        if (cycle := self._cycle).searcher is None:
            return None
        planners = [turn.planner for turn in cycle.turns.values()]
        in_flight = sum(len(planner.pending.in_flight(self.now)) for planner in planners)
        return cycle.searcher.report() | {"in_flight": in_flight, "prices": cycle.lead.planner.report()}

    def maps(self, sensor: str | None = None) -> dict[str, Any] | None:
        """With search: where a radar's false plots are dense, and where unseen targets may be."""
        if (searcher := self._cycle.searcher) is None:
            return None
        mount = searcher.network.lead if sensor is None else searcher.network.mount(sensor)
        maps = searcher.maps.radars.get(mount.sensor.name)
        return maps.shades(self.now) if maps else None

    def standing(self) -> Standing | None:
        """Among several sensors: what the picture says of each, and of each platform."""
        return standing_of(self._cycle)

    def places(self, message: Detections | Measurement) -> list[tuple[float, float]]:
        """The metres east and north of the plots in a message that has just been applied."""
        if (parts := self._cycle.parts) is None:
            return []
        plots = plots_to_show(message, parts.network.mount(message.sensor), parts.network.world, self.now)
        return [(place.east, place.north) for place in (plot.at_height(0.0) for plot in plots)]

    @property
    def counters(self) -> dict[str, int]:
        return self._cycle.counts.copy()

    @property
    def overdue(self) -> int:
        """How many targets will be past their `max_revisit` in the next cycle."""
        return self._cycle.roster.revisits.overdue(self._cycle.number + 1)

    def silent_since(self, time: float) -> list[str]:
        """The targets that nothing has reported since this time on the host's clock."""
        return [target.id for target in self._cycle.targets.values() if target.heard_at < time]

    def described(self, names: Iterable[str]) -> Iterator[tuple[Target, Description]]:
        """Unknown ids are left out."""
        cycle = self._cycle
        targets = [cycle.targets[name] for name in names if name in cycle.targets]
        cycle.roster.ranking.renew(targets, cycle.time.now)
        for estimator, alike in itertools.groupby(targets, attrgetter("estimator")):
            yield from zip(some := list(alike), estimator.describe(some, cycle.time.now), strict=True)

    def rows(self, names: Iterable[str], host_time: float) -> Iterator[Row]:
        for target, (estimate, covariance) in self.described(names):
            look = None if target.answered == NEVER else target.answered
            fields = asdict(estimate) | target.estimator.labels(target.state)
            fields["model"] = estimate.model or target.estimator.name
            yield Row(
                **fields,
                offset=target.offset,
                last_look=look,
                age=None if look is None else self._cycle.number - look,
                seconds=None if target.looked_at is None else max(host_time - target.looked_at, 0),
                due=None if target.max_revisit is None else target.visited + target.max_revisit,
                covariance=covariance,
                misses=target.misses,
                weight=None if target.weight == 1 else target.weight,
                revisit=target.revisit,
            )

    @property
    def open_alerts(self) -> list[Alert] | None:
        """None if there is no zone."""
        cycle = self._cycle
        return cycle.watch.open if cycle.watch and cycle.parts and cycle.parts.areas else None

    @property
    def alert_count(self) -> int:
        return self._cycle.watch.state.count if self._cycle.watch else 0

    def alerts_after(self, number: int) -> list[Alert]:
        return self._cycle.watch.after(number) if self._cycle.watch else []

    def reasons(self, name: str) -> dict[str, dict[str, float]]:
        target = self._cycle.targets[name]
        return target.estimator.reasons(target.state)

    def terms(self, name: str) -> dict[str, float]:
        return self._cycle.roster.ranking.terms(self._cycle.targets[name], self._cycle.time.now)
