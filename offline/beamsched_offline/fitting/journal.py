"""From a daemon's journal to the scenario that fits it: the same keys, with what was measured put in."""

import csv
import dataclasses
import math
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from beamsched_daemon import Scheduler
from beamsched_daemon.journal.playback import Input, apply_record
from beamsched_daemon.service.calibration.quality import Quality
from beamsched_protocol import BeamschedError, Detections, Measurement, Reinit
from beamsched_protocol.errors import printable
from beamsched_protocol.messages.wire import unpack_decision
from beamsched_protocol.scenario import parse_scenario, to_fields

from ..recordings.tracks import Recording
from ..replay.journals import read_journal
from ..single import refuse_several
from .kinematic import KinematicOptions, fit_kinematic
from .result import Fit, toml_text

# The filter needs an error above zero, even for a simulation that has none. This is a share of the stated
# one.
_LEAST_SHARE = 0.01


@dataclasses.dataclass
class Evidence:
    """The last scheduler of a journal, and what its radar and its SPI were like."""

    scheduler: Scheduler
    radar: Quality
    spi: Quality


def _messages(path: Path) -> Iterator[tuple[Scheduler, object, float]]:
    """Decisions are made again, since only that tells what was expected of each look."""
    for head, records in read_journal(path):
        scheduler = head.scheduler()
        refuse_several(
            scheduler.tables.scenario,
            "fitting a journal",
            "`beamsched status` shows each one's errors and offsets",
        )
        for record in records:
            if isinstance(content := apply_record(scheduler, record, head.rules), Input):
                yield scheduler, content.message, record.time
            if record.decision:
                published = unpack_decision(record.decision)
                scheduler.decide(published if published.index is not None else None)


def gather(path: Path, plots: Path, progress: Callable[[str], None]) -> Evidence:
    """Also writes the radar's plots as a recording, under the names of their tracks."""
    radar, spi, last = Quality(None), Quality(None), None
    with plots.open("w", newline="") as file:
        rows, numbers = csv.writer(file), dict[str, int]()
        for scheduler, message, arrived in _messages(path):
            is_kinematic = scheduler.tables.kind == "kinematic"
            if last is None:
                rows.writerow(["time", "target", "range", *["azimuth_deg"] * is_kinematic])
            last = scheduler
            progress(f"reading cycle {scheduler.decision.cycle:,}")
            if not is_kinematic and isinstance(message, Measurement) and message.range is not None:
                time = arrived if message.time is None else message.time
                rows.writerow([time, numbers.setdefault(message.target, len(numbers)), message.range])
            for found in scheduler.view.innovations:
                (spi if isinstance(message, Reinit) else radar).add(found)
                if found.plot and isinstance(message, Measurement | Detections):
                    number, time = (
                        numbers.setdefault(found.target, len(numbers)),
                        scheduler.view.on_wire(found.time),
                    )
                    rows.writerow([time, number, found.plot[0] / 1e3, math.degrees(found.plot[1])])
    if last is None or not numbers:
        raise BeamschedError(f"{path} holds no plot with a range, so there is nothing to fit")
    return Evidence(last, radar, spi)


def _measured(fields: dict[str, Any], table: str, quality: Quality, who: str) -> list[str]:
    """Puts the errors into a table of the scenario, and says what changed."""
    found, stated = quality.report(), fields[table]
    if found["range_error"] is None:
        return [f"The {who} gave too few plots in a row to show its errors."] * bool(quality.plots)
    before = f"{stated['range_error']:g} km and {stated['azimuth_error']:g}"
    for key in ("range_error", "azimuth_error"):
        stated[key] = float(f"{max(found[key], _LEAST_SHARE * stated[key], 1e-6):.2g}")
    after = f"{stated['range_error']:g} km and {stated['azimuth_error']:g} degrees"
    return [f"The {who}'s errors: {after}, where {before} were stated."]


def _detection(sensor: dict[str, Any], quality: Quality) -> list[str]:
    """A chance that falls with range keeps its shape."""
    found = quality.report()
    if found["detection"] is None:
        return ["The radar made too few looks to show its chance of detection."]
    factor = found["detection"] / (found["stated_detection"] or 1)

    def scaled(chance: float) -> float:
        return round(min(max(chance * factor, 0.01), 1), 2)

    stated = sensor["detection"]
    sensor["detection"] = (
        [[km, scaled(one)] for km, one in stated] if isinstance(stated, list) else scaled(stated)
    )
    return [
        f"Chance of detection: {found['detection']:.2f}, where {found['stated_detection']:.2f} was stated."
    ]


def fit_journal(
    evidence: Evidence, plots: Recording, modes: int, seed: int, source: str, progress: Callable[[str], None]
) -> tuple[Fit, str]:
    fields = to_fields(evidence.scheduler.tables.scenario)
    summary = _measured(fields, "sensor", evidence.radar, "radar") + _detection(
        fields["sensor"], evidence.radar
    )
    summary += _measured(fields, "spi", evidence.spi, "SPI")
    if search := evidence.scheduler.view.search():
        fields["search"] |= {key: float(f"{search[key]:.2g}") for key in ("false_plots", "new_targets")}
    fit = Fit(fields["step_seconds"], [])
    if len(fields["models"]) > 1:
        fit.warnings.append("the modes are kept as they were, since there are several models")
    else:
        sensor = {key: fields["sensor"][key] for key in ("beamwidth", "range_error", "azimuth_error")} | {
            "detection": 1
        }
        fit, text = fit_kinematic(plots, KinematicOptions(sensor, modes, seed=seed), source, progress)
        ((fitted,), (model,)) = tomllib.loads(text)["models"].values(), fields["models"].values()
        model |= {key: fitted[key] for key in ("modes", "switching")}
        for target in fields["targets"]:
            target.pop("belief", None)
    fit.summary[:0] = summary
    comments = [f"Fitted to {source}.", *fit.summary, *(f"Warning: {line}" for line in fit.warnings)]
    text = "".join(f"# {printable(line)}\n" for line in comments) + "\n" + toml_text(fields)
    parse_scenario(tomllib.loads(text))
    return fit, text
