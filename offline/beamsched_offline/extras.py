"""Optional dependencies, imported when a command needs them."""

import importlib
from typing import Any

from beamsched_protocol import BeamschedError


def need(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BeamschedError(
            f"this needs the {extra} extra ({error}): pip install 'beamsched[{extra}]', "
            f"or in a checkout, .venv/bin/pip install -e '.[{extra}]'"
        ) from None
