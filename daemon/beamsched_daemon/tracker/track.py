"""The state of a kinematic target. Journals store it, so fields are only ever added."""

import math

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from beamsched_protocol import BeamschedError, Look

from ..filters.motion import MOMENTS
from ..filters.posterior import Fix
from ..scheduler.kinematic.reacquisition import Miss
from .late_plots import History, Leg

# Far beyond any that the filter makes, and small enough that a product of several is finite.
_LARGEST_MOMENT = 1e60


class Aim(Struct, frozen=True, array_like=True, gc=False):
    """Where a decision pointed the beam, in seconds and radians."""

    time: float
    azimuth: float
    azimuth_rate: float
    elevation: float | None
    elevation_rate: float

    @classmethod
    def of(cls, look: Look, time: float) -> "Aim":
        elevation = None if look.elevation is None else math.radians(look.elevation)
        rates = math.radians(look.azimuth_rate), math.radians(look.elevation_rate or 0)
        return cls(time, math.radians(look.azimuth), rates[0], elevation, rates[1])


class TrackState(Struct, array_like=True, gc=False, omit_defaults=True):
    """Until its first plot a target has no `history`, and only a `prior` belief over the modes."""

    prior: list[float]
    history: History | None = None
    # The looks that have not been answered, by cycle.
    aims: dict[int, Aim] = {}
    # Since the last plot: the beams that missed, the number of looks that failed, and the last fix as those
    # misses have changed it. The next plot tells more than the misses did, so it updates the unchanged fix.
    misses: list[Miss] = []
    failures: int = 0
    after_misses: Fix | None = None
    # The chance that it is a real target, at the time of its fix, and whether it has ever been confirmed.
    existence: float = 1.0
    is_confirmed: bool = True
    # With search: whether that found it, and since a miss moves the fix itself, its last plot's time.
    is_found: bool = False
    plotted_at: float | None = None
    plots: int = 0
    # How far its first plot shows where targets appear, until it has lasted long enough to teach that.
    novelty: float | None = None
    # What the radar's plots call it, and what the SPI does.
    identity: str | None = None
    alias: str | None = None
    # Without search: whether it is lost, and the looks since the radar's last good plot, whatever the SPI
    # said.
    is_lost: bool = False
    unmet: int = 0

    @property
    def fix(self) -> Fix:
        """All that is known, once there has been a plot."""
        assert self.history is not None
        return self.after_misses or self.history.fix

    def forget_misses(self) -> None:
        if self.failures:
            self.misses, self.failures, self.after_misses = [], 0, None
            self.existence, self.is_lost = 1.0, False

    def with_modes(self, prior: list[float]) -> "TrackState":
        """The same position and velocity under other modes, each of which takes its share of the whole."""

        def spread(fix: Fix) -> Fix:
            whole = np.frombuffer(fix.moments, "<f8").reshape(-1, MOMENTS).sum(axis=0)
            return replace(fix, moments=np.outer(prior, whole).astype("<f8").tobytes())

        history = self.history and replace(
            self.history,
            fix=spread(self.history.fix),
            legs=[Leg(spread(leg.start), list(leg.plots)) for leg in self.history.legs],
        )
        return replace(
            self, prior=prior, history=history, after_misses=self.after_misses and spread(self.after_misses)
        )


# A caller in Python may have given NumPy's numbers.
store_track = msgspec.msgpack.Encoder(enc_hook=lambda number: number.tolist()).encode
_decode = msgspec.msgpack.Decoder(TrackState).decode


def _is_sound(fix: Fix, size: int) -> bool:
    if len(fix.moments) != 8 * MOMENTS * size or not math.isfinite(fix.time + fix.east + fix.north):
        return False
    moments = np.frombuffer(fix.moments, "<f8")
    return bool(np.abs(moments).max() < _LARGEST_MOMENT and abs(moments[::MOMENTS].sum() - 1) < 1e-3)


def load_track(stored: bytes, size: int) -> TrackState:
    try:
        track = _decode(stored)
    except (msgspec.DecodeError, ValueError):
        raise BeamschedError("the model is kinematic in the tables, but the state is not") from None
    if len(track.prior) != size:
        raise BeamschedError(
            f"the model has {size} modes in the tables, but the state has {len(track.prior)}"
        )
    if (history := track.history) is not None:
        fixes = [history.fix, track.after_misses or history.fix, *(leg.start for leg in history.legs)]
        if not 0 <= track.existence <= 1 or not all(_is_sound(fix, size) for fix in fixes):
            raise BeamschedError("its moments are not sound")
    return track
