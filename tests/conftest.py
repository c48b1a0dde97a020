import os

# Two workers on few cores are slower with threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from beamsched_protocol import save_tables
from tests.support.models import range_tables, solved
from tests.support.processes import Daemon

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")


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
