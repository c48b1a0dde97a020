"""Where the systemd units keep things, so that commands run by hand find the same places."""

from pathlib import Path

from .endpoints import SYSTEM_STATE_DIR

ACCOUNT = "beamsched"
CONFIG_DIR = Path("/etc/beamsched")
_MAIN_CONFIG = "beamschedd"


def unit_state_dir(config: Path) -> Path | None:
    """The state folder of the unit that runs on this config file, if any does."""
    config = config.parent.resolve() / config.name
    if config.parent != CONFIG_DIR or config.suffix != ".toml":
        return None
    return SYSTEM_STATE_DIR if config.stem == _MAIN_CONFIG else Path(f"{SYSTEM_STATE_DIR}-{config.stem}")
