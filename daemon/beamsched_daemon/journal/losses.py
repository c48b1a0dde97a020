"""How far the daemon went while it could not write its journal.

The file is made at the start and only ever overwritten in place, so that it needs no room on a full disk.
"""

import contextlib
import os
from pathlib import Path

from beamsched_protocol.files import hand_over

_BYTES = 64


def note_loss(state_dir: Path, cycle: int = 0, unrecorded: int = 0) -> None:
    """With no numbers, there is no loss."""
    with (
        contextlib.suppress(OSError),
        open(os.open(state_dir / "unrecorded", os.O_WRONLY | os.O_CREAT, 0o640), "wb") as file,
    ):
        file.write(f"{cycle} {unrecorded}".ljust(_BYTES).encode())
        hand_over(state_dir / "unrecorded")


def loss_in_words(state_dir: Path, recovered: int | None) -> str | None:
    try:
        cycle, unrecorded = map(int, (state_dir / "unrecorded").read_bytes()[:_BYTES].split())
    except (OSError, ValueError):
        return None
    back = "its tables' targets" if recovered is None else f"cycle {recovered:,}"
    if not unrecorded:
        return None
    return (
        f"at least {unrecorded:,} messages are lost, which came while the journal could not be written: "
        f"the daemon has gone back from cycle {cycle:,} to {back}"
    )
