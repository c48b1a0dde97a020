"""The tables of kinematic models. Nothing is optimised here: the index is a formula, on a ladder of ages."""

import math

import numpy as np

from beamsched_protocol import BeamschedError, Scenario, Tables
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.kinematic import KinematicTable

from .problem import Settings

# The ladder runs from one step to two hours, with two rungs for each doubling of age.
_TOP_SECONDS = 7200.0
_RUNGS_IN_DOUBLING = 2
_NOTE = "the index is a heuristic, with no proof that it is optimal"


def solve_kinematic(scenario: Scenario, settings: Settings) -> Tables:
    if settings.index not in (Settings.index, KinematicTable.kind):
        raise BeamschedError(
            f"--index {settings.index} is for Markov models, and these are kinematic: leave it out"
        )
    step = scenario.radar().step_seconds
    rungs = math.ceil(_RUNGS_IN_DOUBLING * math.log2(_TOP_SECONDS / step)) + 1
    table = KinematicTable(1.0, step * 2 ** (np.arange(rungs) / _RUNGS_IN_DOUBLING))
    report = Report(solver="ladder", note=_NOTE)
    return Tables(scenario, dict.fromkeys(scenario.models, table), dict.fromkeys(scenario.models, report))
