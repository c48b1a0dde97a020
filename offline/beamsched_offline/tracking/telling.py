"""What to tell the user of the tracks that were found, and the scenario that they teach."""

import math
import tomllib

import numpy as np
from scipy.spatial import KDTree

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import printable
from beamsched_protocol.scenario import parse_scenario

from ..fitting.result import in_three_digits, toml_text
from ..recordings.model import counted
from .finding import FEWEST_TIMES, Found, OfSensor

# Tracks are doubtful if half of them have fewer plots than this, and they hold under this share of all plots.
_SHORT, _FEW = 10, 0.1
# Echoes split if that share of tracked plots has another of its time within so many errors.
_BESIDE = 10.0


def _of_sensor(sensor: OfSensor) -> list[str]:
    if (setting := sensor.setting) is None or not sensor.paths:
        return []
    plots, timing, scan = sensor.tidy.plots, setting.timing, setting.by_scan()
    lines, unit = [timing.in_words(plots)], "a scan" if timing.is_scan else "that time"
    if pauses := len(timing.stretches(timing.looks(plots.times))) - 1:
        lines.append(f"The recording pauses {'once' if pauses == 1 else f'{pauses:,} times'}.")
    waits = np.concatenate([np.diff(plots.times[path]) for path in sensor.paths])
    slower = "".join(f", and {share:.0%} at up to {speed:,.3g} m/s" for speed, share in setting.classes[1:])
    return [
        *lines,
        f"Plots are off by {setting.range_error:.2g} m in range "
        f"and {math.degrees(setting.azimuth_error):.2g} degrees in azimuth"
        + (f", and {setting.rate_error:.2g} m/s in range rate." if setting.rate_error else "."),
        f"In {unit} a target gives {timing.interval / waits.mean():.2f} plots, "
        f"and there are {scan.false_plots:,.1f} others.",
        f"Targets move at up to {setting.speed:,.3g} m/s{slower}.",
    ]


def _named(found: Found, sensor: OfSensor, lines: list[str]) -> list[str]:
    return [f"{sensor.name or 'no sensor'}: {line}" for line in lines] if len(found.sensors) > 1 else lines


def summary(found: Found) -> list[str]:
    lines = [line for sensor in found.sensors for line in _named(found, sensor, _of_sensor(sensor))]
    claimed = sum(map(bool, found.labels()))
    lines.append(
        f"{counted(len(found.paths), 'targets')} with {claimed:,} of the {len(found.places):,} plots."
    )
    if fixed := sum(sensor.fixed for sensor in found.sensors):
        lines.append(f"Left out as clutter, for never moving: {fixed:,}. --fixed keeps such tracks.")
    return lines


def _why_none(sensor: OfSensor) -> str:
    if sensor.fixed:
        return "no track was found, but for echoes that never move"
    tried, advice = (
        "no plots follow one another more closely than chance",
        "check the columns of time and place",
    )
    if sensor.setting is not None and sensor.setting.stated:
        tried, advice = (
            "under the tables' errors and models, no path is likelier than clutter",
            "leave out --tables",
        )
    elif sensor.setting is not None:
        tried = "under each guess at errors and speeds, no path is likelier than clutter"
    return (
        f"no track was found: {tried}. A target needs {FEWEST_TIMES} plots in these "
        f"{np.ptp(sensor.tidy.plots.times):,.3g} s. If some have that, {advice}"
    )


def _splits(sensor: OfSensor) -> bool:
    """Whether far more plots lie just beside the tracked ones than lie as far again."""
    assert sensor.setting is not None
    plots, setting, tracked = sensor.tidy.plots, sensor.setting, np.concatenate(sensor.paths)
    near = _BESIDE * math.hypot(setting.range_error, setting.azimuth_error * 1e3 * np.median(plots.ranges))
    places, times = plots.places(), (plots.times - plots.times[0]) * (_BESIDE * near / setting.timing.look)
    points = np.column_stack([places.real, places.imag, np.nan_to_num(plots.heights()), times])
    distances = KDTree(points).query(points[tracked[:: len(tracked) // 2000 + 1]], [2])[0]
    return bool(np.mean(distances < near) > _FEW + np.mean((near <= distances) & (distances < 2 * near)))


def _doubts(sensor: OfSensor) -> list[str]:
    if sensor.setting is None or not sensor.paths:
        return [_why_none(sensor)]
    lengths, doubts = [len(path) for path in sensor.paths], []
    if np.median(lengths) < _SHORT and sum(lengths) < _FEW * len(sensor.tidy.plots):
        doubts.append("the tracks are few and short, and may be only clutter that happened to line up")
    if _splits(sensor):
        doubts.append(
            "many plots have another just beside them. If one target gives several plots at once, as a split "
            "echo does, it may have two tracks"
        )
    if "range rate" in sensor.setting.changes and sensor.setting.rate_error is None:
        doubts.append(
            "the range rates are not those at which the ranges change: check their unit and their sign"
        )
    return doubts


def doubts(found: Found) -> list[str]:
    return [line for one in found.sensors for line in _named(found, one, one.tidy.doubts + _doubts(one))]


def scenario_text(found: Found, source: str, stated: dict[str, float] | None = None) -> str:
    """Of the lead sensor.

    `stated` has keys of [sensor], or step_seconds, which go before what was learned.
    """
    if (setting := found.lead.setting) is None or not found.paths:
        raise BeamschedError(f"there is no scenario to write, since {_why_none(found.lead)}")
    site = found.recorded.site
    fields = in_three_digits(setting.by_scan().fields()) | ({"site": vars(site)} if site else {})
    try:
        parse_scenario(fields)
    except BeamschedError as error:
        raise BeamschedError(
            f"the daemon cannot run a sensor of this scale, so no scenario is written ({error})"
        ) from None
    for key, value in (stated or {}).items():
        (fields if key in fields else fields["sensor"])[key] = value
    comments = [
        f"Learned from {source}"
        + (f", for its sensor {found.lead.name}." if len(found.sensors) > 1 else "."),
        *summary(found),
        "To steer a beam, set step_seconds and [sensor] to your own radar's.",
    ]
    text = "".join(f"# {printable(line)}\n" for line in comments) + "\n" + toml_text(fields)
    parse_scenario(tomllib.loads(text))
    return text
