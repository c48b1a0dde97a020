"""A whole recording's tracks, and what to tell the user of them."""

import math
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from beamsched_protocol import BeamschedError, Scenario, Tables
from beamsched_protocol.earth import Site
from beamsched_protocol.errors import printable
from beamsched_protocol.scenario import parse_scenario
from beamsched_protocol.scenario.kinematic import KinematicModel

from ..fitting.result import in_three_digits, toml_text
from ..recordings.model import counted
from .learning import learn, tables_of, with_traffic_of
from .mending import mended
from .plots import Indices, Plots
from .running import claims_of
from .scans import Scans, find_scans, stretches
from .setting import Setting

# Tracks are doubtful if half of them have fewer plots than this, and they hold under this share of all plots.
_SHORT, _FEW = 10, 0.1


@dataclass(frozen=True)
class Found:
    """`plots` are distinct and in order of time. `places` has the place among them of each in the file."""

    plots: Plots
    places: Indices
    scans: Scans
    setting: Setting | None
    paths: list[Indices]
    fixed: int = 0

    def names(self) -> list[str]:
        return [f"auto-{number}" for number in range(1, len(self.paths) + 1)]

    def labels(self) -> list[str]:
        """For each of the file's plots: its track, or nothing."""
        labels = np.full(len(self.plots), "", object)
        for name, path in zip(self.names(), self.paths, strict=True):
            labels[path] = name
        return list(labels[self.places])

    def summary(self) -> list[str]:
        lines, claimed = [self.scans.in_words()], sum(map(len, self.paths))
        if pauses := len(stretches(self.plots, self.scans)) - 1:
            lines.append(f"The recording pauses {'once' if pauses == 1 else f'{pauses:,} times'}.")
        if (setting := self.setting) is not None and self.paths:
            looks = self.scans.period / self.scans.look_period
            modes = ", ".join(f"{mode.name} {mode.noise:.2g}" for mode in setting.model.modes)
            lines += [
                f"Plots are off by {setting.range_error:.2g} m in range "
                f"and {math.degrees(setting.azimuth_error):.2g} degrees in azimuth.",
                f"A target gives a plot in {min(self._hit_share(), 1):.0%} of the scans, "
                f"and a scan has {setting.false_plots_a_scan * looks:,.1f} other plots.",
                f"Nine speeds in ten are below {setting.speed:,.1f} m/s.",
                f"The modes' noises, in m2/s3: {modes}.",
            ]
        lines.append(
            f"{counted(len(self.paths), 'targets')} with {claimed:,} of the {len(self.plots):,} plots."
        )
        if self.fixed:
            lines.append(f"Left out as clutter, for never moving: {self.fixed:,}. --fixed keeps such tracks.")
        return lines

    def _hit_share(self) -> float:
        spans = sum(np.ptp(self.plots.times[path]) for path in self.paths)
        return float(sum(len(path) - 1 for path in self.paths) * self.scans.period / spans)

    def doubt(self) -> str | None:
        if not self.paths:
            why = "only fixed echoes line up" if self.fixed else "the plots look like clutter alone"
            return f"no track was found: {why}. If there are targets, check the units and the times"
        is_short = np.median([len(path) for path in self.paths]) < _SHORT
        if is_short and sum(map(len, self.paths)) < _FEW * len(self.plots):
            return "the tracks are few and short, and may be only clutter that happened to line up"
        return None

    def scenario_text(self, source: str, site: Site | None, stated: dict[str, float] | None = None) -> str:
        """`stated` has keys of [sensor], or step_seconds, which go before what was learned."""
        if self.setting is None or not self.paths:
            raise BeamschedError(f"there is no scenario to write, since {self.doubt()}")
        fields = in_three_digits(self.setting.fields()) | ({"site": vars(site)} if site else {})
        for key, value in (stated or {}).items():
            (fields if key in fields else fields["sensor"])[key] = value
        comments = [
            f"Learned from {source}.",
            *self.summary(),
            "To steer a beam, set step_seconds and [sensor] to your own radar's.",
        ]
        text = "".join(f"# {printable(line)}\n" for line in comments) + "\n" + toml_text(fields)
        parse_scenario(tomllib.loads(text))
        return text


def _usual_model(scenario: Scenario) -> KinematicModel:
    models = scenario.models_of(KinematicModel)
    return models[scenario.default_model or next(iter(models))]


def _as_stated(scenario: Scenario, learned: Setting) -> Setting:
    sensor = scenario.radar().sensor
    return replace(
        learned,
        model=_usual_model(scenario),
        range_error=1e3 * sensor.range_error,
        azimuth_error=math.radians(sensor.azimuth_error),
    )


def _of_search(scenario: Scenario, scans: Scans, reach: float) -> Setting:
    """Only the mending goes by this, since the tracker has the tables themselves."""
    search, sensor = scenario.search, scenario.radar().sensor
    assert search is not None
    model = _usual_model(scenario)
    detection = sensor.detection_at(reach / 2, model.rcs[0] if model.rcs else 0.0).item()
    rest = (
        model.speed or search.speed,
        detection,
        search.false_plots * 360 / sensor.beamwidth,
        search.new_targets,
        search.lifetime,
    )
    return _as_stated(scenario, Setting(scans, reach, 1, 1, model, *rest))


def find_tracks(
    recorded: Plots, tables: Tables | None, keeps_fixed: bool | None, progress: Callable[[str], None]
) -> Found:
    """Tables with search serve as they are. Other kinematic ones give their errors and modes."""
    plots, places = recorded.distinct()
    scans, errors = find_scans(plots), None
    with threadpool_limits(1):
        if tables is not None and tables.scenario.search:
            setting = _of_search(tables.scenario, scans, 1e3 * plots.ranges.max() + 1)
        elif (learned := learn(plots, scans, progress)) is None:
            return Found(plots, places, scans, None, [])
        else:
            setting = learned if tables is None else _as_stated(tables.scenario, learned)
            tables, errors = tables_of(setting), setting.azimuth_errors(1e3 * plots.ranges)
        claims = claims_of(
            plots, scans, tables, errors, lambda at: progress(f"tracking, {at / len(plots):.0%}")
        )
        progress("joining tracks")
        paths, fixed = mended(plots, claims, setting, keeps_fixed)
    return Found(
        plots, places, scans, with_traffic_of(plots, paths, setting) if paths else setting, paths, fixed
    )
