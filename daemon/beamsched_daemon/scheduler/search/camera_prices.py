"""The Gittins index of a camera's look at each track.

The table has the index of a belief over the classes, for a track whose classes have their highest threats and
which the camera makes out as often as it can. A track's own threats and its share in the view scale that, and
an offset W adds W / (1 - beta), by Theorem 3.
"""

import math

import numpy as np

from beamsched_protocol.tables.kinematic import Threat

from ...filters.forecast import Forecast
from ...kernels import Index
from ...parameters import NO_WEIGHT
from ...sensors.network import Mount
from ...sensors.sensor import Beam
from ...tracker.identification import share_in_view
from ...tracker.track import Track
from ..estimator import Target
from ..kinematic.parts import Parts
from ..kinematic.prices import Prices


class CameraPrices(Prices):
    def __init__(self, parts: Parts, targets: dict[str, Target], mount: Mount) -> None:
        Prices.__init__(self, parts, targets, mount, 1)
        assert parts.search is not None
        self._table, self._lifetime = parts.tables.cameras[mount.sensor.name][0], parts.search.lifetime
        self._highest = [Threat(model).highest for model in parts.models.values()]

    def _gittins(self, track: Track, forecast: Forecast) -> float:
        """A radar soon settles whether a track that flies is real.

        So only a hover's doubt is the camera's.
        """
        sensor, sight = self.sensor, forecast.sight(self.frame)
        if not track.is_confirmed or sensor.beyond(sight) > 0 or sensor.is_blanked(sight.azimuth):
            return 0.0
        existence = track.existence * math.exp(-forecast.age / (self._lifetime * track.staying))
        nothing = (1 - existence) * track.hovering
        belief = np.array([*[existence * chance for chance in track.chances], nothing]) / (
            existence + nothing
        )
        usual: float = NO_WEIGHT
        for at in range(len(track.chances)):
            usual += track.chances[at] * self._highest[at]
        aim = Beam(sensor, self.look_time, sight.azimuth, sight.elevation, self.frame)
        scale = (
            self._assessed(track, forecast).mean / usual * (existence + nothing) * share_in_view(sight, aim)
        )
        return float(scale * min(self._table.value(belief), 0.0))

    def _price(self, track: Track, forecast: Forecast, rung: Index, weight: float, offset: float) -> None:
        shift = self._table.offset_factor * offset
        self._values[track.row, rung, 0] = weight * self._gittins(track, forecast) + shift

    def index(self, row: Index) -> float:
        return self.read(row, 0, self.table.share(row, self.look_time))
