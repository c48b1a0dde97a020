"""Making and reading tables: solve, inspect and index."""

import contextlib
import signal
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
import numpy as np
from typer import Argument, Exit, Option

from beamsched_protocol import BeamschedError, Model, Tables, load_scenario, load_tables, save_tables
from beamsched_protocol.errors import printable
from beamsched_protocol.scenario import model_name, parse_scenario, to_fields
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables import FORMAT_VERSION, INDEX_TABLES
from beamsched_protocol.values import distribution, number

from ..terminal import grid, progress_line, say, show
from .classes import describe_classes
from .options import Json, Seed, TablesFile, check_output, numbers, print_json
from .stations import describe_stations

if TYPE_CHECKING:
    Index = str
else:
    Index = Literal[*INDEX_TABLES]
_FAR_SIGHTED = 0.99
# However long the start took, the solver gets this share of a time limit.
_LEAST_SHARE_TO_SOLVE = 0.25


def one_model(name: str | None, names: dict[str, object]) -> str:
    if name is None and len(names) > 1:
        raise BeamschedError(f"give --model: the models are {', '.join(list(names)[:12])}")
    return model_name(name or next(iter(names)), names)


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.1e}"


def _describe_modes(tables: Tables) -> None:
    from beamsched_daemon.filters.motion import Motion

    rows = [
        [
            name,
            mode.name,
            f"{mode.noise:g}",
            f"{mode.turn_rate:g}",
            f"{share:.1%}",
            f"{1 / rate:,.0f}" if rate else "-",
        ]
        for name, model in tables.scenario.models_of(KinematicModel).items()
        for mode, share, rate in zip(
            model.modes,
            Motion(model.modes, model.switching).long_run(),
            model.switching.sum(axis=1),
            strict=True,
        )
    ]
    header = ["model", "mode", "noise, m2/s3", "turn, deg/s", "share of time", "mean stay, s"]
    show(grid(header, rows, left=(0, 1)))
    print("\nThe kinematic index is a heuristic. Score it on a recording with `beamsched evaluate`.")


def _describe(tables: Tables, advised: bool = False) -> None:
    """`advised` leaves out the notes of unmet tolerances, for a caller that warns of them."""
    if tables.scenario.sensors:
        describe_stations(tables.scenario.sensors)
    if tables.kind == "kinematic":
        describe_classes(tables)
        _describe_modes(tables)
        return
    rows = []
    for name, model in tables.scenario.models_of(Model).items():
        report = tables.reports[name]
        verdict = (
            "-" if report.tolerance is None else f"{report.tolerance:g} {'met' if report.met else 'NOT MET'}"
        )
        sizes = (model.size, model.observation.shape[1], tables.indices[name].vectors)
        rows.append([name, *map(str, sizes), _share(report.error), _share(report.gap), verdict])
    show(grid(["model", "states", "symbols", "vectors", "error", "gap", "tolerance"], rows))
    facts: dict[str, list[str]] = {}
    for name, r in tables.reports.items():
        for fact in (
            r.gap is not None and f"the gap to a lower bound is certified on {r.checked_on}, and only there",
            r.indexable and f"indexable, as far as {r.checked_on} show",
            r.horizon is not None and f"horizon {r.horizon}",
            r.stopping_bound is not None
            and f"more backups would change at most {r.stopping_bound:.1e} (Corollary 1)",
            (r.met or not advised) and r.note,
        ):
            if fact:
                facts.setdefault(fact, []).append(name)
    print("\nThe error is the solver's estimate. Error and gap are shares of the index range.")
    for fact, names in facts.items():
        print(printable(f"{', '.join(names[:8])}{', ...' if len(names) > 8 else ''}: {fact}."))
    if tables.kind == "kronecker":
        print("This is the paper's printed recursion. It is not the Gittins index, and not optimal.")


