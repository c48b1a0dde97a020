"""A command in this process, which saves the start of an interpreter."""

import csv
import io
import warnings
from contextlib import redirect_stderr, redirect_stdout

from beamsched_offline.cli.main import app


def said_by(*arguments):
    """What it printed, and its warnings. An error is raised as it is."""
    with (
        warnings.catch_warnings(record=True) as caught,
        redirect_stderr(text := io.StringIO()),
        redirect_stdout(text),
    ):
        warnings.simplefilter("always")
        app(list(map(str, arguments)), standalone_mode=False)
    return text.getvalue(), "\n".join(str(one.message) for one in caught)


def rows_in(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
