"""The daemon's settings. Each is a flag and a key of the config file, with one check for both."""

import argparse
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from beamsched_protocol import BeamschedError
from beamsched_protocol.files import check_keys, read_toml
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.transport import endpoints

from ..scheduler.state import Options
from .calibration.stated import stated_biases

_Seconds = Annotated[float, Meta(ge=1e-4, le=1e9)]


class Config(msgspec.Struct, kw_only=True, dict=True):
    tables: str | None = None
    state_dir: str | None = None
    reset: bool = False
    listen: str | None = None
    connect: list[str] = []
    publish: str | None = None
    control: str | None = None
    metrics: str | None = None
    beams: Annotated[int, Meta(ge=1, le=MAX_TARGETS)] = 1
    predict: bool = False
    period: _Seconds | None = None
    answer_timeout: _Seconds = 1.0
    miss_after: _Seconds | None = None
    drop_after_misses: Annotated[int, Meta(ge=1, le=2**53)] | None = None
    drop_after_seconds: _Seconds | None = None
    drop_lost_after: _Seconds | None = None
    silence_seconds: _Seconds | None = None
    max_skew: _Seconds | None = None
    bias: list[str] = []
    learn_biases: bool = True
    picture_seconds: Annotated[float, Meta(ge=0, le=1e9)] = 1.0
    journal_megabytes: Annotated[float, Meta(ge=0.01, le=1e9)] = 1024.0
    journal_days: Annotated[float, Meta(ge=1e-6, le=1e6)] | None = None
    sync_seconds: _Seconds = 1.0
    secret_key: str | None = None
    allow: str | None = None
    source_key: str | None = None
    insecure: bool = False
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @property
    def file(self) -> str | None:
        """The config file that these settings came from. It is no setting itself."""
        return vars(self).get("file")

    @property
    def folder(self) -> Path:
        return Path(self.state_dir) if self.state_dir else endpoints.default_state_dir()

    @property
    def options(self) -> Options:
        return Options(**{name: getattr(self, name) for name in Options.__struct_fields__})

    def endpoint(self, name: str) -> str:
        return getattr(self, name) or endpoints.socket_in(self.folder, name)


# What each flag's value is called, and its help.
_HELP = {
    "tables": ("FILE", "the tables file from `beamsched solve`; SIGHUP reloads it"),
    "state_dir": ("DIR", "the journal and default sockets (default: ~/.local/state/beamsched)"),
    "reset": ("", "start from the tables' targets, not from the journal's last state"),
    "listen": ("EP", "bind this for input (default: listen.sock in DIR)"),
    "connect": ("EP", "also subscribe to this publisher; may be repeated"),
    "publish": ("EP", "bind this for output (default: publish.sock in DIR)"),
    "control": ("EP", "bind this for questions (default: control.sock in DIR)"),
    "metrics": ("HOST:PORT", "serve Prometheus metrics here"),
    "beams": ("K", "name K targets in each cycle"),
    "predict": ("", "advance idle beliefs too; Whittle tables imply it"),
    "period": ("SECONDS", "decide on this clock, not at each answer"),
    "answer_timeout": ("SECONDS", "with several beams, wait this long after one answer for the rest"),
    "miss_after": ("SECONDS", "count a look as a miss if it has no answer after this long"),
    "drop_after_misses": ("N", "drop a track after N misses in a row"),
    "drop_after_seconds": ("SECONDS", "drop a track after this long with no report"),
    "drop_lost_after": ("SECONDS", "drop a kinematic track that is lost, this long after its last plot"),
    "silence_seconds": ("SECONDS", "no input, or no answer from the radar, for this long is a fault"),
    "max_skew": (
        "SECONDS",
        "correct a clock that is further than this from the radar's "
        "(default: 2 s ahead or 30 s behind, and at least two steps)",
    ),
    "bias": ("SOURCE:KEY=N,...", "a source's azimuth, range and time less the radar's; may be repeated"),
    "learn_biases": ("", "learn those offsets for the other sources (default: on)"),
    "picture_seconds": ("SECONDS", "publish the picture this often; 0 for never"),
    "journal_megabytes": ("MB", "keep the journal under this size"),
    "journal_days": ("DAYS", "delete the parts of the journal that are older than this"),
    "sync_seconds": ("SECONDS", "sync the journal to disk this often"),
    "secret_key": ("FILE", "our .key_secret: turns on CURVE for every tcp socket"),
    "allow": ("DIR", "the .key files of the peers that are let in; those in DIR/read-only cannot send"),
    "source_key": ("FILE", "the .key of tcp --connect sources that are CURVE servers themselves"),
    "insecure": ("", "allow binding beyond loopback with no keys"),
    "log_level": ("LEVEL", "debug, info, warning or error"),
    "log_format": ("FORMAT", "json, text, or auto: text on a terminal and under systemd"),
}
_LISTS = ("connect", "bias")
_PATHS = ("tables", "state_dir", "secret_key", "allow", "source_key")
_TYPES = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
}
_WORDS = {"log_level": "debug, info, warning or error", "log_format": "auto, json or text"}
BOUND = ("listen", "publish", "control")


