"""The camera's index against brute force.

A class never changes, so a belief goes only by how often each symbol has come. The oracles search over those.
"""

import functools
import itertools
import math

import numpy as np
import pytest

from beamsched_daemon.tracker.identification import Camera
from beamsched_offline import solve
from beamsched_protocol import load_tables, save_tables
from beamsched_protocol.scenario import parse_scenario
from tests.support.garden import Flier, Garden, garden_fields, straight

LIFETIME, STEP, CUTOFF, THREATS = 4.0, 2.0, 0.2, np.array([3.0, 0.5, 0.0])
BETA, DEPTH = math.exp(-STEP / LIFETIME), 14


@pytest.fixture(scope="module")
def tables():
    fields = garden_fields(camera=True, drone={"threat": [[0, 3]]}, bird={"threat": [[0, 0.5]]})
    fields["search"] |= {"lifetime": LIFETIME, "cutoff": CUTOFF}
    fields["sensors"]["camera"] |= {
        "symbols": ["d", "b"],
        "observation": {"drone": [0.8, 0.2], "bird": [0.3, 0.7]},
    }
    return solve(parse_scenario(fields))


class Track:
    """Its states are drone, bird and nothing. A node is the count of each answer so far."""

    def __init__(self, tables, prior):
        self.answers = np.array(Camera(tables.scenario.sensors["camera"], [0.1, 0.9]).observation())
        self.prior, self.root = np.array(prior), (0,) * self.answers.shape[1]
        self.belief, self.doubt, self.next = map(functools.cache, (self.belief, self.doubt, self.next))

    def belief(self, node):
        weights = self.prior * (self.answers ** np.array(node)).prod(axis=1)
        return weights / weights.sum()

    def doubt(self, node):
        """GOSPA of the best label: a wrong one misses one class, and shows another falsely."""
        belief = self.belief(node)
        wrong = [
            sum(belief[at] * (THREATS[at] + THREATS[label]) for at in range(3) if at != label)
            for label in range(3)
        ]
        return min(wrong) * CUTOFF / 2

    def next(self, node):
        chances = (self.belief(node) @ self.answers).tolist()
        return [(chance, (*node[:at], node[at] + 1, *node[at + 1 :])) for at, chance in enumerate(chances)]

    def index(self):
        """The subsidy for each look at which looking, for as long as it pays, ties with never looking."""

        def gain(subsidy):
            @functools.cache
            def looking(node):
                after = sum(
                    chance * (self.doubt(one) / (1 - BETA) + best(one)) for chance, one in self.next(node)
                )
                return BETA * (after - self.doubt(node) / (1 - BETA)) - subsidy

            def best(node):
                return min(looking(node), 0) if sum(node) < DEPTH else 0

            return looking(self.root)

        low, high = -1.0, 0.0
        for _ in range(18):
            middle = (low + high) / 2
            low, high = (low, middle) if gain(middle) < 0 else (middle, high)
        return low / (1 - BETA)


PRIORS = [[0.5, 0.5, 0], [0.1, 0.9, 0], [0.3, 0.7, 0], [0.9, 0.1, 0], [0.4, 0.2, 0.4], [0.6, 0, 0.4]]


def test_the_table_has_the_index_that_brute_force_finds_also_from_its_file(tables, tmp_path):
    save_tables(tables, tmp_path / "t")
    table, report = load_tables(tmp_path / "t").cameras["camera"]
    wanted = [Track(tables, prior).index() for prior in PRIORS]
    assert report.met
    assert min(wanted) < -0.1
    assert [table.value(np.array(prior)) for prior in PRIORS] == pytest.approx(wanted, abs=2e-3)
    assert table.values(np.array(PRIORS)) == pytest.approx(wanted, abs=2e-3)


@pytest.mark.parametrize("priors", list(itertools.combinations(PRIORS[::2], 2)))
def test_the_smallest_index_costs_what_the_best_of_all_rules_does_for_two_tracks(tables, priors):
    tracks, table = [Track(tables, prior) for prior in priors], tables.cameras["camera"][0]

    def cost(choices):
        @functools.cache
        def onward(nodes):
            now = sum(track.doubt(node) for track, node in zip(tracks, nodes, strict=True))
            if sum(map(sum, nodes)) == 9:
                return now / (1 - BETA)
            return now + BETA * min(
                sum(
                    chance * onward((*nodes[:at], one, *nodes[at + 1 :]))
                    for chance, one in tracks[at].next(nodes[at])
                )
                for at in choices(nodes)
            )

        return onward((tracks[0].root, tracks[1].root))

    def by_index(nodes):
        return [min((0, 1), key=lambda at: table.value(tracks[at].belief(nodes[at])))]

    best = cost(lambda nodes: (0, 1))
    assert cost(by_index) == pytest.approx(best, rel=2e-3)
    assert max(cost(lambda nodes: (0,)), cost(lambda nodes: (1,))) > 1.02 * best


def test_an_offset_moves_the_cameras_index_by_theorem_3():
    def index(offset):
        garden = Garden(fields, [flier := Flier(straight(0, 1200, 0, -8))]).run(5.9)
        garden.sink.send("reinit", targets={garden.row_of(flier)["target"]: {"offset": offset}})
        return garden.sink.send("tick", sensor="camera", time=6.0)["index"]

    fields = garden_fields(camera=True)
    beta = math.exp(-2 / fields["search"]["lifetime"])
    assert index(-0.25) - index(0) == pytest.approx(-0.25 / (1 - beta))
