"""Asking a daemon that is stopped to start afresh, once. Its journal stays as it is."""

import contextlib
from pathlib import Path

from beamsched_protocol.files import hand_over

_REQUEST = "start-afresh"


def ask_for_reset(state_dir: Path) -> None:
    (state_dir / _REQUEST).touch()
    hand_over(state_dir / _REQUEST)


def is_reset_wanted(state_dir: Path) -> bool:
    return (state_dir / _REQUEST).exists()


def note_reset_done(state_dir: Path) -> None:
    with contextlib.suppress(OSError):
        (state_dir / _REQUEST).unlink()
