"""The tables of kinematic models: a radar's is a ladder of ages for a formula, and a camera's is solved."""

import math
import time

import numpy as np
from threadpoolctl import threadpool_limits

from beamsched_protocol import BeamschedError, Scenario, Tables
from beamsched_protocol.scenario.stations import Station
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.kinematic import KinematicTable

from .gittins.point import solve_gittins
from .identification import identification_problem
from .problem import Deadline, Settings, Solution

# The ladder runs from one step to two hours, with two rungs for each doubling of age.
_TOP_SECONDS = 7200.0
_RUNGS_IN_DOUBLING = 2
_NOTE = "the index is a heuristic, with no proof that it is optimal"


def _of_camera(scenario: Scenario, station: Station, settings: Settings) -> Solution:
    deadline = Deadline(time.monotonic() + (settings.time_limit or math.inf))
    # A thread count could change the last bits.
    with threadpool_limits(1):
        return solve_gittins(identification_problem(scenario, station), settings, deadline)


def solve_kinematic(scenario: Scenario, settings: Settings) -> Tables:
    if settings.index not in (Settings.index, KinematicTable.kind):
        raise BeamschedError(
            f"--index {settings.index} is for Markov models, and these are kinematic: leave it out"
        )
    step = scenario.radar().step_seconds
    rungs = math.ceil(_RUNGS_IN_DOUBLING * math.log2(_TOP_SECONDS / step)) + 1
    table = KinematicTable(1.0, step * 2 ** (np.arange(rungs) / _RUNGS_IN_DOUBLING))
    report = Report(solver="ladder", note=_NOTE)
    stations = (scenario.sensors or {}).items()
    return Tables(
        scenario,
        dict.fromkeys(scenario.models, table),
        dict.fromkeys(scenario.models, report),
        {name: _of_camera(scenario, station, settings) for name, station in stations if station.symbols},
    )
