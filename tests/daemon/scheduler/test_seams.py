"""A toy kind of target, with its own index and message, added by nothing but a line in each registry."""

import dataclasses
from typing import ClassVar

import pytest

from beamsched_daemon import Scheduler
from beamsched_daemon.scheduler.cycle import TARGET_KINDS
from beamsched_daemon.scheduler.estimator import Estimator
from beamsched_daemon.scheduler.markov.frozen import FrozenRanking
from beamsched_daemon.scheduler.planning import Tracking
from beamsched_daemon.scheduler.rules import RULES
from beamsched_daemon.scheduler.time.steps import Frozen
from beamsched_protocol import Measurement, Tables, Update
from beamsched_protocol.messages import INPUTS
from beamsched_protocol.messages.definition import Definition, Message
from beamsched_protocol.messages.wire import pack, read_message
from beamsched_protocol.scenario import MODEL_KINDS, parse_scenario
from beamsched_protocol.tables import INDEX_TABLES, Report, decode_tables, encode_tables
from beamsched_protocol.tables.indices import IndexTable


@dataclasses.dataclass
class TallyModel:
    kind: ClassVar = "tally"
    size: ClassVar = 1
    meaning: ClassVar = None
    max_revisit: int | None = None


class TallyTable(IndexTable):
    kind = model_kind = "tally"
    shapes: ClassVar = {}

    def __init__(self, offset_factor):
        self.offset_factor = offset_factor

    def value(self, belief):
        return float(belief)

    _values = None


class Tally(Estimator):
    """The state is the sum of the symbols so far: a plain integer."""

    def initial(self, belief=None):
        return 0

    def read_measurement(self, measurement):
        return measurement.symbol

    def update(self, target, evidence, at, cycle):
        target.state += evidence
        return True

    def read_reset(self, reset, target):
        return reset.state

    def reset(self, targets, stated, now):
        for target, state in zip(targets, stated, strict=True):
            target.state = state

    def describe(self, targets, now):
        return [(Update(target.id, [1.0], target.index, target.state), None) for target in targets]

    def store(self, state):
        return state.to_bytes(8)

    def load(self, stored):
        return int.from_bytes(stored)


def tracking(tables, options, targets, counts):
    tallies = {
        name: Tally(name, model, tables.indices[name]) for name, model in tables.scenario.models.items()
    }
    return Tracking(tallies, FrozenRanking(targets), Frozen())


class Forget(Message, frozen=True):
    whom: str


def forget(cycle, event, arrived):
    cycle.targets[event.whom].state = 0
    cycle.roster.ranking.place_all([cycle.targets[event.whom]])
    return True


@pytest.fixture
def scheduler(monkeypatch):
    monkeypatch.setitem(MODEL_KINDS, "tally", lambda fields: TallyModel(**fields))
    monkeypatch.setitem(INDEX_TABLES, "tally", TallyTable)
    monkeypatch.setitem(TARGET_KINDS, "tally", tracking)
    monkeypatch.setitem(INPUTS, b"forget", Definition(b"forget", 99, Forget, lambda f: Forget(f["whom"])))
    monkeypatch.setitem(RULES, Forget, forget)
    targets = [{"id": name, "model": "m"} for name in "ab"]
    scenario = parse_scenario({"discount": 0.5, "models": {"m": {"kind": "tally"}}, "targets": targets})
    return Scheduler(decode_tables(encode_tables(Tables(scenario, {"m": TallyTable(1)}, {"m": Report()}))))


def test_a_new_kind_of_target_is_ranked_stored_and_restored(scheduler):
    assert scheduler.handle(Measurement("a", 5)).target == "b"
    assert scheduler.handle(Measurement("b", 7)).target == "a"
    restored = scheduler.under(scheduler.tables)
    assert [(one.target, one.position) for one in restored.estimates()] == [("a", 5), ("b", 7)]


def test_a_new_message_is_read_and_applied(scheduler):
    scheduler.handle(Measurement("a", 5))
    scheduler.handle(Measurement("b", 7))
    assert scheduler.handle(read_message(b"forget", pack({"whom": "b"}))).target == "b"
