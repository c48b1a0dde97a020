"""Our scheduler and our tracker as parts of Stone Soup."""

from ..extras import need

need("stonesoup", "stonesoup")

from .manager import IndexManager  # noqa: E402
from .tracker import ImmTracker  # noqa: E402

__all__ = ["ImmTracker", "IndexManager"]
