"""The source of a release, out of the git history."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASES = {"0.1": "6748864", "0.2": "3b8378d", "0.3": "e1469e4"}
PACKAGES = ("protocol", "daemon", "offline")
_FILES_IMPORTED = """
import importlib, sys
for name in sys.argv[1:]:
    importlib.import_module(name)
print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("beamsched")), sep="\\n")
"""


def unpacked(version, folder):
    """The environment in which Python imports that release, or None if this copy lacks the history."""
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", RELEASES[version], *PACKAGES], capture_output=True
    )
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in PACKAGES)}


def imported_from_elsewhere(folder, environment, *modules):
    """Our files outside the folder that these modules load. An editable install can outrank PYTHONPATH."""
    files = subprocess.check_output(
        [sys.executable, "-c", _FILES_IMPORTED, *modules], env=environment, text=True
    )
    return [file for file in files.splitlines() if not Path(file).is_relative_to(folder)]