def add_flags(parser: argparse.ArgumentParser) -> None:
    for field in msgspec.structs.fields(Config):
        flag, (value, text) = "--" + field.name.replace("_", "-"), _HELP[field.name]
        if field.type is bool:
            parser.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
        elif field.name in _LISTS:
            parser.add_argument(flag, action="append", metavar=value, help=text)
        else:
            default = "" if field.default is None else f" (default: {field.default})"
            parser.add_argument(flag, metavar=value, help=text + default)


def _in_words(key: str, error: msgspec.ValidationError) -> str:
    if key in _WORDS:
        return f"it must be {_WORDS[key]}"
    why = re.sub(r"`(\w+)[^`]*`", lambda found: _TYPES.get(found[1], found[1]), str(error).split(", got")[0])
    return why.replace("Expected", "it must be").replace(">=", "of at least").replace("<=", "of at most")


def _checked(values: dict[str, Any], from_text: bool) -> dict[str, Any]:
    types = {field.name: field.type for field in msgspec.structs.fields(Config)}
    checked = {}
    for key, value in values.items():
        try:
            if from_text and isinstance(value, str) and value.startswith(".") and key not in _PATHS:
                value = "0" + value
            if key in _WORDS and isinstance(value, str):
                value = {"warn": "warning"}.get(value.lower(), value.lower())
            checked[key] = msgspec.convert(value, types[key], strict=not from_text)
        except msgspec.ValidationError as error:
            name = "--" + key.replace("_", "-") if from_text else key
            raise BeamschedError(f"{name} cannot be {str(value)[:60]!r}: {_in_words(key, error)}") from None
    return checked


def read_config(path: Path) -> dict[str, Any]:
    """The keys of a config file. Its paths count from its own folder."""
    values = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    values |= {key: [values[key]] for key in _LISTS if isinstance(values.get(key), str)}
    try:
        check_keys(values, Config.__struct_fields__)
        values = _checked(values, from_text=False)
    except BeamschedError as error:
        raise BeamschedError(f"{path}: {error}") from None
    return {k: str(path.parent / os.path.expanduser(v)) if k in _PATHS else v for k, v in values.items()}


def make_config(flags: dict[str, Any], file: Path | None) -> Config:
    """A flag wins over the file."""
    given = {key: flags[key] for key in Config.__struct_fields__ if flags.get(key) is not None}
    config = Config(**(read_config(file) if file else {}) | _checked(given, from_text=True))
    if not config.tables:
        raise BeamschedError("no tables file: give --tables, or the key tables in the config file")
    if config.folder.exists() and not config.folder.is_dir():
        raise BeamschedError(f"the state folder {config.folder} is not a folder")
    _check_sockets(config)
    stated_biases(config.bias)
    vars(config)["file"] = str(file.resolve()) if file else None
    return config


def _check_sockets(config: Config) -> None:
    bound = [config.endpoint(name) for name in BOUND]
    for endpoint in bound + config.connect:
        endpoints.check_endpoint(endpoint)
        if (bound + config.connect).count(endpoint) > 1:
            raise BeamschedError(f"{endpoint} is given twice: each socket needs its own endpoint")
    if bool(config.secret_key) != bool(config.allow) or (config.source_key and not config.secret_key):
        raise BeamschedError("CURVE needs both --secret-key and --allow")
    for endpoint in bound:
        if not (endpoints.is_local(endpoint) or config.secret_key or config.insecure):
            raise BeamschedError(
                f"anyone on the network could use {endpoint}: give --secret-key and --allow, or --insecure"
            )
    if config.metrics and not endpoints.is_loopback(config.metrics) and not config.insecure:
        raise BeamschedError(
            f"anyone on the network could read metrics at {config.metrics}: that needs --insecure"
        )
