"""A tick ends the cycle, whatever has or has not answered."""

from beamsched_protocol import Tick

from ..cycle import Cycle


def apply(cycle: Cycle, event: Tick, arrived: float) -> bool:
    cycle.time.tick(event, arrived, cycle.decision.cycle)
    return True
