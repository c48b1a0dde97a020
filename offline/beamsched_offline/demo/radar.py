"""A simulated radar and SPI, run as a process of its own. It prints what happened as JSON."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from beamsched_protocol import BeamschedError, Client, Model, Scenario

from ..paper.examples import example

SWEEPS, CYCLES_EACH = 300, 12


class Sky:
    """The true states. Each target has its own noise in each sweep, so two policies meet the same."""

    def __init__(self, scenario: Scenario) -> None:
        self._models = {target.id: scenario.models_of(Model)[target.model] for target in scenario.targets}
        self._starts = {target.id: target.belief for target in scenario.targets}
        self._noise: dict[str, np.random.Generator] = {}
        self.states: dict[str, int] = {}

    def scatter(self, sweep: int) -> None:
        for number, (name, model) in enumerate(self._models.items()):
            self._noise[name] = rng = np.random.default_rng([sweep, number])
            self.states[name] = int(rng.choice(model.size, p=self._starts[name]))

    def look(self, name: str) -> tuple[float, int]:
        """The cost of the look, and the symbol that it gives."""
        model, rng, state = self._models[name], self._noise[name], self.states[name]
        self.states[name] = moved = int(rng.choice(model.size, p=model.transition[state]))
        return float(model.cost[state]), int(rng.choice(model.size, p=model.observation[moved]))


def _sweeps(client: Client, scenario: Scenario) -> Iterator[dict[str, Any]]:
    sky, rival = Sky(scenario), Sky(scenario)
    names = [target.id for target in scenario.targets]
    weights = scenario.discount ** np.arange(CYCLES_EACH)

    def decision() -> tuple[int, str, float | None]:
        found = client.next_decision(timeout=20)
        if found is None or found.target is None:
            raise BeamschedError("the daemon gave no decision")
        return found.cycle, found.target, found.index

    for sweep in range(SWEEPS):
        sky.scatter(sweep)
        rival.scatter(sweep)
        # The SPI's report shows in the next decision, so the open one is answered first and not scored.
        cycle, name, _ = decision()
        client.reinit({target: {"state": state} for target, state in sky.states.items()})
        client.measure(name, symbol=sky.look(name)[1], cycle=cycle)
        rival.look(name)
        looks = []
        for _ in range(CYCLES_EACH):
            cycle, name, index = decision()
            cost, symbol = sky.look(name)
            client.measure(name, symbol=symbol, cycle=cycle)
            looks.append({"cycle": cycle, "target": name, "index": index, "symbol": symbol, "cost": cost})
        turns = [names[at % len(names)] for at in range(CYCLES_EACH)]
        yield {
            "looks": looks,
            "turns": turns,
            "index": weights @ [look["cost"] for look in looks],
            "periodic": weights @ [rival.look(name)[0] for name in turns],
        }


if __name__ == "__main__":
    with Client(state_dir=sys.argv[1], source="demo") as radar:
        json.dump(list(_sweeps(radar, example("three-state"))), sys.stdout)
        radar.flush()
