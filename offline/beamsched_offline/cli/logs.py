"""Going through logs again: replay and export."""

import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Context, Exit, Option

from beamsched_daemon import Options, Scheduler
from beamsched_protocol import BeamschedError, Decision, Model, Refusal, Scenario, load_scenario, load_tables
from beamsched_protocol.files import atomic_write
from beamsched_protocol.tables import MAGIC
from beamsched_protocol.transport.sockets import Credentials

from ..recordings.model import Reading, Tally
from ..terminal import say
from .options import Beams, Predict, SecretKey, ServerKey, check_output, with_options
from .outputs import Every, SendAs, Stale, outlet_of
from .reading import Site, asterix_options, reading_options, spoken_tally, with_site_of
from .tables import one_model

if TYPE_CHECKING:
    from ..outputs.outlet import Outlet

_MOST_BAD_ROWS_SHOWN = 20
# For each cause.
_MOST_REFUSALS_SHOWN = 3


def _print(decisions: Iterable[Decision]) -> int:
    from ..replay.export import json_line

    count, write = 0, sys.stdout.buffer.write
    for decision in decisions:
        write(json_line(decision))
        count += 1
    sys.stdout.flush()
    return count


def _tally(log: Path, context: Context) -> Tally:
    def bad_row(text: str) -> None:
        if tally.bad_rows <= _MOST_BAD_ROWS_SHOWN:
            say(f"{log}: {text}")

    tally: Tally = context.with_resource(spoken_tally())
    tally.on_bad_row = bad_row
    return tally


@with_options("reading", reading_options)
def replay(
    context: Context,
    log: Annotated[
        Path, Argument(metavar="LOG", help="A daemon's state folder, or any recording; - for stdin.")
    ],
    reading: Reading,
    tables: Annotated[
        Path | None, Option("--tables", metavar="TABLES", help="Decide by these. A journal has its own.")
    ] = None,
    verify: Annotated[
        bool, Option("--verify", help="Check that a journal gives the decisions that were published.")
    ] = False,
    publish: Annotated[
        str | None, Option(metavar="EP", help="Send the log to a daemon's --listen socket.")
    ] = None,
    speed: Annotated[
        float | None,
        Option(min=0, metavar="X", help="Publish at X times the recorded pace. [default: as fast as it can]"),
    ] = None,
    bind: Annotated[bool, Option("--bind", help="Bind EP, for a daemon that has it as --connect.")] = False,
    beams: Beams = 1,
    predict: Predict = False,
    drop_after_misses: Annotated[int | None, Option(min=1, metavar="N", help="As the daemon's flag.")] = None,
    secret_key: SecretKey = None,
    server_key: ServerKey = None,
) -> None:
    """Run a log through the scheduler, or into a live daemon.

    It prints one decision a line, as JSON. Bad rows are reported and passed over, and then it exits 1.
    """
    from ..replay import journals, logs
    from ..replay.publish import publish as play

    if str(log) != "-" and not log.exists():
        raise BeamschedError(f"cannot read {log}: there is no such file or folder")
    journal, tally = journals.is_journal(log), _tally(log, context)
    options = Options(beams=beams, predict=predict, drop_after_misses=drop_after_misses)
    for wrong, message in (
        (verify and not journal, "--verify needs a journal: give a daemon's state folder"),
        (verify and publish, "give --verify or --publish, not both"),
        (not publish and (speed is not None or bind), "--speed and --bind need --publish"),
        (not (journal or tables or publish), "give --tables: only a journal has its own"),
        (
            (journal or publish) and options != Options(),
            "a journal or a live daemon has its own --beams, --predict and --drop-after-misses",
        ),
    ):
        if wrong:
            raise BeamschedError(message)
    loaded = load_tables(tables) if tables else None
    reading = with_site_of(loaded, reading)
    if verify:
        print(journals.verify(log, loaded).in_words())
        return
    if publish:
        messages = journals.journal_messages(log) if journal else logs.log_messages(log, reading, tally)
        refused: Counter[str] = Counter()

        def on_refusal(refusal: Refusal) -> None:
            refused[refusal.cause] += 1
            if refused[refusal.cause] <= _MOST_REFUSALS_SHOWN:
                say(f"the daemon refused a {refusal.topic}: {refusal.why}")

        count = play(messages, publish, Credentials(secret_key, server_key), speed, bind, on_refusal)
        what = "messages sent" + (f", of which the daemon refused {refused.total():,}" if refused else "")
    elif loaded and not journal:
        count, what = _print(logs.replay_log(log, Scheduler(loaded, options), reading, tally)), "decisions"
    else:
        count, what = _print(journals.journal_decisions(log, loaded)), "decisions"
    if not count:
        raise tally.nothing_usable(log)
    say(f"{count:,} {what}" + (f", {tally.summary()}" if tally.left_out else ""))
    if tally.bad_rows:
        raise Exit(1)


