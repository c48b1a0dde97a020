"""How tracks start, are confirmed, take the SPI's names and end, and what each of those teaches."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from beamsched_protocol import Lifecycle
from beamsched_protocol.scenario.radar import Search

from ..estimator import Target
from ..kinematic.filtering import imm
from ..kinematic.filtering.fixes import Fix
from ..kinematic.state import TrackState
from ..time.continuous import ContinuousTime
from .correction import Corrected
from .forecasts import LEAST_CONFIRMED, LEAST_TENTATIVE
from .tracker import SearchTracker
from .tune import T
from .unseen import Unseen

_CONFIRMED = T("confirm", 0.8)
# A track teaches where targets appear once it has so many plots, and has moved half a cutoff.
_LASTING_PLOTS = T("lasting", 5)
# What the place where a track ends, and that of a target which was there all along, count beside a new one's.
_OF_AN_END, _OF_AN_OLD_TARGET = T("ofend", 0.7), T("ofold", 0.2)
# A cue joins a track within this squared distance, in standard deviations of position and velocity.
_JOINING = 25.0
PREFIX = "auto-"


class Lives:
    def __init__(
        self,
        targets: dict[str, Target],
        tracker: SearchTracker,
        unseen: Unseen,
        search: Search,
        time: ContinuousTime,
        counts: dict[str, int],
    ) -> None:
        self._targets, self._tracker, self._unseen, self._search = targets, tracker, unseen, search
        self._time, self._counts = time, counts
        counts.update(dict.fromkeys(("confirmed_tracks", "ended_tracks", "joined_cues"), 0))
        self.named = 0
        # The track that each of the SPI's names has joined.
        self.aliases: dict[str, str] = {}
        self.events: list[Lifecycle] = []

    def _tell(self, target: Target, event: Literal["confirmed", "ended"], reason: str) -> None:
        self.events.append(Lifecycle(target.id, self._time.on_wire(self._time.now), event, reason))
        self._counts[f"{event}_tracks"] += 1

    def start(self, track: TrackState, cycle: int, arrived: float) -> Target:
        self.named += 1
        while (name := f"{PREFIX}{self.named}") in self._targets or name in self.aliases:
            self.named += 1
        target = Target(name, self._tracker, track, 0.0, track.fix.time, cycle, arrived, None, cycle, arrived)
        self._confirm_if_likely(target)
        return target

    def _confirm_if_likely(self, target: Target) -> None:
        if not target.state.is_confirmed and target.state.existence > _CONFIRMED:
            target.state.is_confirmed = True
            self._tell(target, "confirmed", "plots")

    def correct(self, target: Target, found: Corrected, identity: str | None, time: float) -> bool:
        """Returns whether the track goes on."""
        track: TrackState = target.state
        assert track.history is not None
        track.plotted_at = track.fix.time if track.plotted_at is None else track.plotted_at
        track.forget_misses()
        track.history.fix, track.history.legs, track.existence = found.fix, [], found.existence
        target.as_of = found.fix.time
        if found.plot is not None:
            track.plotted_at, track.plots = max(time, track.plotted_at), track.plots + 1
            track.identity = identity or track.identity
            self._confirm_if_likely(target)
            self._teach_start(track)
        return found.existence >= (LEAST_CONFIRMED if track.is_confirmed else LEAST_TENTATIVE)

    def _teach_start(self, track: TrackState) -> None:
        if (
            track.novelty is None
            or not track.is_confirmed
            or track.plots < _LASTING_PLOTS
            or not track.history
        ):
            return
        first, fix = track.history.first, track.fix
        level = first.range * math.cos(first.elevation or 0)
        moved = math.hypot(
            fix.east - level * math.sin(first.azimuth), fix.north - level * math.cos(first.azimuth)
        )
        if moved > 1e3 * self._search.cutoff / 2:
            self._unseen.births.count(track.novelty, 0)
            self._unseen.births.learn(
                first.range, first.azimuth, first.elevation, max(track.novelty, _OF_AN_OLD_TARGET)
            )
            self._unseen.renew()
            track.novelty = None

    def end(self, target: Target, reason: str) -> None:
        track: TrackState = target.state
        self.aliases.pop(track.alias or "", None)
        if target.waiting or not track.is_confirmed:
            return
        self._tell(target, "ended", reason)
        if track.novelty is None and track.plots >= _LASTING_PLOTS and reason != "dropped":
            fix = track.fix
            distance = math.hypot(fix.east, fix.north)
            elevation = math.atan2(fix.height.metres, distance) if fix.height else None
            self._unseen.births.learn(distance, math.atan2(fix.east, fix.north), elevation, _OF_AN_END)
            self._unseen.renew()

    def hear_of(
        self, reported: list[Target], cued: list[Target], nearby: Callable[[Fix], list[Target]]
    ) -> dict[str, Target]:
        """A named plot proves a target. Returns the track that each of the `cued` newcomers has joined."""
        joined, is_new = dict[str, Target](), {target.id for target in cued}
        for target in reported:
            own = self._same_as(target, nearby(target.state.fix)) if target.id in is_new else None
            if own is not None:
                self._join(target, joined.setdefault(target.id, own))
            proved: Target = own or target
            if not proved.state.is_confirmed or (own is None and target.id in is_new):
                self._tell(proved, "confirmed", "cue")
            proved.state.existence, proved.state.is_confirmed, proved.state.plotted_at = 1.0, True, None
        return joined

    def _same_as(self, cue: Target, others: list[Target]) -> Target | None:
        """The likeliest of the tracks that were found by search and have no name from the SPI yet."""
        free = [t for t in others if t.state.plots and t.state.alias is None and t.id.startswith(PREFIX)]
        if not free:
            return None
        fixes = [target.state.fix for target in (cue, *free)]
        lags = np.array([min(cue.state.fix.time - fix.time, 0) for fix in fixes])
        tracks = imm.shifted(self._tracker.filter.predict(fixes, [cue.state.fix.time] * len(fixes))[0], lags)
        means = np.einsum("amk,mk->ak", tracks.mean, tracks.weight)
        if None in (heights := [fix.height for fix in fixes]):
            # A plot with no elevation gives slant range, so all are compared by that.
            level = np.hypot(means[0], means[1]) + 1
            tracks.mean[:2] *= np.hypot(level, [height.metres if height else 0 for height in heights]) / level
            means = np.einsum("amk,mk->ak", tracks.mean, tracks.weight)
        off = tracks.mean - means[:, None]
        covariances = np.einsum("abmk,mk->kab", tracks.covariance + off[:, None] * off, tracks.weight)
        gaps, spreads = (means[:, 1:] - means[:, :1]).T, covariances[1:] + covariances[0] + 1e-6 * np.eye(4)
        distances = np.einsum("ka,ka->k", gaps, np.linalg.solve(spreads, gaps[..., None])[..., 0])
        costs = (
            distances
            + np.linalg.slogdet(spreads)[1]
            - 2 * np.log([t.state.existence + imm.NO_WEIGHT for t in free])
        )
        best = int(np.where(distances < _JOINING, costs, np.inf).argmin())
        return free[best] if distances[best] < _JOINING else None

    def _join(self, cue: Target, own: Target) -> None:
        """The track keeps its name and its estimate, unless it was only tentative."""
        self._counts["joined_cues"] += 1
        self.aliases[cue.id], own.state.alias = own.id, cue.id
        own.offset, own.heard_at = cue.offset or own.offset, cue.heard_at
        if not own.state.is_confirmed:
            own.state.history, own.as_of = cue.state.history, cue.as_of
