"""How tracks start, are confirmed, take the SPI's names and end, and what each of those teaches."""

import math
from dataclasses import dataclass, field
from typing import Literal

from beamsched_protocol import Lifecycle
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.scenario.radar import Search

from ..scheduler.estimator import Target
from ..scheduler.kinematic.estimator import SearchTracker
from ..scheduler.time.continuous import ContinuousTime
from ..sensors.look import Plots
from .hypotheses import Corrected
from .maps import Sky
from .table import LEAST_CONFIRMED, LEAST_TENTATIVE
from .track import TrackState

_PREFIX, _CONFIRMED = "auto-", 0.8
# So many tracks may be tentative. Beyond that the least likely go, which is checked after so many starts.
_MOST_TENTATIVE, _CHECK_STARTS = 1000, 64
# A track is left as it is below the first chance of a plot, and counts as looked at above the second.
_UNTOUCHED, _LOOKED_AT = 1e-3, 0.25
# A track teaches where targets appear once it has so many plots, and has moved half a cutoff.
_LASTING_PLOTS = 5
# A target is surely new once the search has run for this many times the age of its direction.
_SURELY_NEW = 3
# What the place where a track ends, and that of a target which was there all along, count beside a new one's.
_OF_AN_END, _OF_AN_OLD_TARGET = 0.7, 0.5


@dataclass
class Outcome:
    """The tracks that a look changed or started, those of them that had a plot, and those that it ended."""

    cycle: int
    arrived: float
    changed: list[Target] = field(default_factory=list)
    plotted: list[Target] = field(default_factory=list)
    ended: list[tuple[Target, str]] = field(default_factory=list)
    claims: list[tuple[str, int, float]] = field(default_factory=list)


