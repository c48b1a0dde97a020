"""What the commands show. Nothing that a user wrote is taken as markup or as a control code."""

import contextlib
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from beamsched_protocol.errors import printable

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.table import Table
    from rich.text import Text


def say(text: str) -> None:
    """A line for the person, on standard error."""
    print(("\r\x1b[K" if sys.stderr.isatty() else "") + printable(text), file=sys.stderr)


@contextlib.contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """One line that renews itself on a terminal, and elsewhere a new line every few seconds."""
    terminal, start = sys.stderr.isatty(), time.monotonic()
    interval = 0.1 if terminal else 2.0
    due = start + interval

    def show(text: str) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due, line = now + interval, f"[{now - start:.0f} s] {printable(text)}"
            print(f"\r\x1b[K{line[:78]}" if terminal else line + "\n", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def clock_time(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(seconds))


def plain(text: str, style: str = "") -> "Text":
    from rich.text import Text

    return Text(printable(text), style)


def grid(header: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[int] = (0,)) -> "Table":
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for at, name in enumerate(header):
        table.add_column(name, justify="left" if at in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    return table


def show(view: "RenderableType") -> None:
    """Lines are never folded in a pipe, where another program reads them."""
    from rich.console import Console

    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as captured:
        console.print(view)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
