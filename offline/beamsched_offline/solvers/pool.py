"""Many models at once: in this process, in several, or on a Dask cluster, with the same results."""

import contextlib
import dataclasses
import multiprocessing
import signal
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from beamsched_protocol import BeamschedError, Scenario, Tables
from beamsched_protocol.scenario.markov import Model

from ..extras import need
from .dispatch import check_settings, fingerprint, solve_model
from .kinematic import solve_kinematic
from .problem import Deadline, Settings, Solution

_worker_stop: Any = None


def _start_worker(stop: Any) -> None:
    global _worker_stop
    _worker_stop = stop
    # Ctrl-C reaches every process in the terminal, and only the parent decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _work(model: Model, discount: float, settings: Settings, stop: Any) -> Solution:
    stop = stop or _worker_stop
    asked, stopped = 0.0, False

    def interrupted() -> bool:
        # On a cluster each question crosses the network.
        nonlocal asked, stopped
        if not stopped and time.monotonic() > asked + 0.2:
            asked, stopped = time.monotonic(), stop.is_set()
        return stopped

    return solve_model(model, discount, settings, Deadline(interrupted=interrupted))


def _check_installed(client: Any, cluster: str) -> None:
    """Dask waits for ever on a task that it cannot unpickle. `exec` needs nothing of ours to run."""
    statement = f"import {__name__}"
    for where, run in (("a worker", client.run), ("the scheduler", client.run_on_scheduler)):
        try:
            run(exec, statement, {})
        except Exception as error:
            raise BeamschedError(
                f"{where} of the Dask cluster at {cluster} cannot import beamsched ({error}): "
                "install it there"
            ) from None


@contextlib.contextmanager
def _workers(jobs: int, cluster: str | None) -> Iterator[tuple[Executor, int, Any]]:
    """An executor, how many models it solves at once, and an event that tells its workers to stop."""
    if cluster is None:
        context = multiprocessing.get_context("spawn")
        stop = context.Event()
        with ProcessPoolExecutor(jobs, context, _start_worker, (stop,)) as executor:
            yield executor, jobs, stop
        return
    distributed = need("distributed", "cluster")
    try:
        client = distributed.Client(cluster, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BeamschedError(f"cannot reach the Dask cluster at {cluster}: {error}") from None
    with client, client.as_current():
        threads = sum(client.nthreads().values())
        if not threads:
            raise BeamschedError(f"the Dask cluster at {cluster} has no workers")
        _check_installed(client, cluster)
        yield client.get_executor(pure=False), threads, distributed.Event(f"beamsched-{uuid.uuid4()}", client)


def _in_parallel(
    models: dict[str, Model],
    discount: float,
    settings: Settings,
    jobs: int,
    cluster: str | None,
    deadline: Deadline,
) -> Iterator[tuple[str, Solution]]:
    with _workers(min(jobs, len(models)), cluster) as (executor, width, stop):
        if settings.time_limit:
            rounds = -(-len(models) // width)
            settings = dataclasses.replace(settings, time_limit=settings.time_limit / rounds)
        pending = {
            executor.submit(_work, model, discount, settings, stop if cluster else None): name
            for name, model in models.items()
        }
        while pending:
            deadline.progress(f"{len(pending)} of {len(models)} models left")
            if deadline.interrupted():
                stop.set()
            for future in wait(pending, 0.2, FIRST_COMPLETED).done:
                try:
                    yield pending.pop(future), future.result()
                except BrokenProcessPool:
                    raise BeamschedError("a worker died, perhaps for lack of memory: lower --jobs") from None


def _in_turn(
    models: dict[str, Model], discount: float, settings: Settings, deadline: Deadline
) -> Iterator[tuple[str, Solution]]:
    end = time.monotonic() + (settings.time_limit or 0)
    for done, (name, model) in enumerate(models.items()):
        if settings.time_limit:
            share = max(end - time.monotonic(), 1e-3) / (len(models) - done)
            settings = dataclasses.replace(settings, time_limit=share)
        progress = lambda text, name=name: deadline.progress(f"{name}: {text}")  # noqa: E731
        yield (
            name,
            solve_model(
                model, discount, settings, Deadline(interrupted=deadline.interrupted, progress=progress)
            ),
        )


def solve(
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    jobs: int = 1,
    cluster: str | None = None,
    earlier: Tables | None = None,
    progress: Callable[[str], None] = lambda text: None,
    interrupted: Callable[[], bool] = lambda: False,
) -> Tables:
    """Tables for every model. Those that are unchanged since `earlier` are reused, and equal ones shared.

    Once `interrupted()` is true, each model keeps the best table that it has.
    """
    settings = settings or Settings()
    if scenario.kind == "kinematic":
        return solve_kinematic(scenario, settings)
    if settings.index == "kinematic":
        raise BeamschedError("--index kinematic is for kinematic models, and these are Markov models")
    models = scenario.models_of(Model)
    check_settings(settings, list(models.values()))
    if settings.moving and scenario.retire_cost is not None:
        raise BeamschedError(
            f"retire_cost is a cost of looks, which --index {settings.index} does not use: remove it"
        )
    digests = {name: fingerprint(model, scenario.discount, settings) for name, model in models.items()}
    solved = {}
    if earlier is not None:
        solved = {r.fingerprint: Solution(earlier.indices[name], r) for name, r in earlier.reports.items()}
    first_names = {digest: name for name, digest in reversed(digests.items())}
    wanted = {n: models[n] for n, d in digests.items() if d not in solved and first_names[d] == n}
    deadline = Deadline(interrupted=interrupted, progress=progress)
    if wanted and (cluster or min(jobs, len(wanted)) > 1):
        results = _in_parallel(wanted, scenario.discount, settings, jobs, cluster, deadline)
    else:
        results = _in_turn(wanted, scenario.discount, settings, deadline)
    solved.update((digests[name], solution) for name, solution in results)
    return Tables(
        scenario,
        {name: solved[digest].table for name, digest in digests.items()},
        {name: solved[digest].report for name, digest in digests.items()},
    )
