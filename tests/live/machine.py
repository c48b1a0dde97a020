"""A throwaway Debian, booted in a container with no network. Nothing is installed on the host."""

import contextlib
import os
import platform
import shutil
import signal
import subprocess
from pathlib import Path

from tests.support.processes import until

PACKAGES = "systemd,systemd-sysv,dbus,python3,libstdc++6"


def _output(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def _bootstrapped(cache):
    """From the host's own mirror and release. It takes minutes, so it is kept."""
    tree, release = cache / "debian", platform.freedesktop_os_release()["VERSION_CODENAME"]
    if not (cache / "debian.done").exists():
        shutil.rmtree(tree, ignore_errors=True)
        sources = _output("apt-get", "indextargets", "--format", "$(RELEASE) $(REPO_URI)").splitlines()
        mirror = next(line.split()[1] for line in sources if line.startswith(f"{release} "))
        _output("debootstrap", "--variant=minbase", f"--include={PACKAGES}", release, tree, mirror)
        (cache / "debian.done").touch()
    return tree


def _nspawn(cache):
    """The command, and its environment. Installing it could upgrade the host's systemd, so it is unpacked."""
    if found := shutil.which("systemd-nspawn"):
        return found, os.environ
    if not (tools := cache / "tools").exists():
        _output("apt-get", "download", "systemd-container", "libsystemd-shared", cwd=cache)
        for package in cache.glob("*.deb"):
            _output("dpkg-deb", "--extract", package, tools)
    libraries = next(tools.glob("**/libsystemd-shared-*.so")).parent
    return next(tools.glob("**/bin/systemd-nspawn")), os.environ | {"LD_LIBRARY_PATH": str(libraries)}


class Machine:
    def __init__(self, root, init):
        self.root, self._init = root, init

    def run(self, script, code=0, user="root"):
        """Returns all that it printed. With `code` None, any exit is fine."""
        inside = [
            "env",
            "-i",
            "PATH=/usr/sbin:/usr/bin:/sbin:/bin",
            "runuser",
            "-u",
            user,
            "--",
            "bash",
            "-ec",
            script,
        ]
        done = subprocess.run(
            ["nsenter", "--target", str(self._init), "--all", "--root", "--wd", *inside],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
        )
        assert code in (None, done.returncode), f"{script}\n{done.stdout}"
        return done.stdout.strip()

    def unit(self, name, key):
        return self.run(f"systemctl show {name} --property={key} --value")


@contextlib.contextmanager
def booted(cache, root):
    cache.mkdir(parents=True, exist_ok=True)
    _output("cp", "-a", _bootstrapped(cache), root)
    command, env = _nspawn(cache)
    flags = [
        "--boot",
        "--private-network",
        "--register=no",
        "--keep-unit",
        "--link-journal=no",
        "--console=passive",
    ]
    with subprocess.Popen([command, "--quiet", "--directory", root, *flags], env=env) as container:

        def init():
            children = Path(f"/proc/{container.pid}/task/{container.pid}/children").read_text().split()
            with contextlib.suppress(OSError):
                return next(
                    (pid for pid in children if Path(f"/proc/{pid}/comm").read_text() == "systemd\n"), None
                )

        try:
            machine = Machine(root, until(init, "the container's systemd"))
            # Whatever follows must never reach the host's.
            assert Path(f"/proc/{machine._init}/root").samefile(root)
            until(lambda: machine.run("systemctl is-system-running", None) in ("running", "degraded"))
            yield machine
        finally:
            container.send_signal(signal.SIGTERM)
            container.wait(120)
    shutil.rmtree(root)
