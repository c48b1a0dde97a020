"""The SPI's message resets states and replaces offsets, for all of its targets or for none."""

from collections import defaultdict
from typing import Any

from beamsched_protocol import Refused, Reinit
from beamsched_protocol.errors import show

from ..cycle import Cycle
from ..estimator import Estimator, Target


def apply(cycle: Cycle, event: Reinit, arrived: float) -> bool:
    """It brings a decision only if the beam was resting."""
    roster, checked, newcomers = cycle.roster, [], 0
    for name, reset in event.targets.items():
        known = cycle.known(name)
        newcomers += known is None
        estimator = roster.default_estimator(name, newcomers) if known is None else known.estimator
        try:
            roster.priorities.check(reset)
            if reset.model is not None:
                estimator.check_class(reset.model)
            checked.append((name, known, estimator, estimator.read_reset(reset, known), reset))
        except Refused as error:
            raise Refused(f"target {show(name)}: {error}", error.cause) from None
    cycle.time.hear_of_reinit(event, arrived)
    now, number, changed = cycle.time.now, cycle.number, []
    batches: dict[Estimator, tuple[list[Target], list[Any]]] = defaultdict(lambda: ([], []))
    for name, known, estimator, stated, reset in checked:
        target = known or roster.priorities.recall(
            Target(name, estimator, estimator.initial(), 0.0, now, number, arrived)
        )
        if stated is not None:
            targets, statements = batches[estimator]
            targets.append(target)
            statements.append(stated)
            target.heard_at, target.misses = arrived, 0
        if reset.offset is not None:
            target.offset = reset.offset
        if reset.weight is not None or reset.revisit is not None:
            roster.priorities.set(target, reset.weight, reset.revisit, number if known else None)
        changed.append(target)
    reported = [target for targets, _ in batches.values() for target in targets]
    cued = [target for target in reported if not target.estimator.is_located(target.state)]
    for estimator, batch in batches.items():
        estimator.reset(*batch, now)
    if cycle.searcher:
        joined = cycle.searcher.hear_of(reported, cued)
        for cue in (target for target in cued if target.id in joined):
            roster.priorities.set(
                joined[cue.id], None if cue.weight == 1 else cue.weight, cue.revisit, number
            )
        roster.forget(joined)
        roster.note_change(joined)
        changed = [joined.get(target.id, target) for target in changed]
    for target, reset in zip(changed, event.targets.values(), strict=True):
        if reset.model is not None:
            target.estimator.state_class(target.state, reset.model)
    roster.place_all(changed, number)
    return cycle.wake()
