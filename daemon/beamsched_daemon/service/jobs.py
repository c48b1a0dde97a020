"""Long work, cut into steps of about a millisecond, so that the radar never waits for much more."""

import threading
from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

Job = Iterator[None]
_Result = TypeVar("_Result")
_STEP_SECONDS = 1e-3


class Jobs(dict[str, Job]):
    """The jobs that are running, by name. They take turns."""

    def start(self, name: str, job: Job) -> None:
        """Nothing happens if one of this name is still running."""
        self.setdefault(name, job)

    def step(self) -> None:
        name = next(iter(self))
        try:
            is_running = next(self[name], True) is None
        finally:
            job = self.pop(name)
        if is_running:
            self[name] = job


def in_thread(work: Callable[[], _Result]) -> Generator[None, None, _Result]:
    """For work that cannot be cut up, and that touches nothing of the daemon's."""
    results: list[_Result] = []
    errors: list[Exception] = []

    def run() -> None:
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        yield
        thread.join(_STEP_SECONDS)
    if errors:
        raise errors.pop()
    return results.pop()
