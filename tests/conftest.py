import gc
import os
import tempfile

# Two workers on few cores are slower with threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from beamsched_protocol import save_tables
from tests.support.models import SOLVED_FOLDER, range_tables, solved
from tests.support.processes import Daemon

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    """The workers inherit a folder that lasts for this run alone."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="beamsched-solved-")
        os.environ[SOLVED_FOLDER] = folder.name
        config.add_cleanup(folder.cleanup)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The libraries that the tests import stay to the end, so the garbage collector need never walk them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(autouse=True)
def own_default_folder(tmp_path, monkeypatch):
    """No default may lead to a daemon that the tests did not start."""
    folder = tmp_path / "default"
    folder.mkdir()
    (folder / "control.sock").touch()
    monkeypatch.setenv("STATE_DIRECTORY", str(folder))
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)


@pytest.fixture
def daemon(tmp_path):
    """Starts a daemon, on three targets unless given other tables."""
    started = []

    def start(*flags, tables=None, env=None):
        folder = tmp_path / f"d{len(started)}"
        started.append(Daemon(folder, tables or range_tables(3), *flags, env=env, forks=env is None))
        return started[-1].start()

    yield start
    for one in started:
        one.close()


@pytest.fixture
def tables_file(tmp_path):
    save_tables(solved("ranges"), tmp_path / "ranges.tables")
    return tmp_path / "ranges.tables"
