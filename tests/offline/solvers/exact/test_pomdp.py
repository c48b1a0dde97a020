import numpy as np
import pytest

from beamsched_offline.solvers.exact import pomdp
from tests.support.models import RANGE_MODEL, one_model
from tests.support.oracles import tree_index, two_copies


def action_values(problem, belief, looks):
    """The rewards of each first action by the whole tree, from the text of the file alone."""
    rows = [line.replace(":", " ").split() for line in pomdp.lines(problem) if not line.startswith("#")]
    head = {row[0]: row[1] for row in rows}
    actions, states, symbols = (int(head[key]) for key in ("actions", "states", "observations"))
    parts = {
        "T": np.zeros((actions, states, states)),
        "O": np.zeros((actions, states, symbols)),
        "R": np.zeros((actions, states)),
    }
    for letter, *places, value in (row for row in rows if row[0] in parts):
        parts[letter][tuple(int(place) for place in places if place != "*")] = float(value)
    assert np.allclose([parts["T"].sum(axis=2), parts["O"].sum(axis=2)], 1)

    def values(weights, left):
        later = [
            sum(max(values(weights @ moves * chance, left - 1)) for chance in seen.T) if left > 1 else 0
            for moves, seen in zip(parts["T"], parts["O"], strict=True)
        ]
        return parts["R"] @ weights + float(head["discount"]) * np.array(later)

    return values(belief, looks)


BELIEF = np.array([0.2, 0.5, 0.3])
MODEL = one_model(RANGE_MODEL).models["m"]


def test_in_the_retirement_problem_the_actions_tie_at_the_index():
    share = (tree_index(MODEL, 0.9, BELIEF, 3) * 0.1 - 1) / 4
    belief = np.concatenate([(1 - share) * BELIEF, share * BELIEF, [0]])
    assert action_values(pomdp.retirement(MODEL, 0.9), belief, 3) == pytest.approx([0, 0], abs=1e-8)


def test_the_kronecker_and_joint_problems_of_two_copies_agree_with_brute_force():
    pair = one_model(
        RANGE_MODEL, targets=[{"id": name, "model": "m", "belief": BELIEF.tolist()} for name in "ab"]
    )
    joint = pomdp.joint(pair)
    for problem in (pomdp.kronecker(MODEL, 0.9), joint):
        assert -max(action_values(problem, joint.start, 3)) == pytest.approx(
            two_copies(MODEL, 0.9, BELIEF, BELIEF, 2)
        )
