"""The tracker as the rules of the cycle see it: from messages to plots, and from tracks to rows."""

import math
from typing import Any

from beamsched_protocol import BeamschedError, Measurement, Refused, Reset, Update
from beamsched_protocol.scenario.reading import check_class

from ...filters.cross_section import CrossSection
from ...filters.posterior import Estimate
from ...parameters import LOST_BEARINGS
from ...sensors.messages import check_velocity, dated, named_plot
from ...sensors.network import Mount
from ...sensors.plot import Plot
from ...sensors.sensor import Beam
from ...tracker.identification import reasons, state_class
from ...tracker.management import Management
from ...tracker.sharing import holders
from ...tracker.storage import Storage
from ...tracker.track import Track
from ..estimator import Description, Estimator, Target
from ..time.clock import Moment
from .parts import Parts

# An answer that is so many seconds from its look was not made where that aimed.
_LONGEST_LAG = 60.0
# As an operator's word, this takes back an earlier one, unless a class has that name.
_UNKNOWN = "unknown"


class TrackEstimator(Estimator):
    """For the tracks of one model. Under search they have a `management`."""

    adopts = True

    def __init__(self, name: str, parts: Parts, management: Management | None) -> None:
        super().__init__(name, parts.models[name], parts.tables.indices[name])
        self.filter, self._parts, self._management = parts.filters[name], parts, management
        self._storage, classes = Storage(self.filter, parts.network), self.filter.classes
        self._block = classes.blocks[classes.names.index(name)]
        self.meaning = [(one.name * classes.is_several, one.model.meaning, one.end) for one in classes.blocks]

    def initial(self, belief: list[float] | None = None) -> Track:
        if belief is not None and len(belief) != self.size:
            raise Refused(
                f"belief has {len(belief)} entries, and {self.name!r} has {self.size} modes", "invalid"
            )
        prior, block = list(self.filter.prior), self._block
        if belief is not None:
            share = self.filter.classes.shares[self.filter.classes.blocks.index(block)]
            prior[block.first : block.last] = [share * chance for chance in belief]
        return Track(self.filter, prior)

    def check_class(self, model: str | None) -> None:
        classes = self.filter.classes
        if classes.is_several and model not in (None, _UNKNOWN):
            check_class(model, classes.names, "model")

    def state_class(self, state: Track, model: str | None) -> None:
        names = self.filter.classes.names
        if model is not None and len(names) > 1:
            state_class(state, names.index(model) if model in names else None)

    def _prior_of(self, old: Track) -> list[float]:
        """Under other modes, each class that is still there keeps its chance. A new one gets its share."""
        classes, before = self.filter.classes, dict(zip(old.filter.classes.names, old.chances, strict=True))
        if len(before) == 1 or not any(before.get(name) for name in classes.names):
            return classes.prior
        is_stated = 0 in before.values()
        chances = [
            before.get(name, 0 if is_stated else share)
            for name, share in zip(classes.names, classes.shares, strict=True)
        ]
        return classes.prior_for([chance / sum(chances) for chance in chances])

    def is_located(self, state: Track) -> bool:
        return state.is_located

    def inherit(self, target: Target) -> Track | None:
        """Nothing but search would ever end a tentative track."""
        if not isinstance(target.state, Track):
            raise BeamschedError("the model is kinematic in the tables, but the state is not")
        prior = None if target.estimator.meaning == self.meaning else self._prior_of(target.state)
        track = self._storage.load(target.estimator.store(target.state), prior)
        if self._management is None and not track.failures:
            track.existence = 1.0
        return track if track.is_confirmed or self._management else None

    def lost_since(self, state: Track) -> Moment | None:
        return state.plotted_at if state.is_lost else None

    def end(self, target: Target, reason: str) -> str | None:
        track: Track = target.state
        if self._management:
            self._management.end(track, reason)
        return track.alias if self._management and track.is_found else target.id

    def labels(self, state: Track) -> dict[str, Any]:
        last_plot = self._parts.time.on_wire(state.plotted_at) if state.is_located else None
        found: dict[str, Any] = {"last_plot": last_plot}
        if self._parts.network.is_several:
            sensors = sorted(holders(state, self._parts.time.now), key=lambda sensor: sensor.number)
            found["sensors"] = [sensor.name for sensor in sensors]
        if self._management is None:
            return found | {"existence": state.existence, "lost": state.is_lost}
        return found | {"alias": state.alias, "identity": state.identity, "tentative": not state.is_confirmed}

    def _not_markov(self, field: str) -> Refused:
        return Refused(
            f"{field} is for Markov models, and {self.name!r} is kinematic: send range and azimuth", "invalid"
        )

    def read_measurement(self, measurement: Measurement) -> tuple[Mount, Plot | None]:
        """Its sensor, and its plot unless it is a miss."""
        if measurement.symbol is not None or measurement.likelihood is not None:
            raise self._not_markov("likelihood" if measurement.symbol is None else "symbol")
        (mount := self._parts.network.mount(measurement.sensor)).check_placed()
        return mount, None if measurement.missed else named_plot(mount.sensor, measurement)

    def update(self, target: Target, evidence: tuple[Mount, Plot | None], at: Moment, cycle: int) -> bool:
        """Under search a named miss says nothing of the place, since it leaves out the look's other plots."""
        (mount, plot), parts, target.state.name = evidence, self._parts, target.id
        frame, pending = mount.frame_at(at), parts.pending.get(mount.sensor.name)
        if parts.network.is_several and (parts.time.has_jumped or frame.angle_error > LOST_BEARINGS):
            return False
        look = pending.of_target(cycle, target.id) if pending and self._management is None else None
        if is_aimed := look is not None and abs(lag := at - look.time) < _LONGEST_LAG:
            assert look is not None
            elevation = None if look.elevation is None else look.elevation + look.elevation_rate * lag
            beam = Beam(
                mount.sensor, at, look.azimuth + look.azimuth_rate * lag - frame.bow, elevation, frame
            )
            # Overhead, a beam is more degrees of azimuth wide.
            beam.widen(min(beam.half_width / max(abs(math.cos(beam.elevation)), 1e-9), math.pi))
        else:
            (beam := Beam(mount.sensor, at, 0.0, None, frame)).widen(math.pi)
        return parts.named.answer(target.state, plot and dated(plot, mount, at), beam, is_aimed)

    def read_reset(self, reset: Reset, target: Target | None) -> tuple[Plot, Reset] | None:
        if reset.belief is not None or reset.state is not None:
            raise self._not_markov("state" if reset.belief is None else "belief")
        if reset.range is None and (reset.azimuth, reset.elevation, reset.velocity) == (None, None, None):
            return None
        if reset.velocity is not None:
            check_velocity(reset.velocity)
        if reset.time is not None and not math.isfinite(reset.time):
            raise Refused("time must be a finite number of seconds")
        return named_plot(self._parts.network.spi, reset), reset

    def reset(self, targets: list[Target], stated: list[tuple[Plot, Reset]], now: Moment) -> None:
        of_plot = self._parts.time.of_plot
        report = self._parts.named.report
        speed_error = self._parts.speed_error
        for target, (plot, reset) in zip(targets, stated, strict=True):
            plot.time, target.state.name = of_plot(reset.time), target.id
            report(target.state, plot, reset.velocity, speed_error)

    def redate(self, target: Target, false: Moment, true: Moment) -> bool:
        track: Track = target.state
        if not track.is_located or track.posterior.time <= true:
            return False
        existence = 1.0 if self._management is None else track.existence
        track.buffer.forget_after(true, self.filter)
        track.adopt(track.buffer)
        track.existence = existence
        return True

    def describe(self, targets: list[Target], now: Moment) -> list[Description]:
        return [self._described(target, now) for target in targets]

    def _described(self, target: Target, now: Moment) -> Description:
        """In the units of the wire."""
        track, parts, management = target.state, self._parts, self._management
        if not track.is_located:
            sure: dict[str, Any] = {"existence": 1.0, "confirmed": True} if management else {}
            belief, of_class = self._of_class(track.prior, None)
            return Update(target.id, belief, target.index, 0.0, **sure, **of_class), None
        predicted = self.filter.predict(track.posterior, now)
        estimate, more = Estimate(predicted), dict[str, Any]()
        g, up = estimate.plane, estimate.height.x if estimate.has_height else None
        if up is not None:
            more |= {"height": up / 1e3, "climb": estimate.height.u}
        if (earth := parts.network.world.earth) is not None:
            guess = up if predicted.loft is None else estimate.height.x
            more["latitude"], more["longitude"], altitude = earth.position(g.x, g.y, guess)
            more["altitude"] = None if up is None else altitude
        if management is not None:
            more["existence"] = management.existence(track, now)
            more["confirmed"] = management.is_shown(track, estimate, now)
        belief, of_class = self._of_class(
            [mode.weight / g.weight for mode in predicted.plane], predicted.size
        )
        distance = estimate.sight(parts.network.reference.frame).range
        place, time = (distance / 1e3, g.x / 1e3, g.y / 1e3), parts.time.on_wire(now)
        error = estimate.error / 1e3
        more |= of_class
        update = Update(target.id, belief, target.index, *place, [g.u, g.v], time, error, **more)
        return update, [g.xx / 1e6, g.xy / 1e6, g.yy / 1e6]

    def _of_class(
        self, weights: list[float], size: CrossSection | None
    ) -> tuple[list[float], dict[str, Any]]:
        """From the weights of all modes: the belief over the likeliest class's, and a row's other fields."""
        classes = self.filter.classes
        fields: dict[str, Any] = {"rcs": size.mean} if size is not None and size.is_measured else {}
        if not (classes.is_several or classes.hovers):
            return list(weights), fields
        chances = [sum(weights[block.first : block.end]) for block in classes.blocks]
        block = classes.blocks[chances.index(max(chances))]
        if classes.is_several:
            fields |= {"model": block.name, "classes": dict(zip(classes.names, chances, strict=True))}
        if classes.hovers:
            fields["hovering"] = sum([weights[one.last] for one in classes.blocks if one.hover])
        own = weights[block.first : block.last]
        total = sum(own)
        return [weight / total if total else 1 / len(own) for weight in own], fields

    def reasons(self, state: Track) -> dict[str, dict[str, float]]:
        names = self.filter.classes.names
        return {source: dict(zip(names, some, strict=True)) for source, some in reasons(state).items()}

    def store(self, state: Track) -> bytes:
        return self._storage.store(state)

    def load(self, stored: bytes) -> Track:
        return self._storage.load(stored)


def estimators(parts: Parts, management: Management | None) -> dict[str, Estimator]:
    return {name: TrackEstimator(name, parts, management) for name in parts.models}
