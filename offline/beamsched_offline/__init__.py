"""The workstation tool: solvers, simulation, fitting and replay. Only the names here are public."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .solvers.pool import solve
    from .solvers.problem import Settings
    from .studies.simulate import simulate

__all__ = ["Settings", "simulate", "solve"]
_HOMES = {"Settings": ".solvers.problem", "simulate": ".studies.simulate", "solve": ".solvers.pool"}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that commands such as `status` do not wait for SciPy.
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
