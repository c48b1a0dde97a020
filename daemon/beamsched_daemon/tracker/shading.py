"""The maps as shades, for a person to look at."""

from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array

from .maps import Sky

# The few cells around an airport would leave all others dark, so this quantile has the full shade.
_FULL = 0.9


def _shaded(shares: Array) -> dict[str, Any]:
    """A byte for each cell: clockwise from north, and within each azimuth from the nearest range."""
    shades = (255 * np.sqrt(shares.clip(0, 1))).astype(np.uint8)
    return {"azimuths": shares.shape[0], "ranges": shares.shape[1], "shades": shades.tobytes()}


def shaded_maps(sky: Sky, now: float) -> dict[str, Any]:
    unseen = sky.unseen.places(now)
    full = np.quantile(unseen[unseen > 0], _FULL) if unseen.any() else 1.0
    return {"clutter": _shaded(sky.clutter.dense_places()), "unseen": _shaded(unseen / full)}
