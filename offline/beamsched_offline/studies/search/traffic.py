"""What every flight is, and where it truly is at any time."""

import math

import numpy as np

from beamsched_protocol import BeamschedError, Scenario
from beamsched_protocol.errors import show
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import ANY_RCS, KinematicModel

from ...recordings.flights import Flight
from .geometry import World
from .scale import Scale


def classes_of(flights: list[Flight], scenario: Scenario) -> list[int]:
    """Each flight's number among the models. Where there is one model, that stands for every class."""
    if not scenario.has_classes:
        return [0] * len(flights)
    names = list(scenario.models)
    known = ", ".join(map(show, names))
    if flights and all(flight.kind is None for flight in flights):
        raise BeamschedError(
            f"the scenario has the classes {known}, and the recording has no column 'class' to say which "
            "each target is: give --column class=NAME"
        )
    for flight in flights:
        if flight.kind not in names:
            said = "no class" if flight.kind is None else f"the class {show(flight.kind)}"
            raise BeamschedError(f"the target {show(flight.target)} has {said}, and the scenario has {known}")
    return [names.index(flight.kind or "") for flight in flights]


class Traffic:
    """`classes` and `rcs`, in dBsm, have an entry for each flight. `first_plots` has when each gave one."""

    def __init__(
        self,
        flights: list[Flight],
        scenario: Scenario,
        world: World,
        scale: Scale,
        needs_heights: bool,
        seed: int,
    ) -> None:
        self.has_heights = needs_heights or any(flight.heights is not None for flight in flights)
        self.seconds = max((float(flight.times[-1]) for flight in flights), default=0.0)
        self.classes, self.first_plots = np.array(classes_of(flights, scenario), int), dict[int, float]()
        models = list(scenario.models_of(KinematicModel).values())
        own, rng = [models[at] for at in self.classes.tolist()], np.random.default_rng([seed, 2])
        drawn = [rng.normal(*(model.rcs or ANY_RCS)) for model in own]
        self.rcs = np.array([drawn[at] if one.rcs is None else one.rcs for at, one in enumerate(flights)])

        # Each flight keeps only its own rows of the truth, so that a long run of short flights stays small.
        self._interval = interval = scale.interval
        times = np.arange(0, self.seconds + 3 * interval, interval)
        spans = np.reshape([np.searchsorted(times, one.times[[0, -1]]) for one in flights], (-1, 2)).astype(
            int
        )
        self._firsts, self._lasts = np.clip(spans + np.array([-1, 1]), 0, len(times) - 1).T
        paths = [np.zeros((3, 0))]
        for flight, model, first, last in zip(flights, own, self._firsts, self._lasts, strict=True):
            kept = times[first : last + 1]
            path = np.interp(kept, flight.times, flight.places @ [1j, 1], np.nan, np.nan)
            if flight.heights is None:
                height = 1e3 * sum(model.heights) / 2 if model.heights else scale.height
                heights = world.surface(path.imag, path.real) + height * self.has_heights
            else:
                heights = np.interp(kept, flight.times, flight.heights)
            paths.append(np.array([path.imag, path.real, heights]))
        self._starts = np.cumsum([path.shape[1] for path in paths])[:-1] - self._firsts
        self._places, self._rows = np.hstack(paths), len(times)

    def _row(self, row: int) -> Array:
        columns = self._starts + np.minimum(np.maximum(row, self._firsts), self._lasts)
        return np.asarray(self._places.take(columns, 1))

    def at(self, time: float) -> tuple[Array, Array]:
        """Places and velocities, a column for each flight. NaN is where a flight is not."""
        share, row = math.modf(min(max(time, 0) / self._interval, self._rows - 2))
        before, after = self._row(int(row)), self._row(int(row) + 1)
        return before + share * (after - before), (after - before) / self._interval
