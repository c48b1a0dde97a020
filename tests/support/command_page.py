"""Makes docs/commands.md from the commands themselves. Run as a module, it writes the page."""

import argparse
import enum
import inspect
import typing

import typer

from beamsched_daemon.service.main import make_parser
from beamsched_offline.cli.main import app
from tests.support.models import ROOT

PAGE = ROOT / "docs" / "commands.md"
_HEAD = """# Commands and flags

`make docs` writes this page from the code, and `--help` gives the same. Results go to standard output, and
progress to standard error. Bad input gives one message and an exit code that is not 0.
"""


def _table(rows):
    cells = ([cell.replace("|", "\\|") for cell in (name, " ".join(text.split()))] for name, text in rows)
    return "\n".join(["| Argument or flag | Meaning |", "|---|---|", *(f"| `{a}` | {b} |" for a, b in cells)])


def _choices(kind):
    if typing.get_origin(kind) is typing.Literal:
        return typing.get_args(kind)
    if isinstance(kind, enum.EnumType):
        return [one.value for one in kind]
    return [choice for part in typing.get_args(kind) for choice in _choices(part)]


def _row(parameter):
    """From the annotation, since the objects that typer makes of it change with its version."""
    kind, info = typing.get_args(parameter.annotation)
    value, text = info.metavar or "|".join(_choices(kind)) or parameter.name.upper(), info.help or ""
    if isinstance(info, typer.models.ArgumentInfo):
        return value, text
    stated = [one for one in (info.default, *info.param_decls) if isinstance(one, str)]
    names = ", ".join(stated or ["--" + parameter.name.replace("_", "-")])
    if bool in (kind, *typing.get_args(kind)):
        return f"{names}/--no-{names[2:]}" if parameter.default is True and not stated else names, text
    if parameter.default is parameter.empty:
        text += " Required."
    elif parameter.default is not None and "[default" not in text:
        text += f" [default: {parameter.default}]"
    return f"{names} {value}", text


def _about(command):
    """A paragraph that begins with a backspace is one of examples."""
    for paragraph in inspect.getdoc(command).split("\n\n"):
        yield f"```sh{paragraph[1:]}\n```" if paragraph.startswith("\b") else paragraph


def _daemon():
    parser = make_parser()
    rows = [
        (
            " ".join([", ".join(one.option_strings), *[one.metavar] * bool(one.metavar and one.nargs != 0)]),
            one.help.replace("%%", "%"),
        )
        for one in parser._actions
        if one.help != argparse.SUPPRESS and one.dest != "help"
    ]
    return ["## beamschedd", parser.description, parser.epilog, _table(rows)]


def page():
    commands = {one.callback.__name__: one.callback for one in app.registered_commands}
    rows = {
        name: [_row(one) for one in inspect.signature(command).parameters.values() if one.name != "context"]
        for name, command in commands.items()
    }
    shared = {
        "finding the daemon": [row for row in rows["status"] if row in rows["send"]],
        "reading a recording": [
            row for row in rows["convert"] if row in rows["track"] and row in rows["replay"]
        ],
    }
    parts = [
        _HEAD,
        " · ".join(f"[{name}](#beamsched-{name})" for name in commands) + " · [beamschedd](#beamschedd)",
    ]
    for name, command in commands.items():
        groups = [title for title, some in shared.items() if set(some) <= set(rows[name])]
        own = [row for row in rows[name] if not any(row in shared[title] for title in groups)]
        parts += [f"## beamsched {name}", *_about(command), *[_table(own)] * bool(own)]
        parts += [
            f"It also takes the [flags for {title}](#flags-for-{title.replace(' ', '-')})."
            for title in groups
        ]
    for title, some in shared.items():
        parts += [f"## Flags for {title}", _table(some)]
    return "\n\n".join(part.strip() for part in [*parts, *_daemon()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
