"""The usual mistakes of a new sender, each known by the mark that it leaves in the raw numbers."""

import itertools
import math
from collections import deque
from statistics import median

from beamsched_protocol import Look
from beamsched_protocol.scenario.radar import Sensor

# So many plots are kept, and nothing is said of fewer than so many.
_KEPT, _FEWEST = 60, 8
# No radar that has not stated its ranges is believed to see beyond so many km.
_FARTHEST = 2000.0
# Radians lie between these, whether they run from zero or from minus pi.
_LEAST_RADIANS, _MOST_RADIANS = -3.2, 6.35
# Degrees that stay within those are suspect only from so many targets, spread over so many, in a wider
# sector.
_FEWEST_TARGETS, _SPREAD, _NARROW_SECTOR = 4, 2.5, 20.0
_STRIDE = 50.0


def is_thousandfold(ratio: float) -> bool:
    return 500 < ratio < 2000


class Units:
    """One sender's latest plots, each with the look that it answered if there was one."""

    def __init__(self) -> None:
        self._plots: deque[tuple[str, float, float, Look | None]] = deque(maxlen=_KEPT)
        self._times: deque[tuple[float, float]] = deque(maxlen=_KEPT // 4)

    def add_plot(self, name: str, distance: float, azimuth: float, look: Look | None) -> None:
        self._plots.append((name, distance, azimuth, look))

    def add_time(self, time: float, arrived: float) -> None:
        self._times.append((time, arrived))

    @property
    def latest_time(self) -> float | None:
        return self._times[-1][0] if self._times else None

    def has_metres(self, sensor: Sensor) -> bool:
        """Its ranges are a thousand times its looks', or beyond the coverage unless they are metres."""
        if len(self._plots) < _FEWEST:
            return False
        farthest = sensor.ranges[1] if sensor.ranges else _FARTHEST
        ratios = [distance / look.range for _, distance, _, look in self._plots if look and look.range]
        if sum(map(is_thousandfold, ratios)) >= _FEWEST:
            return True
        return (
            (2 if sensor.ranges else 1) * farthest
            < median(distance for _, distance, _, _ in self._plots)
            < 1.5e3 * farthest
        )

    def has_radians(self, sensor: Sensor) -> bool:
        azimuths = [azimuth for _, _, azimuth, _ in self._plots]
        if len(azimuths) < _FEWEST or min(azimuths) < _LEAST_RADIANS or max(azimuths) > _MOST_RADIANS:
            return False
        elsewhere = [
            (azimuth, look.azimuth)
            for _, _, azimuth, look in self._plots
            if look and abs(math.remainder(look.azimuth - azimuth, 360)) > 2 * sensor.beamwidth
        ]
        if 2 * sum(
            abs(math.remainder(math.degrees(own) - aim, 360)) < 2 * sensor.beamwidth for own, aim in elsewhere
        ) > max(len(elsewhere), _FEWEST):
            return True
        is_narrow = (
            sensor.sector is not None and 0 < (sensor.sector[1] - sensor.sector[0]) % 360 < _NARROW_SECTOR
        )
        targets = len({name for name, *_ in self._plots})
        return not is_narrow and targets >= _FEWEST_TARGETS and max(azimuths) - min(azimuths) > _SPREAD

    def has_milliseconds(self, others: list[float], step: float | None) -> bool:
        """Its times are a thousand times the host's or another's, or its looks are a thousand steps apart."""
        if len(self._times) < 2:
            return False
        (first, first_arrived), (last, arrived) = self._times[0], self._times[-1]
        gaps = [later[0] - earlier[0] for earlier, later in itertools.pairwise(self._times)]
        gap = median([gap for gap in gaps if gap > 0] or [0])
        # A simulated clock passes a thousand times any time at which another stopped, but not in such
        # strides.
        if any(abs(last - 1e3 * other) < 50 * other for other in [arrived, *others * (gap > _STRIDE)]):
            return True
        is_racing = len(self._times) >= _FEWEST and last - first > 100 * (arrived - first_arrived)
        return step is not None and is_racing and is_thousandfold(gap / step)
