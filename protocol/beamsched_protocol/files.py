"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import difflib
import io
import os
import re
import tomllib
import warnings
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from .errors import BeamschedError, BeamschedWarning, Refused, show

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MAX_TOML_BYTES = 256 * 2**20
# tomllib's memory grows with the square of a key's parts. Our deepest key has four.
_MOST_KEY_PARTS = 16
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(
    rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{_MOST_KEY_PARTS}}}", re.MULTILINE
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    text = "the file is not UTF-8, so it is read as Windows-1252: if names look wrong, save it as UTF-8"
    warnings.warn(text, BeamschedWarning, stacklevel=1)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("beamsched-1252", _as_windows_1252)


def text_stream(binary: io.BufferedReader, encoding: str | None = None) -> io.TextIOWrapper:
    """Decode by `encoding`, or else by the byte-order mark, UTF-16's zero bytes, UTF-8, Windows-1252."""
    if encoding is not None:
        try:
            return io.TextIOWrapper(binary, encoding)
        except LookupError:
            raise BeamschedError(f"unknown encoding {show(encoding)}") from None
    head = binary.peek(512)[:512]
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return io.TextIOWrapper(binary, encoding, errors="beamsched-1252")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as binary:
            text = text_stream(binary).read(_MAX_TOML_BYTES + 1)
        if len(text) > _MAX_TOML_BYTES:
            raise BeamschedError(f"{path} is over the limit of {_MAX_TOML_BYTES >> 20} MiB for a TOML file")
        text = _mend_spaces(text)
        if deep := _DEEP_KEY.search(text):
            line = text.count("\n", 0, deep.end()) + 1
            raise BeamschedError(
                f"{path}, line {line}: a dotted key may have at most {_MOST_KEY_PARTS} parts"
            )
        return tomllib.loads(text)
    except OSError as error:
        raise BeamschedError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise BeamschedError(f"{path} is not valid TOML: {error}") from None


def _mend_spaces(text: str) -> str:
    """Mend the invisible marks that pasting and joining files leave, but not inside a line's quotes."""
    text = re.sub(r"(?m)^[^\"'\n]+", lambda found: found[0].replace("\xa0", " "), text.rstrip("\x1a"))
    return "\n".join(line.strip("\ufeff\xa0") for line in text.split("\n"))


def check_keys(fields: Mapping[str, object], known: Collection[str]) -> None:
    for key in fields:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, n=1) if isinstance(key, str) else []
            hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
            raise Refused(f"unknown key {show(key)}: {hint}")


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """A file that replaces `path` only once it is whole and on disk."""
    if path.exists() and not path.is_file():
        # A device or a pipe, such as /dev/stdout, must be written to and not replaced.
        with path.open("wb") as file:
            yield file
        return
    final = path.resolve()
    temporary = final.with_name(f".{final.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if final.exists():
            temporary.chmod(final.stat().st_mode)
        temporary.replace(final)
    except OSError as error:
        raise BeamschedError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def hand_over(path: Path) -> None:
    """What root makes in another user's folder becomes that user's, or a service could not go on with it."""
    if os.geteuid() == 0:
        with contextlib.suppress(OSError):
            if (folder := path.parent.stat()).st_uid:
                os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)
