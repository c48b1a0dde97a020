import collections
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamsched_daemon import Options, Scheduler
from beamsched_protocol import Measurement, Reinit, Reset, Track
from tests.support.models import range_tables


def schedule(scheduler, cycles):
    """The decisions, when the index would stare at the first targets for ever."""
    scheduler.handle(Reinit({f"t{at}": Reset(offset=-1000) for at in range(scheduler.options.beams)}))
    decisions = []
    for _ in range(cycles):
        decisions.append(scheduler.decision)
        for name in decisions[-1].targets:
            scheduler.handle(Measurement(name, 0))
    return decisions


def longest_gap(decisions, name):
    looks = [-1, *(at for at, decision in enumerate(decisions) if name in decision.targets), len(decisions)]
    return max(later - earlier for earlier, later in itertools.pairwise(looks))


@given(st.integers(1, 4), st.integers(1, 8), st.floats(0.2, 1), st.sampled_from(["gittins", "cm", "whittle"]))
def test_a_shared_bound_that_can_be_met_is_never_missed(beams, bound, load, kind):
    count = max(round(beams * bound * load), beams)
    scheduler = Scheduler(range_tables(count, kind, {"max_revisit": bound}), Options(beams=beams))
    decisions = schedule(scheduler, 5 * bound)
    assert max(longest_gap(decisions, f"t{at}") for at in range(count)) <= bound
    assert scheduler.view.counters["revisit_misses"] == 0


def test_the_index_is_overridden_no_more_than_it_must_be():
    decisions = schedule(Scheduler(range_tables(4, model={"max_revisit": 10})), 210)[10:]
    assert collections.Counter(decision.reason for decision in decisions) == {"revisit": 60, "index": 140}


def test_a_target_may_have_its_own_bound():
    scheduler = Scheduler(range_tables(2))
    scheduler.handle(Track("fast", "add", max_revisit=3))
    scheduler.handle(Track("slow", "add", max_revisit=7))
    decisions = schedule(scheduler, 100)[1:]
    assert (longest_gap(decisions, "fast"), longest_gap(decisions, "slow")) == (3, 7)


@pytest.mark.parametrize("beams", [1, 2])
def test_misses_that_cannot_be_avoided_are_shared_evenly(beams):
    scheduler = Scheduler(range_tables(10, model={"max_revisit": 3}), Options(beams=beams))
    looks = collections.Counter(name for decision in schedule(scheduler, 200) for name in decision.targets)
    assert len(looks) == 10
    assert max(looks.values()) - min(looks.values()) <= 1
    assert scheduler.view.counters["revisit_misses"] > 0