def solve(
    scenario: Annotated[Path, Argument(metavar="SCENARIO", help="A TOML file of models and targets.")],
    output: Annotated[Path, Option("--output", "-o", metavar="TABLES", help="The file to write.")],
    index: Annotated[
        Index,
        Option(
            help="gittins is optimal for frozen targets; whittle keeps moving ones tracked. "
            "kronecker is the paper's printed recursion, and cm and map are its quick approximations. "
            "Kinematic models have their own."
        ),
    ] = "gittins",
    solver: Annotated[
        Literal["point", "prune"], Option(help="prune is the paper's incremental pruning, for small models.")
    ] = "point",
    tolerance: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="The largest error, as a share of the span of the index. "
            "For whittle, the root mean square. [default: 1e-3; whittle: 1e-2]",
        ),
    ] = None,
    discount: Annotated[
        float | None, Option(metavar="BETA", help="Use this discount instead of the scenario's.")
    ] = None,
    horizon: Annotated[
        int | None, Option(metavar="N", help="Stop after N backups (prune, kronecker).")
    ] = None,
    epsilon: Annotated[
        float | None, Option(metavar="COST", help="The resolution of pruning, in units of cost.")
    ] = None,
    max_vectors: Annotated[int, Option(metavar="N", help="The most vectors for one model.")] = 4096,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Keep the best table by then. [default: none; prune: 60]"),
    ] = None,
    bound: Annotated[bool, Option(help="Compute a lower bound, and so a certified gap.")] = True,
    jobs: Annotated[int, Option("--jobs", "-j", min=1, metavar="N", help="Solve N models at once.")] = 1,
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="Solve on this Dask cluster.")] = None,
    fresh: Annotated[bool, Option("--fresh", help="Reuse nothing from the earlier output file.")] = False,
    seed: Seed = 0,
) -> None:
    """Compute an index table for each model of a scenario.

    Ctrl-C keeps the best tables so far, and a second one gives up.
    """
    start = time.monotonic()
    from ..solvers import pool
    from ..solvers.problem import Settings

    loaded = load_scenario(scenario)
    if discount is not None:
        loaded = parse_scenario(to_fields(loaded) | {"discount": discount})
    check_output(output, scenario)
    earlier = None
    if output.is_file() and not fresh:
        with contextlib.suppress(BeamschedError):
            earlier = load_tables(output)
    if time_limit is not None and time_limit > 0:
        # Reading a large scenario counts too.
        time_limit = max(time_limit - (time.monotonic() - start), _LEAST_SHARE_TO_SOLVE * time_limit)
    settings = Settings(index, solver, tolerance, horizon, epsilon, max_vectors, time_limit, bound, seed)
    interrupted = threading.Event()

    def interrupt(*signal_and_frame: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, interrupt)
    with progress_line() as progress:
        tables = pool.solve(
            loaded,
            settings,
            jobs=jobs,
            cluster=cluster,
            earlier=earlier,
            progress=progress,
            interrupted=interrupted.is_set,
        )
    save_tables(tables, output)
    _describe(tables, advised=True)
    old = list(earlier.indices.values()) if earlier else []
    reused = sum(table in old for table in tables.indices.values())
    say(
        f"wrote {output}: {output.stat().st_size:,} bytes in {time.monotonic() - start:.1f} s"
        + (f", with {reused} unchanged of {len(tables.indices)} models reused" if reused else "")
    )
    for name, report in (*tables.reports.items(), *((name, one[1]) for name, one in tables.cameras.items())):
        if not report.met:
            say(f"warning: tolerance not met for {name}. Its best table is kept ({report.note})")
    if tables.kind == "whittle" and discount is None and loaded.discount < _FAR_SIGHTED:
        say(f"hint: slow targets are tracked better with a longer horizon: try --discount {_FAR_SIGHTED}")
    if interrupted.is_set():
        raise Exit(130)


def _listed(settings: dict[str, object]) -> str:
    return ", ".join(f"{key} {value}" for key, value in settings.items() if not isinstance(value, dict))


def inspect(path: TablesFile, as_json: Json = False) -> None:
    """Show what a tables file holds, and how accurate it is."""
    tables = load_tables(path)
    scenario = tables.scenario
    settings = {key: value for key, value in to_fields(scenario).items() if key not in ("models", "targets")}
    if scenario.kind == "kinematic":
        del settings["discount"]
    if as_json:
        models = {
            name: {
                "states": model.size,
                **({"symbols": model.observation.shape[1]} if isinstance(model, Model) else to_fields(model)),
                "vectors": tables.indices[name].vectors,
                "offset_factor": tables.indices[name].offset_factor,
                **msgspec.structs.asdict(tables.reports[name]),
            }
            for name, model in scenario.models.items()
        }
        head = {"format": FORMAT_VERSION, "index": tables.kind}
        cameras = {
            name: {"vectors": table.vectors, **msgspec.structs.asdict(report)}
            for name, (table, report) in tables.cameras.items()
        }
        solved = {"models": models} | ({"cameras": cameras} if cameras else {})
        print_json({**head, **settings, **solved, "targets": to_fields(scenario.targets)})
        return
    parts = f"{tables.kind} index", _listed(settings), f"{len(scenario.targets):,} starting targets"
    print(printable(", ".join(filter(None, parts))))
    for heading in ("sensor", "spi"):
        if heading in settings:
            print(f"{heading}: {_listed(settings[heading])}")
    print()
    _describe(tables)


def index(
    path: TablesFile,
    belief: Annotated[
        list[str], Option(metavar="P,P,...", help="A probability for each state. May be repeated.")
    ],
    model: Annotated[str | None, Option(metavar="NAME", help="Needed if there are several.")] = None,
    offset: Annotated[float, Option(metavar="W", help="Add this to every cost.")] = 0.0,
) -> None:
    """Print the index of each belief of a Markov model."""
    tables = load_tables(path)
    name = one_model(model, dict(tables.scenario.models_of(Model, "the index of a belief")))
    table, size = tables.indices[name], tables.scenario.models[name].size
    beliefs = [distribution(numbers(text, "--belief"), f"the belief {text[:60]}") for text in belief]
    for entries in beliefs:
        if len(entries) != size:
            raise BeamschedError(f"a belief has {len(entries)} entries, and {name!r} has {size} states")
    for entries in beliefs:
        print(repr(table.value(np.array(entries)) + table.offset_factor * number(offset, "--offset")))
