"""Prints the package's copyright file. Run it with the package's own Python, and give it the root."""

import importlib.metadata
import re
import sys
from pathlib import Path

_HEAD = """beamsched states no licence of its own: that is for its owner to choose.

This package also holds the Python distributions below, as their makers published them. Each entry gives
the licence that the distribution declares, the shared libraries that come with it, and the installed files
that have its copyright notices and terms.

Debian has the full texts of the Apache, GPL, LGPL and MPL licences in /usr/share/common-licenses.
"""
# The shared libraries that wheels bring along, by the start of their names.
_LIBRARIES = {
    "libXau": "MIT-open-group",
    "libavif": "BSD-2-Clause",
    "libbrotli": "MIT",
    "libcurl": "curl",
    "libfreetype": "FTL",
    "libgfortran": "GPL-3.0-or-later WITH GCC-exception-3.1",
    "libharfbuzz": "MIT-Modern-Variant",
    "libjpeg": "IJG AND BSD-3-Clause AND Zlib",
    "liblcms2": "MIT",
    "liblzma": "0BSD",
    "libnghttp2": "MIT",
    "libopenjp2": "BSD-2-Clause",
    "libpng": "libpng-2.0",
    "libproj": "MIT",
    "libquadmath": "LGPL-2.1-or-later",
    "libscipy_openblas": "BSD-3-Clause",
    "libsharpyuv": "BSD-3-Clause",
    "libsodium": "ISC",
    "libsqlite3": "blessing",
    "libtiff": "libtiff",
    "libwebp": "BSD-3-Clause",
    "libxcb": "X11",
    "libzmq": "MPL-2.0",
    "libzstd": "BSD-3-Clause",
}
_NOTICE = re.compile(r"LICEN[CS]E|COPYING|NOTICE", re.IGNORECASE)
_LONGEST_NAME = 60


def _licence(metadata):
    """Older distributions have only a classifier, or the whole text where its name should be."""
    named = metadata.get("License-Expression") or metadata.get("License", "")
    if named and len(named) < _LONGEST_NAME:
        return named
    classifiers = [one for one in metadata.get_all("Classifier", []) if one.startswith("License ::")]
    return ", ".join(one.rpartition(":: ")[2] for one in classifiers) or "as its files say"


def _library(name):
    licence = next((licence for start, licence in _LIBRARIES.items() if name.startswith(start)), None)
    if licence is None:
        print(f"warning: add the licence of {name} to {__file__}", file=sys.stderr)
    return f"  Library: {name}, under {licence or 'the terms that its notices give'}"


def _entry(distribution, root):
    files = [file for file in distribution.files if file.locate().is_file()]
    libraries = {re.split("[-.]", file.name)[0] for file in files if file.parent.name.endswith(".libs")}
    notices = [file for file in files if _NOTICE.search(file.name) and file.suffix not in (".py", ".pyc")]
    return [
        f"{distribution.name} {distribution.version}",
        f"  Licence: {_licence(distribution.metadata)}",
        *map(_library, sorted(libraries)),
        *(f"  Copyright: /{Path(file.locate()).relative_to(root)}" for file in notices),
    ]


print(_HEAD, end="")
for found in sorted(importlib.metadata.distributions(), key=lambda one: one.name.lower()):
    if found.name != "beamsched":
        print("", *_entry(found, sys.argv[1]), sep="\n")
