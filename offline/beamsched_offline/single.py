"""The guard of the tools that know only one radar, which stands at the origin."""

from beamsched_protocol import BeamschedError, Scenario


def refuse_several(scenario: Scenario, tool: str, advice: str) -> None:
    if scenario.sensors is not None:
        raise BeamschedError(f"{tool} is for a scenario with one [sensor], and this has [sensors]: {advice}")
