"""A camera's measurement tells of its track's class, and may end the camera's cycle."""

from beamsched_protocol import Measurement, Refused
from beamsched_protocol.errors import show

from ...sensors.sensor import Beam
from ..cycle import Cycle
from ..search.searcher import Searcher
from ..time.base import Answer


def apply(cycle: Cycle, searcher: Searcher, event: Measurement, answers: int, arrived: float) -> bool:
    """One for a track that has since ended still answers its cycle."""
    turn, target = cycle.turn, cycle.known(event.target)
    mount, pending, is_late = (
        searcher.network.mount(turn.name),
        turn.planner.pending,
        answers < turn.decision.cycle,
    )
    camera = searcher.cameras[mount.sensor.name]
    stated, look = camera.read(event), pending.of_target(answers, target.id if target else event.target)
    if is_late and look is None:
        raise Refused(
            f"cycle {answers} has no look at {show(event.target)} that awaits an answer", "duplicate"
        )
    if target is None and look is None and event.target not in cycle.roster.dropped:
        raise Refused(f"there is no track {show(event.target)} to identify", "unknown_target")
    answer = Answer(
        answers, not is_late, event.cycle is not None, True, None, turn.name, look.time if look else None
    )
    cycle.time.of_look(event.time, arrived, answer)
    beam = None
    if look is not None:
        pending.remove(answers, look)
        frame = mount.frame_at(look.time)
        beam = Beam(mount.sensor, look.time, look.azimuth - frame.bow, look.elevation, frame)
    if target is not None and target.state.is_located:
        searcher.identify(camera, target.state, stated, beam)
        cycle.roster.place_all([target], cycle.number)
        cycle.measured[target.id] = target
    cycle.counts["late_measurements"] += is_late
    return not is_late and cycle.unclocked
