"""One look for all figures, in which a user's text is only ever text."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import printable
from beamsched_protocol.files import atomic_write

from ..extras import need

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#555555")
_FORMATS = ("png", "svg", "pdf")
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "font.size": 9.5,
    "legend.frameon": False,
}


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def label(text: str) -> str:
    """A legend would hide a label that begins with an underscore."""
    text = printable(text)
    return (" " if text.startswith("_") else "") + (text if len(text) <= 28 else text[:27] + "…")


def check_drawable(path: Path) -> None:
    need("matplotlib", "plot")
    if path.suffix[1:].lower() not in _FORMATS:
        raise BeamschedError(f"{path}: a picture's name must end in .png, .svg or .pdf")


@contextlib.contextmanager
def canvas(path: Path, width: float, height: float) -> Iterator[Any]:
    """A figure, which is saved when the block ends."""
    check_drawable(path)
    matplotlib = need("matplotlib", "plot")
    with matplotlib.rc_context(_STYLE | {"axes.prop_cycle": matplotlib.cycler(color=COLOURS)}):
        figure = need("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
        yield figure
        with atomic_write(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
