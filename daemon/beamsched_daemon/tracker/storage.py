"""A track as journals store it. Fields are only ever added."""

import struct
from array import array
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct

from beamsched_protocol import BeamschedError
from beamsched_protocol.messages.definition import Count

from ..filters.cross_section import CrossSection
from ..filters.gaussian import Gaussian, axis, merged
from ..filters.imm import Filter, spread_over
from ..filters.loft import Loft
from ..filters.posterior import Posterior
from ..parameters import PULLS_BEGIN, PULLS_END
from ..sensors.frame import Frame, vector
from ..sensors.network import Network
from ..sensors.plot import Plot
from .contacts import contact_of
from .labels import Evidence
from .late_plots import Checkpoint, PlotBuffer
from .missed_beam import MissedBeam
from .registration import Fix
from .track import Track

_MODE = struct.Struct("<15d")
_Finite = Annotated[float, Meta(ge=-1e200, le=1e200)]
_Four = tuple[_Finite, _Finite, _Finite, _Finite]
_FRAMED = struct.Struct("<16d3?")


class _Plot(Struct, array_like=True, gc=False, omit_defaults=True):
    """Among several sensors it is `framed`: it has its own frame, its errors, and what kind of plot it is."""

    time: _Finite
    range: _Finite
    azimuth: _Finite
    elevation: _Finite | None
    is_from_spi: bool
    framed: bytes = b""


class _Posterior(Struct, array_like=True, gc=False):
    """`plane` and `vertical` have each mode's numbers. Rules before version 5 wrote the other fields."""

    time: _Finite
    east: float = 0.0
    north: float = 0.0
    moments: bytes = b""
    height: list[Any] | None = None
    plane: bytes = b""
    vertical: bytes = b""
    loft: tuple[_Four, _Four] | None = None
    size: tuple[_Finite, bytes, bool] | None = None


class _Buffer(Struct, array_like=True, gc=False):
    latest: _Posterior
    checkpoints: list[tuple[_Posterior, list[_Plot]]]
    suspects: list[_Plot]
    first: _Plot
    spent: list[_Plot] = []


class _Track(Struct, array_like=True, gc=False):
    prior: list[_Finite]
    buffer: _Buffer | None = None
    # Rules before version 5 kept a track's unanswered looks here.
    unused: Any = None
    misses: list[MissedBeam] = []
    failures: Count = 0
    after_misses: _Posterior | None = None
    existence: float = 1.0
    is_confirmed: bool = True
    is_found: bool = False
    plotted_at: _Finite | None = None
    plots: Count = 0
    novelty: float | None = None
    identity: str | None = None
    alias: str | None = None
    is_lost: bool = False
    unmet: Count = 0
    # Each begins with the name of its sensor.
    contacts: list[tuple[str, float, float, float]] = []
    fixes: list[tuple[str, list[_Finite]]] = []
    evidence: Evidence | None = None
    camera_misses: Count = 0


_PLAIN = ["misses", "failures", "is_confirmed", "is_found", "plots", "novelty"]
_PLAIN += ["identity", "alias", "is_lost", "unmet", "camera_misses"]
# A caller in Python may have given NumPy's numbers.
_encode = msgspec.msgpack.Encoder(enc_hook=lambda number: number.tolist()).encode
_decode = msgspec.msgpack.Decoder(_Track).decode


def _packed(posterior: Posterior) -> _Posterior:
    plane, vertical = (
        b"".join([_MODE.pack(*g.numbers()) for g in modes]) for modes in (posterior.plane, posterior.vertical)
    )
    loft = None if posterior.loft is None else posterior.loft.numbers()
    stored = _Posterior(posterior.time, plane=plane, vertical=vertical, loft=loft)
    if (size := posterior.size) is not None and size is not size.sizes.unknown:
        stored.size = size.time, np.asarray(size.chances, "<f8").tobytes(), size.is_measured
    return stored


def _framed(p: Plot) -> bytes:
    frame = [
        x for one in (p.frame.origin, p.frame.right, p.frame.forward, p.frame.upward) for x in one.numbers()
    ]
    errors = p.range_error, p.azimuth_error, p.elevation_error
    return _FRAMED.pack(*frame, p.elevation, *errors, p.has_range, p.is_position, p.has_elevation)


def _from_moments(old: _Posterior) -> Posterior:
    """Each mode had the distinct entries of E[s s'], for s = (1, x, y, u, v) about `east` and `north`."""
    plane, vertical = [], []
    for weight, *moments in _MODE.iter_unpack(old.moments):
        mean, second = np.split(np.divide(moments, weight or 1), [4])
        covariance = second - np.outer(mean, mean)[np.triu_indices(4)]
        mean[:2] += old.east, old.north
        plane.append(Gaussian.of((weight, *mean.tolist(), *covariance.tolist())))
    if old.height is not None:
        whole = old.height[:5]
        pulling, parts = old.height[5:] or (PULLS_BEGIN / (PULLS_BEGIN + PULLS_END), None)
        for weight, (x, u, xx, xu, uu) in zip((1 - pulling, pulling), parts or (whole, whole), strict=True):
            vertical.append(
                Gaussian.of((weight, x, 0.0, u, 0.0, xx, 0.0, xu, 0.0, 0.0, 0.0, 0.0, uu, 0.0, 0.0))
            )
    return Posterior(old.time, plane, vertical)


