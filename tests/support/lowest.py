"""Prints pip constraints that hold each of the product's dependencies to its declared lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name not in ("test", "lint")]
for needs in (project["dependencies"], *extras):
    for found in filter(None, map(re.compile(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)(?:;.*)?").fullmatch, needs)):
        print(f"{found[1]}=={found[2]}")
