"""A camera's problem in the paper's form, for the point solver.

The hidden state is the class, or that the track is of nothing, and it never changes. A track is shown as one
of those. Under GOSPA, a wrong label costs half the cutoff times the threat of the class that is missed, and
as much for the class that is shown falsely.
"""

import math

import numpy as np

from beamsched_daemon.tracker.identification import Camera
from beamsched_protocol import Scenario
from beamsched_protocol.scenario.kinematic import KinematicModel, shares_of
from beamsched_protocol.scenario.markov import parse_model
from beamsched_protocol.scenario.stations import Station
from beamsched_protocol.tables.kinematic import Threat

from .problem import Problem

# Beyond these a track leaves before a second look, or the solver would take very long for nothing.
_DISCOUNTS = 0.5, 0.99


def identification_problem(scenario: Scenario, station: Station) -> Problem:
    """The discount is the chance that a target outlasts one look. Each class has its highest threat."""
    assert scenario.search is not None
    models = scenario.models_of(KinematicModel)
    discount = float(np.clip(math.exp(-station.step_seconds / scenario.search.lifetime), *_DISCOUNTS))
    threats = np.array([*(Threat(model).highest for model in models.values()), 0.0])
    losses = (threats + threats[:, None]) * (1 - np.eye(len(threats))) * scenario.search.cutoff / 2
    # No rule can gain more in a look than the largest doubt, for ever. Costs of 1 a look, of which
    # Theorem 3 takes the effect back out, then put every rate between 0 and 1.
    span = float(losses.max()) / 2 / (1 - discount) or 1.0
    observation = Camera(station, shares_of(models)).observation()
    keys = {
        "transition": np.eye(len(threats)).tolist(),
        "observation": observation,
        "cost": [0] * len(threats),
    }
    return Problem(parse_model(keys), discount, np.ones(len(threats)), -span, span, losses / span)
