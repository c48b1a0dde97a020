"""What crosses a boundary: messages, scenarios, tables and a client. Only the names here are public."""

from .client import Client
from .errors import BeamschedError, Refused
from .messages import Decision, Measurement, Reinit, Reset, Tick, Track, Update
from .scenario import Model, Scenario, load_scenario
from .tables import Tables, load_tables, save_tables

__all__ = [
    "BeamschedError",
    "Client",
    "Decision",
    "Measurement",
    "Model",
    "Refused",
    "Reinit",
    "Reset",
    "Scenario",
    "Tables",
    "Tick",
    "Track",
    "Update",
    "load_scenario",
    "load_tables",
    "save_tables",
]