class Storage:
    """For the tracks of one model."""

    def __init__(self, by: Filter, network: Network) -> None:
        self._filter, self._network = by, network

    def _listed(self, plots: list[Plot]) -> list[_Plot]:
        spi, is_several = self._network.spi, self._network.is_several
        return [
            _Plot(
                p.time,
                p.range,
                p.azimuth,
                p.elevation if p.has_elevation else None,
                p.sensor is spi,
                _framed(p) if is_several else b"",
            )
            for p in plots
        ]

    def store(self, track: Track) -> bytes:
        stored = _Track(
            track.prior, existence=track.existence, **{name: getattr(track, name) for name in _PLAIN}
        )
        stored.evidence = track.evidence
        stored.contacts = [(c.sensor.name, c.plotted_at, c.looked_at, c.visible) for c in track.contacts]
        stored.fixes = [(fix.sensor.name, fix.numbers()) for fix in track.fixes]
        if track.is_located:
            buffer, stored.plotted_at = track.buffer, track.plotted_at
            checkpoints = [(_packed(one.start), self._listed(one.plots)) for one in buffer.checkpoints]
            suspects, (first,), spent = map(self._listed, (buffer.suspects, [buffer.first], buffer.spent))
            stored.buffer = _Buffer(_packed(buffer.latest), checkpoints, suspects, first, spent)
            stored.after_misses = None if track.posterior is buffer.latest else _packed(track.posterior)
        return _encode(stored)

    def _plots(self, stored: list[_Plot]) -> list[Plot]:
        """One that is framed needs nothing more of its sensor, which may have gone."""
        spi, radar, plots = self._network.spi, self._network.lead.sensor, []
        for one in stored:
            plots.append(
                plot := Plot(
                    spi if one.is_from_spi or one.framed else radar,
                    one.time,
                    one.range,
                    one.azimuth,
                    one.elevation,
                    spi.frame,
                )
            )
            if one.framed:
                (
                    *frame,
                    plot.elevation,
                    plot.range_error,
                    plot.azimuth_error,
                    plot.elevation_error,
                    plot.has_range,
                    plot.is_position,
                    plot.has_elevation,
                ) = _FRAMED.unpack(one.framed)
                plot.frame = Frame(*[vector(*frame[at : at + 3]) for at in range(0, len(frame), 3)])
        return plots

    def _posterior(self, stored: _Posterior, prior: list[float] | None) -> Posterior:
        plane, vertical = (
            [Gaussian.of(one) for one in _MODE.iter_unpack(modes)]
            for modes in (stored.plane, stored.vertical)
        )
        loft = Loft(*stored.loft[0], axis(*stored.loft[1])) if stored.loft else None
        found = Posterior(stored.time, plane, vertical, loft) if plane else _from_moments(stored)
        if prior is not None:
            found = Posterior(found.time, spread_over(merged(found.plane), prior), found.vertical, found.loft)
        if (sizes := self._filter.sizes) is not None:
            found.size = sizes.unknown
            if stored.size is not None:
                time, chances, is_measured = stored.size
                found.size = CrossSection(sizes, time, array("d", np.frombuffer(chances, "<f8")), is_measured)
        if len(found.plane) != len(self._filter.prior) or len(found.vertical) not in (0, 2):
            raise ValueError
        found.check()
        return found

    def _load_contacts(self, track: Track, stored: _Track) -> None:
        """Those of a sensor that has gone are left behind."""
        mounts = self._network.mounts
        for name, *numbers in stored.contacts:
            if name in mounts:
                contact = contact_of(track.contacts, mounts[name].sensor)
                contact.plotted_at, contact.looked_at, contact.visible = numbers
        track.fixes = [Fix(mounts[name].sensor, numbers) for name, numbers in stored.fixes if name in mounts]

    def load(self, packed: bytes, prior: list[float] | None = None) -> Track:
        """Under other modes it keeps its position and velocity, of which each takes its share in `prior`."""
        try:
            stored, size = _decode(packed), len(self._filter.prior)
        except (msgspec.DecodeError, ValueError, RecursionError):
            raise BeamschedError("the model is kinematic in the tables, but the state is not") from None
        if len(stored.prior) != size and prior is None:
            raise BeamschedError(
                f"the model has {size} modes in the tables, but the state has {len(stored.prior)}"
            )
        track = Track(self._filter, prior or stored.prior)
        if track.evidence and stored.evidence and prior is None:
            track.evidence = stored.evidence
        if track.evidence and stored.buffer is None:
            track.chances = [sum(track.prior[one.first : one.end]) for one in self._filter.classes.blocks]
        try:
            if (kept := stored.buffer) is not None:
                buffer = PlotBuffer(self._posterior(kept.latest, prior), *self._plots([kept.first]))
                buffer.checkpoints = [
                    Checkpoint(self._posterior(start, prior), self._plots(some))
                    for start, some in kept.checkpoints
                ]
                buffer.suspects, buffer.spent = self._plots(kept.suspects), self._plots(kept.spent)
                track.adopt(buffer)
                later = stored.after_misses and self._posterior(stored.after_misses, prior)
                track.settle(later or buffer.latest, stored.existence)
                track.plotted_at = buffer.latest.time if stored.plotted_at is None else stored.plotted_at
            self._load_contacts(track, stored)
        except (ValueError, TypeError, IndexError, ArithmeticError, struct.error):
            raise BeamschedError("its moments are not sound") from None
        for name in _PLAIN:
            setattr(track, name, getattr(stored, name))
        return track
