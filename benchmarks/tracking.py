"""How well Whittle tables track: on targets that the model was not fitted to, and through the shortlist."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from beamsched_daemon import Options, Scheduler
from beamsched_offline import Settings, solve
from beamsched_protocol import Measurement, Model

from .common import command, heading, made_up_ranges, row, scenario
from .service import listed_targets

_FITS = (("--discount", "0.95"), (), ("--direction",))
_POLICIES, _BEAMS, _SEEDS = ("index", "periodic", "greedy"), (1, 2), 40
_TARGETS, _CYCLES, _CHECK_EVERY = 1000, 2500, 10


def _example_model() -> Model:
    (model,) = scenario("air-range-8").models_of(Model).values()
    return model


def _halves(folder: Path, recording: Path) -> list[Path]:
    """Every other target, of a file as `convert` writes it."""
    header, *lines = recording.read_text().splitlines()
    targets, paths = sorted({line.split(",")[1] for line in lines}), [folder / "0.csv", folder / "1.csv"]
    for half, path in enumerate(paths):
        own = set(targets[half::2])
        path.write_text("\n".join([header, *(line for line in lines if line.split(",")[1] in own)]))
    return paths


def _errors(recording: Path, tables: Path, beams: int) -> list[float]:
    flags = ["--tables", str(tables), "--beams", str(beams), "--seeds", str(_SEEDS), "--json"]
    printed = subprocess.check_output(
        [sys.executable, "-m", "beamsched_offline", "evaluate", recording, *flags], stderr=subprocess.DEVNULL
    )
    return [json.loads(printed)[policy]["tracking_error"] for policy in _POLICIES]


def held_out(folder: Path, recording: Path) -> None:
    halves, edges = _halves(folder, recording), ",".join(map(str, np.asarray(_example_model().edges)))
    heading(f"Tracking error of {', '.join(_POLICIES)}", "Flags of fit", *(f"Beams: {k}" for k in _BEAMS))
    for flags in _FITS:
        errors = []
        for fitted, scored in (halves, halves[::-1]):
            command("fit", fitted, "--edges", edges, *flags, "-o", folder / "s.toml")
            command("solve", folder / "s.toml", "--index", "whittle", "-o", folder / "t")
            errors.append([_errors(scored, folder / "t", beams) for beams in _BEAMS])
        means = np.mean(errors, axis=0)
        row(" ".join(flags) or "none", *(", ".join(f"{error:.3f}" for error in some) for some in means))


def shortlist() -> None:
    """Each look gives a symbol drawn from what the target's belief predicts."""
    model, rng = _example_model(), np.random.default_rng(0)
    tables = listed_targets(solve(scenario("air-range-8"), Settings("whittle")), _TARGETS).tables
    assert tables is not None
    heading(f"The chosen indices over the best, {_TARGETS:,} moving targets", "Beams", "Mean", "Worst")
    for beams in (1, 8):
        scheduler, shares = Scheduler(tables, Options(beams=beams)), []
        for cycle in range(_CYCLES):
            chosen, beliefs = scheduler.decision.targets, scheduler.beliefs()
            if cycle % _CHECK_EVERY == 0:
                indices = {one.target: one.index for one in scheduler.estimates()}
                shares.append(sum(indices[name] for name in chosen) / sum(sorted(indices.values())[:beams]))
            for name in chosen:
                chances = beliefs[name] @ model.transition @ model.observation
                scheduler.handle(Measurement(name, int(rng.multinomial(1, chances / chances.sum()).argmax())))
        row(beams, f"{np.mean(shares):.1%}", f"{min(shares):.1%}")


def run(folder: Path, recordings: list[Path]) -> None:
    held_out(folder, recordings[0] if recordings else made_up_ranges(folder))
    shortlist()
