import json
import os

_V = json.loads(os.environ.get("TUNE", "{}"))


def T(name: str, default: float) -> float:
    return float(_V.get(name, default))
