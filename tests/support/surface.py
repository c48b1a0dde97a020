"""Everything that the docs call public, as plain names. Run as a module, it prints them as JSON."""

import contextlib
import dataclasses
import inspect
import json
import re
import sys
import tempfile
import urllib.request
from pathlib import Path

import typer.testing

import beamsched_daemon
import beamsched_offline
import beamsched_protocol
from beamsched_offline.cli.main import app
from tests.support.models import range_tables, solved
from tests.support.processes import DAEMON, Daemon, beamsched, drive, free_port, receive, run

# The members that docs/python.md names, beside each class's own fields.
MEMBERS = {
    "Client": "next_decision decisions measure reinit add_track drop_track flush close __enter__ __exit__",
    "Scheduler": "handle beliefs estimates",
}


def _arguments(name, function):
    """A positional argument keeps its place. Any argument keeps its name, and stays optional if it was."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({argument.name})"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{name}({argument.name}) is argument {place}"
        if argument.default is not argument.empty:
            yield f"{name}({argument.name}) is optional"


def python_names():
    for package in (beamsched_protocol, beamsched_daemon, beamsched_offline):
        for name in package.__all__:
            thing = getattr(package, name)
            yield f"{package.__name__}.{name}"
            with contextlib.suppress(ValueError):
                yield from _arguments(name, thing)
            for member in MEMBERS.get(name, "").split():
                yield from _arguments(f"{name}.{member}", getattr(thing, member))
    tables = solved("ranges")
    for name, thing, members in (
        ("Tables", tables, ["scenario", "kind", "reports", "indices"]),
        ("index", tables.indices["m"], ["value", "values", "vectors", "offset_factor"]),
        ("report", tables.reports["m"], tables.reports["m"].__struct_fields__),
        ("target", target := range_tables(1).scenario.targets[0], dataclasses.asdict(target)),
        ("Scheduler", beamsched_daemon.Scheduler(tables), ["decision"]),
        ("Refused", beamsched_protocol.Refused(""), ["cause"]),
    ):
        yield from (f"{name}.{member}" for member in members if hasattr(thing, member))


def _help(*command):
    return typer.testing.CliRunner().invoke(app, [*command, "--help"]).output


def _flags(name, text):
    """Each flag in a help text, and each of the choices that stand between bars."""
    yield name
    for spellings in re.findall(r"(?m)^  (-[a-z-]+(?:(?:, | / )-[a-z-]+)*)", text):
        yield from (f"{name} {flag}" for flag in re.split(", | / ", spellings))
    for choices in re.findall(r"[<\[{](\w+(?:\|\w+)+)[>\]}]", text):
        yield from (f"{name} takes {choice}" for choice in choices.split("|"))


def flags():
    yield from _flags("beamschedd", run(DAEMON, "--help").stdout)
    yield from _flags("beamsched", _help())
    for command in re.findall(r"(?m)^  (\w+)  ", _help().partition("Commands:")[2]):
        yield from _flags(f"beamsched {command}", _help(command))


def _keys(name, value):
    yield name
    for key, item in value.items() if isinstance(value, dict) else ():
        yield from _keys(f"{name}.{key}", item)
    for item in value if isinstance(value, list) else ():
        yield from _keys(f"{name}[]", item)


def output_keys(folder):
    port = free_port()
    flags = ("--metrics", f"127.0.0.1:{port}", "--picture-seconds", 0.05)
    with contextlib.closing(Daemon(folder, range_tables(3), *flags, forks=True).start()) as daemon:
        drive(daemon.client(source="radar"), 3)
        subscriber = daemon.subscriber()
        for topic in (b"decision", b"picture", b"status"):
            yield from _keys(topic.decode(), receive(subscriber, topic))
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        metrics = direct.open(f"http://127.0.0.1:{port}/metrics").read().decode()
        yield from (f"metric {name}" for name in re.findall(r"(?m)^beamsched_\w+", metrics))
        log = folder / "log.csv"
        log.write_text("time,target,range\n" + "".join(f"{at},a{at % 2},{at + 9}\n" for at in range(40)))
        for command in (
            ("status", "--state-dir", daemon.state),
            ("targets", "--state-dir", daemon.state),
            ("inspect", daemon.tables),
            ("simulate", daemon.tables, "--runs", 2),
            ("evaluate", log, "--tables", daemon.tables, "--seeds", 2),
        ):
            yield from _keys(f"{command[0]} --json", json.loads(beamsched(*command, "--json").stdout))


def surface(folder):
    return {*python_names(), *flags(), *output_keys(folder)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(sorted(surface(Path(scratch))), sys.stdout, indent=0)
