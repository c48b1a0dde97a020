"""What `--check` must know of the service: whose rights it has, and what its sandbox lets it reach."""

import contextlib
import os
import pwd
from collections.abc import Iterator
from pathlib import Path

from beamsched_protocol import BeamschedError
from beamsched_protocol.journal import segments
from beamsched_protocol.transport.endpoints import ipc_path
from beamsched_protocol.transport.installed import ACCOUNT

from .config import BOUND, Config

# ProtectHome= and PrivateTmp= hide these from the units.
_HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def _service_user(config: Config, unit_folder: Path | None) -> pwd.struct_passwd | None:
    """Whom root must stand in for: the units' account, or else the owner of the state folder."""
    with contextlib.suppress(KeyError, OSError):
        if os.geteuid() == 0:
            return pwd.getpwnam(ACCOUNT) if unit_folder else pwd.getpwuid(config.folder.stat().st_uid)
    return None


@contextlib.contextmanager
def _acting_as(user: pwd.struct_passwd | None) -> Iterator[None]:
    if user is None:
        yield
        return
    groups, group = os.getgroups(), os.getegid()
    os.setgroups(os.getgrouplist(user.pw_name, user.pw_gid))
    os.setegid(user.pw_gid)
    os.seteuid(user.pw_uid)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(group)
        os.setgroups(groups)


def _files_read(config: Config, file: Path | None) -> list[Path]:
    paths = [
        Path(one) for one in (file, config.tables, config.secret_key, config.allow, config.source_key) if one
    ]
    return paths + (sorted(Path(config.allow).glob("**/*.key")) if config.allow else [])


def socket_folders(config: Config) -> set[Path]:
    return {path.parent for name in BOUND if (path := ipc_path(config.endpoint(name)))}


def _check_visible(config: Config, read: list[Path]) -> None:
    sources = [path for endpoint in config.connect if (path := ipc_path(endpoint))]
    for path in (*read, *sources):
        if hidden := next((one for one in _HIDDEN if path.resolve().is_relative_to(one)), None):
            raise BeamschedError(f"the service cannot see {path}, since its unit hides {hidden}")


def _outside_sandbox(config: Config, unit_folder: Path) -> list[str]:
    """Only a warning, since an edit of the unit may have opened the place."""
    writable = (unit_folder, Path("/run") / unit_folder.name)
    return [
        f"the unit lets the service write only in {writable[0]} and {writable[1]}, "
        f"so {folder} needs ReadWritePaths="
        for folder in sorted({config.folder, *socket_folders(config)})
        if not any(map(folder.resolve().is_relative_to, writable))
    ]


def check_access(config: Config, file: Path | None, unit_folder: Path | None) -> list[str]:
    """Raises if the service could not start, and returns warnings. A unit's config has a `unit_folder`."""
    user, read = _service_user(config, unit_folder), _files_read(config, file)
    if unit_folder is not None:
        _check_visible(config, read)
    if user is None and unit_folder is not None:
        return [f"the rights of the user {ACCOUNT} were not checked: that needs root, and that user"]
    journal = config.folder / "journal"
    read += segments(journal)[-1:]
    written = [path for path in (*socket_folders(config), config.folder, journal) if path.exists()]
    name = f"the user {user.pw_name}" if user else "you"
    with _acting_as(user):
        for path in read:
            if not os.access(path, os.R_OK, effective_ids=True):
                raise BeamschedError(f"{name} cannot read {path}: mend its owner or its mode")
        locked = [path for path in written if not os.access(path, os.W_OK | os.X_OK, effective_ids=True)]
    if unbindable := [path for path in locked if path in socket_folders(config)]:
        raise BeamschedError(f"{name} cannot make sockets in {unbindable[0]}: mend its owner or its mode")
    warnings = [f"{name} cannot write in {path}, so there would be no journal" for path in locked]
    return warnings + (_outside_sandbox(config, unit_folder) if unit_folder else [])
