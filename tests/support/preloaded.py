"""What the fork server does once, which each of the hundreds of programs forked from it would do again."""

import contextlib
import gc
import importlib
import io
import pkgutil

import matplotlib.figure  # noqa: F401

import beamsched_daemon
import beamsched_offline
from beamsched_offline.cli.main import app

# The commands import their parts only when they run. Stone Soup takes seconds, and no command needs it.
for package in (beamsched_daemon, beamsched_offline):
    for part in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        if part.ispkg and not part.name.endswith(".stonesoup"):
            for module in pkgutil.walk_packages(importlib.import_module(part.name).__path__, f"{part.name}."):
                importlib.import_module(module.name)

# Typer imports much of itself when it first reads a flag.
with contextlib.redirect_stdout(io.StringIO()):
    app(["status", "--help"], standalone_mode=False)

# A collection in a child would otherwise walk, and so copy, all of this memory.
gc.freeze()