def _scenario_of(path: Path) -> Scenario:
    with path.open("rb") as file:
        is_tables = file.read(len(MAGIC)) == MAGIC
    return load_tables(path).scenario if is_tables else load_scenario(path)


def _export_tracks(source: Path, outlet: "Outlet", site: str | None, every: float) -> None:
    from ..outputs.journal import journal_reports, site_of
    from ..replay.journals import is_journal

    if not is_journal(source):
        raise BeamschedError(
            f"{source} is not a daemon's state folder: for a recording, use `beamsched track`"
        )
    own = site_of(source)
    outlet.write_all(journal_reports(source, every), asterix_options(site).site or own)
    say(f"wrote the tracks to {outlet.output}")


def export(
    source: Annotated[
        Path, Argument(metavar="SOURCE", help="A daemon's state folder; for pomdp, a scenario or tables.")
    ],
    to: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The file, or for tracks udp://HOST:PORT. [default: stdout]",
        ),
    ] = None,
    form: Annotated[
        Literal["csv", "jsonl", "mcap", "pomdp", "cat062", "cot", "geojson"] | None,
        Option("--format", help="What to write. [default: by FILE's ending, or jsonl for stdout]"),
    ] = None,
    problem: Annotated[
        Literal["retirement", "kronecker", "joint"],
        Option(help="For pomdp: one model's index, or all targets."),
    ] = "retirement",
    model: Annotated[str | None, Option(metavar="NAME", help="For pomdp, if there are several.")] = None,
    every: Every = 4.0,
    site: Site = None,
    send_as: SendAs = "0/1",
    stale: Stale = 30.0,
) -> None:
    """Write a journal's messages or its tracks, or a model, in another format.

    Tracks go as cat062 (.ast), cot (.cot) or geojson, and the options from --every on are for those.
    """
    from ..outputs.outlet import ENDINGS, format_of
    from ..replay.export import WRITERS
    from ..replay.journals import is_journal
    from ..solvers.exact import pomdp

    if (form or format_of(to or "")) in ENDINGS.values():
        _export_tracks(source, outlet_of(to or "/dev/stdout", form, send_as, stale, source), site, every)
        return
    if to and to.startswith("udp://"):
        raise BeamschedError("only tracks go over UDP: give --format cat062 or cot")
    output = Path(to) if to else None
    chosen = form or (output.suffix[1:].lower() if output else "jsonl")
    if chosen not in (*WRITERS, "pomdp"):
        raise BeamschedError("give --format: csv, jsonl, mcap, pomdp, cat062, cot or geojson")
    if output:
        check_output(output, source)
    elif chosen == "mcap":
        raise BeamschedError("MCAP is binary: give -o FILE")
    if (chosen == "pomdp") == is_journal(source):
        wanted = "a scenario or a tables file" if chosen == "pomdp" else "a daemon's state folder"
        raise BeamschedError(f"{source} is not {wanted}, which the format {chosen} needs")
    with atomic_write(output) if output else open(sys.stdout.fileno(), "wb", closefd=False) as file:
        if chosen != "pomdp":
            done = f"{WRITERS[chosen](source, file):,} records"
        else:
            scenario = _scenario_of(source)
            if problem == "joint":
                written = pomdp.joint(scenario)
            else:
                build = pomdp.retirement if problem == "retirement" else pomdp.kronecker
                models = scenario.models_of(Model, "a POMDP file")
                written = build(models[one_model(model, dict(models))], scenario.discount)
            file.writelines(f"{line}\n".encode() for line in pomdp.lines(written))
            done = f"the {problem} problem"
    if output:
        say(f"wrote {done} to {output}")
