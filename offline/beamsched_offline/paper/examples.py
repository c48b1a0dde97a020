"""The paper's two scenarios, at any probability of detection alpha."""

import tomllib
from importlib import resources

from beamsched_protocol import Scenario
from beamsched_protocol.scenario import parse_scenario


def example(name: str, alpha: float | None = None) -> Scenario:
    """`name` is two-state or three-state. Alpha belongs to the sensor of the third target."""
    fields = tomllib.loads(resources.files(__package__).joinpath(f"{name}.toml").read_text())
    if alpha is not None:
        observation = fields["models"]["m3"]["observation"]
        if name == "two-state":
            observation[0] = [alpha, 1 - alpha]
        else:
            observation[2] = [0, 1 - alpha, alpha]
    return parse_scenario(fields)
