"""Whether the radar's answers come as soon as the scenario says."""

from collections import deque
from statistics import median

from beamsched_protocol.scenario.radar import Radar

_KEPT, _FEWEST = 40, 12
# A radar is slow if its looks are this many steps apart.
_SLOW = 1.9
# A radar may merely repeat the time of each look, so the host's clock counts too, from so many seconds on.
_NOTICEABLE = 0.05


class Pace:
    def __init__(self) -> None:
        self._last: tuple[int, float, float] | None = None
        # The seconds between looks whose answers ended cycles in a row, and the cycles by which answers were
        # late.
        self._gaps: deque[float] = deque(maxlen=_KEPT)
        self._lateness: deque[int] = deque(maxlen=_KEPT)

    def hear(self, answered: int, open_cycle: int, has_ended: bool, time: float, arrived: float) -> None:
        self._lateness.append(open_cycle - answered)
        if not has_ended:
            if answered < open_cycle and self._gaps:
                self._gaps.popleft()
            return
        if self._last is not None and self._last[0] == open_cycle - 1:
            by_host = arrived - self._last[2]
            self._gaps.append(max(time - self._last[1], by_host if by_host > _NOTICEABLE else 0))
        self._last = open_cycle, time, arrived

    def fault(self, who: str, table: str, radar: Radar, period: float | None) -> str | None:
        sensor, _, step = radar
        if len(self._gaps) >= _FEWEST and (gap := median(self._gaps)) > _SLOW * step:
            return (
                f"{who} makes a look every {gap:.3g} s, where step_seconds is {step:g}. "
                f"If its answers come late, set delay = {1.25 * gap:.2g} under {table}, "
                f"and run with --period {step:g}. If not, raise step_seconds"
            )
        seconds = period or step
        if (
            len(self._lateness) >= _FEWEST
            and (late := median(self._lateness)) * seconds > (sensor.delay or 0) + seconds
        ):
            delay = (late + 1) * seconds
            return f"the answers of {who} come {late:.0f} cycles late: set delay = {delay:.2g} under {table}"
        return None
