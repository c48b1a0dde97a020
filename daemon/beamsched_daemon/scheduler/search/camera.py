"""Which track a camera looks at next: the one with the smallest Gittins index."""

from collections.abc import Collection

from msgspec.structs import replace

from beamsched_protocol import Look
from beamsched_protocol.messages.decision import IDENTIFY

from ..estimator import Target
from ..kinematic.aiming import TrackAiming
from ..kinematic.parts import Parts
from ..kinematic.prices import Prices
from ..planning import Deadlines, Plan

# An index above this is rounding, and no look is worth it.
_WORTHLESS = -1e-9


class CameraPlanner(TrackAiming):
    """A camera rests while no track's class is in doubt. The deadlines for revisits are the radars' alone."""

    revisits = False

    def __init__(self, parts: Parts, prices: Prices, targets: dict[str, Target]) -> None:
        super().__init__(parts, prices, targets)
        self._resting_index = min(self._resting_index or 0.0, _WORTHLESS)

    def plan(self, beams: int, measured: Collection[Target], amend: Deadlines) -> Plan:
        return super().plan(1, measured, lambda chosen: (chosen, False))

    def _on_wire(self, look: Look) -> Look:
        return replace(super()._on_wire(look), purpose=IDENTIFY, dwell=self._sensor.step)
