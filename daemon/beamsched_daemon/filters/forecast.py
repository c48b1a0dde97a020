"""Where a target will be at some age, over all of its modes. It is made once and filled in many times."""

from ..sensors.frame import Frame
from ..sensors.sight import Sight


class Spread:
    """A position's mean and covariance, and its mean error, which a seldom wide mode hardly moves."""

    def __init__(self) -> None:
        self.x = self.y = self.xx = self.xy = self.yy = self.mean_error = 0.0


class Forecast:
    """`height` uses only x, and is a guess with no variance unless it `has_height`."""

    def __init__(self) -> None:
        self.age, self.plane, self.height, self.has_height = 0.0, Spread(), Spread(), False

    def sight(self, frame: Frame) -> Sight:
        sight = frame.sight(self.plane.x, self.plane.y, self.height.x, self.has_height)
        sight.take_errors(self.plane.xx, self.plane.xy, self.plane.yy, self.height.xx)
        return sight
