"""Compiles the kernels: as a hook of the package's build, or in place when this file is run."""

import contextlib
import hashlib
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_HERE = Path(__file__).resolve().parent
_KERNELS = runpy.run_path(str(_HERE / "beamsched_daemon" / "kernels.py"))
_CACHE = _HERE.parent / "build" / "kernels"
# Bounds and None are checked, as Python does.
_DIRECTIVES = "boundscheck=True,nonecheck=True,infer_types=True,auto_pickle=False"
# With no fused multiplication and addition, and with complex numbers by their plain formulas, every result
# has the same bits as in Python.
_FLAGS = "-O2 -ffp-contract=off -fno-math-errno -DCYTHON_CCOMPLEX=0 -fPIC -shared -s -Wl,-z,relro,-z,now"
_COMPILER = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
_HEADERS = sysconfig.get_paths()["include"]


def _what_is_missing() -> str | None:
    if not shutil.which(_COMPILER[0]):
        return f"there was no C compiler ({_COMPILER[0]}) at the install: add one, and install again"
    if not Path(_HEADERS, "Python.h").exists():
        return "there were no Python headers at the install: add python3-dev or the like, and install again"
    return None


def _declarations(file: Path) -> set[Path]:
    """A .pxd file, and all that it leads to."""
    found = {file}
    for dots, module in re.findall(r"^from (\.+)([\w.]+) cimport", file.read_text(), re.MULTILINE):
        found |= _declarations(file.parents[len(dots) - 1].joinpath(*module.split(".")).with_suffix(".pxd"))
    return found


def _compiled(source: Path) -> Path:
    """The file in the cache, whose name covers all that goes into it."""
    files = [source, Path(__file__), *sorted(_declarations(source.with_suffix(".pxd")))]
    recipe = _KERNELS["digest"](files), version("cython"), _COMPILER, sys.version
    made = (
        _CACHE / f"{source.stem}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:16]}{_KERNELS['SUFFIX']}"
    )
    if not made.exists():
        with tempfile.TemporaryDirectory(dir=_CACHE) as scratch:
            cython = [
                sys.executable,
                "-m",
                "cython",
                "-3",
                "-X",
                _DIRECTIVES,
                "-I.",
                "-o",
                f"{scratch}/kernel.c",
            ]
            subprocess.run([*cython, source.relative_to(_HERE)], cwd=_HERE, check=True)
            subprocess.run(
                [*_COMPILER, *_FLAGS.split(), "-I", _HEADERS, "kernel.c", "-o", "made", "-lm"],
                cwd=scratch,
                check=True,
            )
            Path(scratch, "made").rename(made)
    return made


def build(builds: Path) -> str | None:
    """Fill this folder anew. Returns why the kernels could not be compiled, if so."""
    kernels, why_not = _KERNELS["sources"](), _what_is_missing()
    made: list[Path] = []
    if why_not is None:
        _CACHE.mkdir(parents=True, exist_ok=True)
        try:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                made = list(pool.map(_compiled, kernels.values()))
        except subprocess.CalledProcessError:
            why_not = "compiling them failed at the install: `pip install --verbose` shows how"
    shutil.rmtree(builds, ignore_errors=True)
    (folder := builds / _KERNELS["build_name"](kernels)).mkdir(parents=True)
    for name, file in zip(kernels, made, strict=False):
        shutil.copy(file, folder / f"{name}{_KERNELS['SUFFIX']}")
    if why_not:
        (folder / _KERNELS["EXCUSE"]).write_text(why_not)
    return why_not


class Hook(BuildHookInterface):  # type: ignore[misc,type-arg,unused-ignore]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        inside = f"beamsched_daemon/{_KERNELS['BUILDS']}"
        builds = _HERE / inside if version == "editable" else _CACHE.with_name("wheel-kernels")
        why_not = build(builds)
        if version != "editable":
            build_data["force_include"][str(builds)] = inside
            build_data["pure_python"], build_data["infer_tag"] = bool(why_not), not why_not
        if why_not:
            print(warning := f"beamsched: warning: {_KERNELS['SLOW']}: {why_not}", file=sys.stderr)
            # pip shows nothing of a build that succeeds.
            with contextlib.suppress(OSError), open("/dev/tty", "w") as terminal:
                print(f"\n{warning}", file=terminal)


if __name__ == "__main__":
    build(_KERNELS["PACKAGE"] / _KERNELS["BUILDS"])
