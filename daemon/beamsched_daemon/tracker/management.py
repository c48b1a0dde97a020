"""Track management: how search starts, confirms, shows and ends tracks, and what that teaches."""

import math
from collections.abc import Collection
from typing import Literal

from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.scenario.radar import Search

from .. import parameters as tuned
from ..filters.imm import Filter
from ..filters.posterior import Estimate
from ..sensors.clutter import Echo
from ..sensors.network import Network
from ..sensors.sensor import Beam
from .maps import Maps
from .table import Table, is_covered
from .track import Track

_PREFIX = "auto-"
# So many tracks may be tentative. Beyond that the least likely go, which is checked after so many starts.
_MOST_TENTATIVE, _CHECK_STARTS = 1000, 64
# Tracks are held against the coverage once in this share of a lifetime.
_CHECK_SHARE = 0.005


def _reports_itself(track: Track) -> bool:
    """A target that has sent its own position needs no radar's coverage."""
    return any(contact.sensor.gives_positions for contact in track.contacts)


class Management:
    """`names` are those of all targets, located or not."""

    def __init__(
        self,
        table: Table,
        maps: Maps,
        network: Network,
        by: Filter,
        search: Search,
        names: Collection[str],
        counts: dict[str, int],
    ) -> None:
        self._table, self._maps, self._filter, self._search = table, maps, by, search
        self._names, self._counts, self._radars = names, counts, network.radars
        counts |= dict.fromkeys(("confirmed_tracks", "ended_tracks", "joined_cues", "crowded_out_tracks"), 0)

    def _tell(self, track: Track, event: Literal["confirmed", "ended"], reason: str) -> None:
        self._table.log.lifecycle.append((track.name, event, reason))
        self._counts[f"{event}_tracks"] += 1

    def _new_name(self) -> str:
        while True:
            self._maps.named += 1
            if (
                name := f"{self._search.prefix or _PREFIX}{self._maps.named}"
            ) not in self._names and name not in self._maps.aliases:
                return name

    def start(self, echoes: list[Echo], beam: Beam, now: float) -> list[tuple[Track, int]]:
        """A tentative track for each plot that may well be of a new target, with that plot's number."""
        chances = [(-echo.chance_new(), number) for number, echo in enumerate(echoes)]
        likely, started = sorted(one for one in chances if -one[0] > tuned.LEAST_TENTATIVE), []
        for chance, number in likely[: min(_MOST_TENTATIVE - _CHECK_STARTS, MAX_TARGETS - len(self._names))]:
            track, plot = Track(self._filter, self._filter.prior), echoes[number].plot
            plot.time = min(plot.time, now)
            track.start(plot, [0.0, 0.0], 0.0)
            if plot.classes and track.evidence:
                said = track.evidence.heed(plot.classes, self._filter.classes.names, plot.time, 1.0)
                self._filter.classes.weigh(track.posterior.plane, said)
                track.settle(track.posterior, 1.0)
            track.name, track.existence, track.identity = self._new_name(), -chance, plot.identity
            track.is_confirmed, track.is_found = False, True
            if echoes[number].is_mapped:
                maps = self._maps.radars[beam.sensor.name]
                searched = now - (beam.time if maps.began is None else maps.began)
                track.novelty = (
                    min(searched / (maps.undetected.age_at(plot, beam) * tuned.SURELY_NEW), 1) ** 2
                )
            started.append((track, number))
        self._counts["crowded_out_tracks"] += len(likely) - len(started)
        return started

    def crowded_out(self, starts: int) -> list[Track]:
        """After so many new tracks. It leaves room for those that can start before the next check."""
        if self._maps.named % _CHECK_STARTS >= starts:
            return []
        tentative = [track for track in self._table.tracks if track and not track.is_confirmed]
        tentative.sort(key=lambda track: (track.existence, track.name))
        least = tentative[: max(len(tentative) + _CHECK_STARTS - _MOST_TENTATIVE, 0)]
        self._counts["crowded_out_tracks"] += len(least)
        return least

    def count_plot(self, track: Track) -> None:
        """A false track would teach the map to expect more of its kind, so one must last and move first."""
        track.plots += 1
        if not track.is_confirmed and track.existence > tuned.CONFIRMED:
            track.is_confirmed = True
            self._tell(track, "confirmed", "plots")
        if track.novelty is None or not track.is_confirmed or track.plots < tuned.LASTING_PLOTS:
            return
        first, here = track.buffer.first, Estimate(track.posterior).plane
        place = first.at_height(0.0)
        if math.dist((place.east, place.north), (here.x, here.y)) > 1e3 * self._search.cutoff / 2:
            self._maps.arrivals.count_one()
            weight = max(track.novelty, tuned.OF_AN_OLD_TARGET)
            self._maps.learn_place(place.east, place.north, place.up, first.has_elevation, weight)
            track.novelty = None

    def prove(self, track: Track, is_new: bool) -> None:
        """A plot that names a target shows that it exists."""
        if is_new or not track.is_confirmed:
            self._tell(track, "confirmed", "cue")
        track.existence, track.is_confirmed = 1.0, True

    def join(self, cue: Track, own: Track) -> None:
        """The track keeps its name. It takes the cue's plot, or if it was tentative, the cue's estimate."""
        self._counts["joined_cues"] += 1
        self._maps.aliases[cue.name], own.alias = own.name, cue.name
        if own.is_confirmed:
            own.take(cue.buffer.first)
        else:
            own.adopt(cue.buffer)

    def existence(self, track: Track, now: float) -> float:
        return track.existence * math.exp(
            min(track.posterior.time - now, 0) / self._search.lifetime / track.staying
        )

    def is_shown(self, track: Track, estimate: Estimate, now: float) -> bool:
        """While that costs less than leaving it out, and while it is inside the coverage."""
        is_likely = track.is_confirmed and self.existence(track, now) > tuned.SHOWN
        is_sharp = estimate.error < tuned.WORST_SHOWN * 1e3 * self._search.cutoff
        return is_likely and is_sharp and self._is_covered(track, estimate)

    def _is_covered(self, track: Track, estimate: Estimate) -> bool:
        place = estimate.plane.x, estimate.plane.y, estimate.height.x
        return is_covered(self._radars, *place, 0.0) or _reports_itself(track)

    def has_faded(self, track: Track) -> bool:
        return track.existence < (tuned.LEAST_CONFIRMED if track.is_confirmed else tuned.LEAST_TENTATIVE)

    def expired(self, now: float, ahead: float) -> list[tuple[Track, str]]:
        """The tracks that time alone has ended, and why."""
        tracks, found, checked_at = self._table.expired(now, ahead), [], self._maps.checked_at
        if checked_at is None or abs(now - checked_at) >= _CHECK_SHARE * self._search.lifetime:
            self._maps.checked_at = float(now)
            tracks += [
                one for one in self._table.outside(self._radars, now, ahead) if not _reports_itself(one)
            ]
        for track in dict.fromkeys(tracks):
            has_left = not self._is_covered(track, Estimate(track.filter.predict(track.posterior, now)))
            found.append((track, "left the coverage" if has_left else "unseen for too long"))
        return found

    def end(self, track: Track, reason: str) -> None:
        """Every track ends here, whatever the reason."""
        self._maps.aliases.pop(track.alias or "", None)
        if not (track.is_located and track.is_confirmed):
            return
        self._tell(track, "ended", reason)
        has_lasted = track.novelty is None and track.plots >= tuned.LASTING_PLOTS
        if has_lasted and reason not in ("dropped", "failed", "misplaced"):
            last = Estimate(track.posterior)
            self._maps.learn_place(
                last.plane.x, last.plane.y, last.height.x, last.has_height, tuned.OF_AN_END
            )
