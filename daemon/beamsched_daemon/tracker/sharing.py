"""What sensors learn from the tracks that they share: their offsets, and whether they agree at all."""

import math

import numpy as np
from msgspec import Struct

from beamsched_protocol.places import PLACE_KEYS

from ..parameters import LATELY
from ..sensors.network import Mount, Network, Offsets
from ..sensors.plot import Plot
from ..sensors.sensor import Beam, Sensor
from ..sensors.sight import turn
from .contacts import note_miss, note_plot, other_than
from .realignment import further_offsets
from .registration import Registration
from .table import Table
from .track import Track

# Agreement is judged over about so many expected plots, and from so many on.
_REMEMBERED, _FEWEST = 20.0, 5.0
# Below the first share of those, a large offset is sought, every so many seconds. Below the last it is a
# fault.
_SUSPECT, _SOUGHT_EVERY, _AT_ODDS = 0.7, 4.0, 0.4
# A plot is taken as surely a track's above this chance.
_SURE = 0.9
_SIZE = len(Offsets._fields)


class Agreement(Struct, array_like=True):
    """Of looks by one sensor at a track that another holds: the plots that were expected, and that came.

    They count for whichever of the two comes later in the scenario.
    """

    expected: float = 0.0
    plotted: float = 0.0
    sought_at: float = -math.inf

    @property
    def share(self) -> float | None:
        return self.plotted / self.expected if self.expected >= _FEWEST else None

    def is_below(self, share: float) -> bool:
        return self.expected >= _FEWEST and self.plotted < share * self.expected

    @property
    def is_at_odds(self) -> bool:
        return self.is_below(_AT_ODDS)


class StoredSensor(Struct, array_like=True):
    """`place` has the keys of the scenario under which the rest was learned."""

    place: str
    agreement: Agreement
    offsets: list[float]
    doubts: list[float]
    centre: list[float]
    pull: list[float]
    information: bytes
    shared: int


class StoredSharing(Struct, array_like=True):
    sensors: dict[str, StoredSensor]
    triples: float
    unsolved: float


def holders(track: Track, now: float) -> list[Sensor]:
    """The sensors that have lately had a plot of it."""
    return [contact.sensor for contact in track.contacts if contact.plotted_at > now - LATELY]


def _place_of(mount: Mount) -> str:
    keys = mount.station.keys
    return repr([keys.get(key) for key in (*PLACE_KEYS, "platform", "mount", "stabilised")])


class Sharing:
    def __init__(self, network: Network, table: Table) -> None:
        self._network, self._table, self.registration = network, table, Registration(network)
        self.agreements = [Agreement() for _ in network.sensors]

    def note(
        self, track: Track, beam: Beam, expected: float, detectable: float, plot: Plot | None, chance: float
    ) -> None:
        """The chance of a plot was `detectable` if the track exists, and `expected` if nothing hides it.

        `chance` is that it gave this `plot`.
        """
        sensor, other = beam.sensor, other_than(track.contacts, beam.sensor, beam.time)
        if other is not None and track.is_confirmed and not beam.frame.angle_error:
            agreement = self.agreements[max(sensor.number, other.number)]
            expected = expected if beam.tells_misses else chance
            kept = _REMEMBERED / max(agreement.expected + expected, _REMEMBERED)
            agreement.expected, agreement.plotted = (
                kept * (agreement.expected + expected),
                kept * (agreement.plotted + chance),
            )
        if plot is None:
            note_miss(track.contacts, sensor, beam.time, detectable)
            return
        note_plot(track.contacts, sensor, plot.time)
        if chance > _SURE and track.is_confirmed and plot.has_range and not plot.frame.angle_error:
            self.registration.hear(track, plot)

    def realign(self, sensor: Sensor, now: float) -> list[Track]:
        """Mend a large offset of a sensor that disagrees. Returns the tracks that it had misplaced."""
        agreement = self.agreements[sensor.number]
        if not agreement.is_below(_SUSPECT) or now < agreement.sought_at + _SOUGHT_EVERY:
            return []
        agreement.sought_at, own, held = now, list[Track](), list[Track]()
        sound = [
            one
            for one in self._network.sensors[: sensor.number]
            if not self.agreements[one.number].is_at_odds
        ]
        for track in sorted(filter(None, self._table.tracks), key=lambda track: track.name):
            if (sensors := holders(track, now)) == [sensor]:
                own.append(track)
            elif track.is_confirmed and any(one in sound for one in sensors):
                held.append(track)
        more = further_offsets(
            [one for one in own if one.is_confirmed],
            held,
            now,
            self._network.mounts[sensor.name],
            self._network.reference,
        )
        if more is None:
            return []
        total = Offsets(*np.add(self._network.mounts[sensor.name].offsets, more).tolist())
        self.registration.restart(sensor, total._replace(azimuth=turn(total.azimuth)))
        self.agreements[sensor.number] = Agreement()
        return own

    def doubt_clock(self, sensor: Sensor) -> None:
        """Its clock has stepped, by an amount that is known only roughly."""
        for one in self._network.sensors[1:] if sensor.number == 0 else [sensor]:
            if self.registration.knows(one):
                self.registration.restart(one, self._network.mounts[one.name].offsets)

    def store(self) -> StoredSharing:
        known, stored = self.registration, {}
        for (name, mount), doubts in zip(self._network.mounts.items(), known.doubts(), strict=True):
            number = mount.sensor.number
            own = slice(number * _SIZE, (number + 1) * _SIZE)
            stored[name] = StoredSensor(
                _place_of(mount),
                Agreement(
                    self.agreements[number].expected,
                    self.agreements[number].plotted,
                    self.agreements[number].sought_at,
                ),
                list(mount.offsets),
                doubts,
                known.centre[own].tolist(),
                np.asarray(known.pull)[own].tolist(),
                np.asarray(known.information)[own].astype("<f8").tobytes(),
                known.shared[number],
            )
        return StoredSharing(stored, known.triples, known.unsolved)

    def restore(self, stored: StoredSharing) -> None:
        """What was learned of a sensor holds while it and the reference stand where they stood."""
        mounts, names, known = self._network.mounts, list(stored.sensors), self.registration
        kept = [
            name for name in names if name in mounts and stored.sensors[name].place == _place_of(mounts[name])
        ]
        if not kept or not kept[0] == names[0] == self._network.reference.name:
            return
        old = np.arange(len(names) * _SIZE).reshape(-1, _SIZE)[[names.index(name) for name in kept]].ravel()
        new = (
            np.arange(len(mounts) * _SIZE)
            .reshape(-1, _SIZE)[[mounts[name].sensor.number for name in kept]]
            .ravel()
        )
        of_gone, doubts = np.ravel([one.offsets for one in stored.sensors.values()]), np.array(known.doubts())
        of_gone[old] = 0
        for name in kept:
            one, number = stored.sensors[name], mounts[name].sensor.number
            own, rows = (
                slice(number * _SIZE, (number + 1) * _SIZE),
                np.frombuffer(one.information, "<f8").reshape(_SIZE, -1),
            )
            np.asarray(known.information)[own, new], np.asarray(known.pull)[own] = (
                rows[:, old],
                one.pull - rows @ of_gone,
            )
            np.asarray(known.offsets)[own], known.centre[own], doubts[number] = (
                one.offsets,
                one.centre,
                one.doubts,
            )
            self.agreements[number], known.shared[number] = one.agreement, one.shared
        known.triples, known.unsolved = stored.triples * (kept == list(mounts)), stored.unsolved
        known.apply(doubts)
