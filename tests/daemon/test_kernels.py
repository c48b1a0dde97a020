"""One source, which gives the same decisions compiled and uncompiled."""

import os
import re
import shutil
import sys

import pytest

from beamsched_daemon.kernels import KERNELS, PACKAGE, sources
from tests.support.fingerprint import digest
from tests.support.kinematic import pencil_tables
from tests.support.models import ROOT
from tests.support.processes import beamsched, require, run

UNCOMPILED = {"BEAMSCHED_UNCOMPILED": "1"}
WHICH = (
    "import beamsched_daemon.filters.imm as m, beamsched_daemon as d; print(m.__file__, d.KERNELS.warning)"
)


@pytest.fixture
def compiled():
    require(KERNELS.why_not is None, f"compiled kernels, and {KERNELS.why_not}")


@pytest.fixture
def copy(tmp_path):
    """Of the daemon's folder, and a function that says what Python then imports."""
    shutil.copytree(ROOT / "daemon", tmp_path / "daemon", ignore=shutil.ignore_patterns("__pycache__"))
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "daemon")}
    return tmp_path / "daemon", lambda: run([sys.executable, "-c", WHICH], env=environment).stdout


@pytest.mark.long
def test_every_bit_of_the_decisions_and_the_state_is_the_same_uncompiled(compiled):
    printed = run([sys.executable, "-m", "tests.support.fingerprint"], cwd=ROOT, env=os.environ | UNCOMPILED)
    assert printed.stdout.splitlines() == ["BEAMSCHED_UNCOMPILED is set", digest()]


def test_no_kernel_calls_a_function_whose_last_bit_differs_between_python_and_c():
    assert len(sources()) > 20
    for source in sources().values():
        if "libc cimport math" in source.with_suffix(".pxd").read_text():
            assert not re.search(r"math\.(hypot|lgamma|gamma)\b", source.read_text()), source


@pytest.mark.parametrize("edited", ["tracker/table.py", "sensors/plot.pxd"])
def test_an_edit_to_any_kernel_sets_the_whole_build_aside(compiled, copy, edited):
    folder, imported = copy
    assert re.fullmatch(rf"{folder}/.*\.so None\n", imported())
    with (folder / PACKAGE.name / edited).open("a") as file:
        file.write("\n")
    assert re.match(r".*imm\.py the kernels are not compiled.* has not been built", imported())


@pytest.mark.parametrize(
    ("compiler", "words"), [("no-such-cc", "no C compiler"), ("false", "compiling them failed")]
)
def test_a_build_that_cannot_compile_succeeds_and_leaves_its_reason(copy, compiler, words):
    folder, imported = copy
    # One kernel is enough to fail on.
    for declarations in set(folder.glob("**/*.pxd")) - {folder / PACKAGE.name / "sensors" / "sight.pxd"}:
        declarations.unlink()
    run([sys.executable, folder / "build_kernels.py"], env=os.environ | {"CC": compiler})
    assert re.match(rf".*imm\.py .* times slower: .*{words}", imported())


def test_the_status_and_the_log_say_which_is_running(compiled, daemon):
    quick, slow = daemon(tables=pencil_tables()), daemon(tables=pencil_tables(), env=UNCOMPILED)
    assert quick.status()["kernels"] == {"compiled": True, "why_not": None}
    assert slow.status()["kernels"] == {"compiled": False, "why_not": "BEAMSCHED_UNCOMPILED is set"}
    assert "not compiled" in beamsched("status", "--state-dir", slow.state).stdout
    assert ["times slower" in str(one.logs()) for one in (quick, slow)] == [False, True]


def test_imports_run_one_way():
    order = ["sensors", "filters", "tracker", "scheduler", "journal", "service"]
    for at, package in enumerate(order[:-1]):
        texts = [file.read_text() for file in (PACKAGE / package).glob("**/*.py")]
        assert len(texts) > 4
        assert not [text for text in texts if re.search(rf"from \.\.+({'|'.join(order[at + 1 :])})\b", text)]
