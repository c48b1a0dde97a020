"""The scheduler, and the service around it. Only the names here are public."""

import importlib
import sys
from typing import TYPE_CHECKING

from .kernels import KERNELS

if TYPE_CHECKING:
    from .scheduler.core import Scheduler
    from .scheduler.state import Options

__all__ = ["Options", "Scheduler"]

sys.meta_path.insert(0, KERNELS)


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the daemon can set NumPy's thread count before NumPy loads.
    if name in __all__:
        return getattr(importlib.import_module(".scheduler.core", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
