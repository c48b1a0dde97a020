"""What crosses a boundary: messages, scenarios, tables and a client. Only the names here are public."""

from .client import Client
from .errors import BeamschedError, Refused
from .messages.alert import Alert
from .messages.decision import Decision, Look, Update
from .messages.detections import Beam, Detection, Detections
from .messages.lifecycle import Lifecycle
from .messages.measurement import Measurement
from .messages.pose import Pose
from .messages.reinit import Reinit, Reset
from .messages.tick import Tick
from .messages.track import Track
from .scenario import Scenario, load_scenario
from .scenario.markov import Model
from .tables import Tables, load_tables, save_tables
from .transport.feed import Refusal

__all__ = [
    "Alert",
    "Beam",
    "BeamschedError",
    "Client",
    "Decision",
    "Detection",
    "Detections",
    "Lifecycle",
    "Look",
    "Measurement",
    "Model",
    "Pose",
    "Refusal",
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
