"""Chooses between the kernels' Python source and their compiled form.

A kernel is a module that has a `.pxd` file beside it. A build goes into a folder that is named by a digest of
all those files, so a build of any other source is never found. Kernels call each other directly, so either
all run compiled or none does.
"""

import hashlib
import importlib.machinery
import importlib.util
import os
from pathlib import Path

# Cython reads the annotation `int` as a Python object. This one leaves the type to the .pxd file.
Index = int
PACKAGE = Path(__file__).parent
BUILDS, SUFFIX, EXCUSE = "compiled", importlib.machinery.EXTENSION_SUFFIXES[0], "why-not.txt"
SLOW = "the kernels are not compiled, so tracking moving targets is tens of times slower"
_SWITCH = "BEAMSCHED_UNCOMPILED"


def sources() -> dict[str, Path]:
    """Each kernel's Python file, by the name of its module."""
    found = sorted(path.with_suffix("") for path in PACKAGE.glob("**/*.pxd"))
    return {".".join(path.relative_to(PACKAGE.parent).parts): path.with_suffix(".py") for path in found}


def digest(files: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:16]


def build_name(kernels: dict[str, Path]) -> str:
    return digest([path.with_suffix(kind) for path in kernels.values() for kind in (".py", ".pxd")])


class Kernels:
    """A finder of modules. `why_not` is None if the compiled kernels are in use."""

    def __init__(self) -> None:
        kernels, builds = sources(), PACKAGE / BUILDS
        folder = builds / build_name(kernels)
        self._files = {name: folder / f"{name}{SUFFIX}" for name in kernels}
        self.is_chosen, self.why_not = bool(os.environ.get(_SWITCH)), None
        if self.is_chosen:
            self.why_not = f"{_SWITCH} is set"
        elif (folder / EXCUSE).exists():
            self.why_not = (folder / EXCUSE).read_text()
        elif not all(file.exists() for file in self._files.values()):
            self.why_not = "this source has not been built for this Python: run make, or install it again"

    def find_spec(
        self, name: str, path: object = None, target: object = None
    ) -> importlib.machinery.ModuleSpec | None:
        if self.why_not or name not in self._files:
            return None
        return importlib.util.spec_from_file_location(name, self._files[name])

    @property
    def warning(self) -> str | None:
        return None if self.why_not is None else f"{SLOW}: {self.why_not}"


KERNELS = Kernels()