class Lives:
    def __init__(
        self,
        targets: dict[str, Target],
        tracker: SearchTracker,
        sky: Sky,
        search: Search,
        time: ContinuousTime,
        counts: dict[str, int],
    ) -> None:
        self._targets, self._tracker, self._sky, self._search = targets, tracker, sky, search
        self._time, self._counts = time, counts
        counts |= dict.fromkeys(("confirmed_tracks", "ended_tracks", "joined_cues", "crowded_out_tracks"), 0)
        self.events: list[Lifecycle] = []

    def _tell(self, target: Target, event: Literal["confirmed", "ended"], reason: str) -> None:
        self.events.append(Lifecycle(target.id, self._time.on_wire(self._time.now), event, reason))
        self._counts[f"{event}_tracks"] += 1

    def _new_name(self) -> str:
        self._sky.named += 1
        name = f"{_PREFIX}{self._sky.named}"
        return self._new_name() if name in self._targets or name in self._sky.aliases else name

    def start(self, plots: Plots, existences: list[float], ages: list[float], outcome: Outcome) -> None:
        """`ages` are those of the plots' directions."""
        likely = sorted((-chance, at) for at, chance in enumerate(existences) if chance > LEAST_TENTATIVE)
        chosen = [
            at for _, at in likely[: min(_MOST_TENTATIVE - _CHECK_STARTS, MAX_TARGETS - len(self._targets))]
        ]
        self._counts["crowded_out_tracks"] += len(likely) - len(chosen)
        if not chosen:
            return
        now, cycle, arrived = self._time.now, outcome.cycle, outcome.arrived
        for at, track in zip(chosen, self._tracker.started(plots, chosen, now), strict=True):
            track.existence = existences[at]
            track.novelty = min((now - (self._sky.began or 0)) / (ages[at] * _SURELY_NEW), 1) ** 2
            target = Target(self._new_name(), self._tracker, track, 0.0, track.fix.time, cycle, arrived)
            outcome.changed.append(target)
            outcome.claims.append((target.id, at, existences[at]))
            self._take_plot(target, outcome)
        if self._sky.named % _CHECK_STARTS < len(chosen):
            self._crowd_out(outcome)

    def _crowd_out(self, outcome: Outcome) -> None:
        """It leaves room for the tracks that can start before the next time."""
        gone = {target.id for target, _ in outcome.ended}
        tentative = [t for t in self._targets.values() if not t.state.is_confirmed and t.id not in gone]
        tentative += [t for t in outcome.changed if not t.state.is_confirmed and t.id not in self._targets]
        tentative.sort(key=lambda target: (target.state.existence, target.id))
        least = tentative[: max(len(tentative) + _CHECK_STARTS - _MOST_TENTATIVE, 0)]
        outcome.ended.extend((target, "crowded out") for target in least)
        self._counts["crowded_out_tracks"] += len(least)

    def _take_plot(self, target: Target, outcome: Outcome) -> None:
        target.misses, target.answered = 0, outcome.cycle
        target.heard_at = target.looked_at = outcome.arrived
        outcome.plotted.append(target)
        if not target.state.is_confirmed and target.state.existence > _CONFIRMED:
            target.state.is_confirmed = True
            self._tell(target, "confirmed", "plots")

    def correct(self, target: Target, found: Corrected, plots: Plots, outcome: Outcome) -> None:
        track: TrackState = target.state
        if found.detectable + found.plotted < _UNTOUCHED or track.history is None:
            return
        track.plotted_at = track.fix.time if track.plotted_at is None else track.plotted_at
        track.forget_misses()
        track.history.fix, track.history.legs, track.existence = found.fix, [], found.existence
        target.as_of = found.fix.time
        if found.existence < (LEAST_CONFIRMED if track.is_confirmed else LEAST_TENTATIVE):
            outcome.ended.append((target, "missed"))
            return
        outcome.changed.append(target)
        if found.plot is not None:
            track.plotted_at, track.plots = (
                max(plots.plots[found.plot].time, track.plotted_at),
                track.plots + 1,
            )
            outcome.claims.append((target.id, found.plot, found.chance))
            track.identity = plots.identities[found.plot] or track.identity
            self._take_plot(target, outcome)
            self._teach_start(track)
        elif found.detectable > _LOOKED_AT:
            target.misses, target.answered, target.looked_at = (
                target.misses + 1,
                outcome.cycle,
                outcome.arrived,
            )

    def _teach_start(self, track: TrackState) -> None:
        """A false track would teach the map to expect more of its kind, so it must last and move."""
        if (
            track.novelty is None
            or not track.is_confirmed
            or track.plots < _LASTING_PLOTS
            or not track.history
        ):
            return
        first, fix, births = track.history.first, track.fix, self._sky.unseen.births
        level = first.range * math.cos(first.elevation or 0)
        began_at = level * math.sin(first.azimuth), level * math.cos(first.azimuth)
        if math.dist(began_at, (fix.east, fix.north)) > 1e3 * self._search.cutoff / 2:
            births.count(1, 0)
            births.learn(first.range, first.azimuth, first.elevation, max(track.novelty, _OF_AN_OLD_TARGET))
            self._sky.unseen.renew()
            track.novelty = None

    def end(self, target: Target, reason: str) -> None:
        track: TrackState = target.state
        self._sky.aliases.pop(track.alias or "", None)
        if target.waiting or not track.is_confirmed:
            return
        self._tell(target, "ended", reason)
        if track.novelty is None and track.plots >= _LASTING_PLOTS and reason != "dropped":
            distance = math.hypot((fix := track.fix).east, fix.north)
            elevation = math.atan2(fix.height.metres, distance) if fix.height else None
            self._sky.unseen.births.learn(distance, math.atan2(fix.east, fix.north), elevation, _OF_AN_END)
            self._sky.unseen.renew()

    def prove(self, target: Target, is_new: bool) -> None:
        """A plot that names a target shows that it exists."""
        if is_new or not target.state.is_confirmed:
            self._tell(target, "confirmed", "cue")
        target.state.existence, target.state.is_confirmed, target.state.plotted_at = 1.0, True, None

    def join(self, cue: Target, own: Target) -> None:
        """The track keeps its name, and its estimate too unless it was only tentative."""
        self._counts["joined_cues"] += 1
        self._sky.aliases[cue.id], own.state.alias = own.id, cue.id
        own.offset, own.heard_at = cue.offset or own.offset, cue.heard_at
        if not own.state.is_confirmed:
            own.state.history, own.as_of = cue.state.history, cue.as_of
