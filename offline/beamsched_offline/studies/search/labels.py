"""How soon and how truly a picture says what its targets are."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from beamsched_protocol import Scenario
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import Threat

from .traffic import Traffic

LABEL_SCORES = ("label_s", "worst_label_s", "unlabelled", "false_labels_h")
# A class matters if its highest threat is at least this share of the highest of all.
_MATTERS = 0.1


def threats_of(scenario: Scenario) -> dict[str, Threat]:
    return {name: Threat(model) for name, model in scenario.models_of(KinematicModel).items()}


def mattering(threats: dict[str, Threat]) -> list[str]:
    highest = max(threat.highest for threat in threats.values())
    return [name for name, threat in threats.items() if threat.highest >= _MATTERS * highest]


class Labels:
    """For the classes that matter.

    A target waits from its first plot until its track shows its class. One that never gets that label has
    waited for as long as it was covered. One whose first plot came before the scoring began is left out.
    A label is false on a track that has never been on a target of that class, and counts once.
    """

    def __init__(self, threats: dict[str, Threat], traffic: Traffic) -> None:
        self._matter, self._first_plots = mattering(threats), traffic.first_plots
        self.kinds = [list(threats)[at] for at in traffic.classes.tolist()]
        self._begin, self._end = math.inf, -math.inf
        self.waits, self.labelled = dict[int, float](), set[int]()
        self._been_on, self._false = defaultdict[str, set[str]](set), dict[tuple[str, str], float]()

    def add(
        self, time: float, numbers: list[int], rows: Sequence[Mapping[str, Any]], pairs: dict[int, int]
    ) -> None:
        """`numbers` are of the covered flights. `pairs` has the rows of their tracks, by place alone."""
        self._begin, self._end = min(self._begin, time), time
        for number, at in pairs.items():
            self._been_on[rows[at]["target"]].add(self.kinds[number])
        for number in numbers:
            first = self._first_plots.get(number, -math.inf)
            if self.kinds[number] in self._matter and first >= self._begin and number not in self.labelled:
                self.waits[number] = time - first
                if number in pairs and rows[pairs[number]]["model"] == self.kinds[number]:
                    self.labelled.add(number)
        for row in rows:
            if row["model"] in self._matter and row["model"] not in self._been_on[row["target"]]:
                self._false.setdefault((row["target"], row["model"]), time)

    def scores(self) -> dict[str, float]:
        """NaN where there is nothing to go by."""
        waits, hours = list(self.waits.values()) or [math.nan], (self._end - self._begin) / 3600
        found = (
            float(np.median(waits)),
            max(waits),
            1 - len(self.labelled) / len(self.waits) if self.waits else math.nan,
            sum(time > self._begin for time in self._false.values()) / hours if hours > 0 else math.nan,
        )
        return dict(zip(LABEL_SCORES, found, strict=True))
