"""A running daemon, as the commands reach it."""

from pathlib import Path
from typing import Any, NamedTuple

from beamsched_protocol.transport.control import NoDaemon, ask
from beamsched_protocol.transport.sockets import Credentials


class Daemon(NamedTuple):
    """`config` is set if the socket was only guessed from that file, so that the daemon must confirm it."""

    control: str
    keys: Credentials
    folder: Path
    config: Path | None = None

    def ask(self, command: str, seconds: float = 5, **fields: object) -> Any:
        if self.config is not None:
            self._confirm(self.config)
        return ask(self.control, {"command": command, **fields}, self.keys, seconds)

    def _confirm(self, config: Path) -> None:
        """An older daemon does not say its config file, and one that was given none may still be the one."""
        status = ask(self.control, {"command": "status"}, self.keys)
        if (theirs := status.get("config")) is None:
            tables = config_keys(config).get("tables")
            is_same = tables is None or Path(tables).name == Path(status["tables"]["path"]).name
        else:
            is_same = Path(theirs) == config.resolve()
        if not is_same:
            raise NoDaemon(
                f"{config} names no state_dir or control, and the daemon at {self.control} runs on "
                f"{theirs or 'other tables'}: give --state-dir"
            )


def config_keys(config: Path) -> dict[str, Any]:
    from beamsched_daemon.service.config import read_config

    return read_config(config)
