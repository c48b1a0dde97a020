"""Seeing what tables do: demo, simulate, plot and reproduce."""

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from beamsched_protocol import BeamschedError, Model, load_tables
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.scenario import model_name

from ..terminal import grid, progress_line, say, show
from .options import Beams, Json, Predict, Seed, SpiEvery, TablesFile, check_output, print_json
from .scoping import USUAL_ADDRESS, Http, check_address

_USUAL_TARGETS = 10


def demo(
    keep: Annotated[Path | None, Option(metavar="DIR", help="Leave the tables and journal here.")] = None,
    scope: Annotated[
        bool, Option("--scope", help="Only search the sky, in real time and in a browser.")
    ] = False,
    network: Annotated[
        bool, Option("--network", help="Run three radars with one picture instead. One of them moves.")
    ] = False,
    drones: Annotated[
        bool, Option("--drones", help="Run a small radar and a camera instead, which tell drones from birds.")
    ] = False,
    http: Http = USUAL_ADDRESS,
) -> None:
    """Run the real daemon against a simulated radar.

    First comes the example of Krishnamurthy and Evans, and then a narrow beam that finds made-up aircraft.
    """
    from ..demo.show import run_demo

    check_address(http)
    if network and drones:
        raise BeamschedError("give --network or --drones, not both")
    run_demo(keep, http if scope else None, "network" if network else "drones" if drones else "sky")


def simulate(
    path: TablesFile,
    runs: Annotated[
        int | None,
        Option(min=2, max=10**8, metavar="N", help="How many runs. [default: 10000; whittle: 1000]"),
    ] = None,
    horizon: Annotated[int, Option(min=1, metavar="K", help="The cycles in a run.")] = 50,
    seed: Seed = 0,
    spi_every: SpiEvery = None,
    targets: Annotated[
        int | None,
        Option(
            min=1, max=MAX_TARGETS, metavar="N", help="Use N targets at their priors, not the listed ones."
        ),
    ] = None,
    beams: Beams = 1,
    predict: Predict = False,
    as_json: Json = False,
) -> None:
    """Compare the index with baselines, by Monte Carlo.

    It is for Markov tables. Score kinematic ones with `beamsched evaluate`.
    """
    from ..studies import simulate as study

    tables = load_tables(path)
    tables.scenario.models_of(Model, "simulate")
    runs = runs or (1000 if tables.moving else 10_000)
    if targets is None and not tables.scenario.targets:
        say(f"the tables list no targets, so {_USUAL_TARGETS} are used: change that with --targets")
        targets = _USUAL_TARGETS
    if targets:
        scenario = dataclasses.replace(tables.scenario, targets=study.usual_targets(tables.scenario, targets))
        tables = dataclasses.replace(tables, scenario=scenario)
    with progress_line() as progress:
        results = study.simulate(
            tables,
            runs=runs,
            horizon=horizon,
            seed=seed,
            spi_every=spi_every,
            beams=beams,
            predict=predict,
            progress=progress,
        )
    if as_json:
        print_json(results)
        return
    what = "tracking error" if tables.moving else "cost"
    print(f"Discounted {what} over {horizon:,} cycles, the mean of {runs:,} runs. Lower is better.\n")
    rows = [
        [
            f"index ({tables.kind})" if name == "index" else name,
            f"{result['cost']:.6g}",
            f"{result['stderr']:.4f}",
            f"{result['excess']:+.4f} +- {result['excess_stderr']:.4f}" if "excess" in result else "",
        ]
        for name, result in results.items()
    ]
    show(grid(["policy", "cost", "stderr", "above the index"], rows))


def plot(
    source: Annotated[
        Path, Argument(metavar="SOURCE", help="A file of Markov tables, or a daemon's state folder.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")],
    model: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this model. May be repeated.")
    ] = None,
    cycles: Annotated[
        int, Option(min=1, max=10**5, metavar="N", help="Show a journal's last N cycles.")
    ] = 200,
) -> None:
    """Draw indices, decision regions or a journal's timeline."""
    from ..plots.canvas import COLOURS, check_drawable
    from ..plots.indices import plot_tables
    from ..plots.timeline import plot_journal
    from ..replay.journals import is_journal

    check_drawable(output)
    check_output(output, source)
    if is_journal(source):
        plot_journal(source, cycles, output)
    else:
        tables = load_tables(source)
        tables.scenario.models_of(Model, "a plot of indices")
        names = [model_name(name, tables.indices) for name in model or tables.indices]
        if len(names) > len(COLOURS):
            raise BeamschedError(
                f"{len(names)} models are too many to draw: choose up to {len(COLOURS)} with --model"
            )
        plot_tables(tables, names, output)
    say(f"wrote {output}")


def reproduce(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder for Figures 3 to 6.")
    ] = Path("figures"),
    runs: Annotated[int, Option(min=2, max=10**8, metavar="N", help="How many runs for each cost.")] = 10_000,
    seed: Seed = 0,
    figures: Annotated[bool, Option(help="Draw the figures, which needs the plot extra.")] = True,
    as_json: Json = False,
) -> None:
    """Recompute the paper's tables and figures."""
    from ..paper.figures import draw_figures
    from ..paper.tables import DIFFERENCES, recompute

    with progress_line() as progress:
        tables = recompute(runs, seed, progress)
    if as_json:
        print_json({table.title: dataclasses.asdict(table) for table in tables})
    else:
        for table in tables:
            error = max(max(row.stderr) for row in table.rows)
            print(f"{table.title}: cost over 50 cycles, to +- {error:.2g} (and vectors for target 3)\n")
            rows = [
                [
                    name,
                    source,
                    *(f"{c:.2f}" + (f" ({vectors[at]})" if vectors else "") for at, c in enumerate(costs)),
                ]
                for row in table.rows
                for name, source, costs, vectors in (
                    (row.policy, "ours", row.cost, row.vectors),
                    ("", "paper", row.published, row.published_vectors),
                )
                if costs
            ]
            show(grid(["policy", "alpha", *(f"{alpha:g}" for alpha in table.alphas)], rows, left=(0, 1)))
            print()
        print("\n".join(DIFFERENCES))
    if figures:
        say(f"wrote {', '.join(map(str, draw_figures(tables[0], output)))}")
