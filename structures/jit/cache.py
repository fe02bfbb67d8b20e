"""Machine code on disk. A file is named by all that went into it, and carries a checksum.

So a stale file is never asked for, a damaged one is never loaded, and processes that share a folder
have no index to race for. Loading a file runs it, so one that another user could have written is
passed over.
"""

import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from hashlib import sha256
from opcode import EXTENDED_ARG, opmap
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_HERE = Path(__file__).parent
_CHECKSUM_BYTES = sha256().digest_size
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
# Another installed version may share the folder, and should not have to compile in every run.
_KEEP_OUTDATED_SECONDS = 30 * 24 * 3600


def digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:16]


def source_of(path: Path) -> bytes:
    """Empty if relopt was installed without its source, or is run from an archive."""
    with suppress(OSError):
        return path.read_bytes()
    return b""


def globals_used(function: FunctionType) -> dict[str, Any]:
    """What the function reads from its module. The `dis` module would take ten times as long."""
    code, module = function.__code__, function.__globals__
    names, high_bits = [], 0
    for operation, low_bits in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == opmap["LOAD_GLOBAL"]:
            names.append(code.co_names[(high_bits | low_bits) >> 1])
        high_bits = (high_bits | low_bits) << 8 if operation == EXTENDED_ARG else 0
    return {name: module[name] for name in names if name in module}


@cache
def fingerprint(function: FunctionType) -> str:
    """Changes with the function's code, and with every kernel and constant that it uses."""
    values = [_described(value) for value in globals_used(function).values()]
    return digest(_compiler(), _described(function.__code__), function.__defaults__, values)


@cache
def _compiler() -> str:
    sources = [source_of(_HERE / name) for name in ("compiler.py", "primitives.py")]
    return digest(sys.implementation.cache_tag, *sources)


def _described(value: Any) -> object:
    if hasattr(value, "py_func"):
        return fingerprint(value.py_func)
    if isinstance(value, CodeType):
        constants = [_described(each) for each in value.co_consts]
        return value.co_code, value.co_names, value.co_argcount, constants
    if isinstance(value, type | FunctionType):
        return value.__module__, value.__qualname__, getattr(value, "_fields", None)
    if isinstance(value, ModuleType):
        return value.__name__
    return value.tolist() if hasattr(value, "tolist") else value


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "relopt"
    yield _HERE / "__pycache__" / "kernels"
    from platformdirs import user_cache_path

    yield Path(os.environ.get("RELOPT_CACHE_DIR") or user_cache_path("relopt")) / "kernels"


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(0o755, parents=True, exist_ok=True)
        return os.access(folder, os.W_OK | os.X_OK)
    return False


def folders() -> Iterator[Path]:
    """Where code is looked for: each candidate, up to the first that can be written to."""
    for folder in _candidates():
        yield folder
        if _is_writable(folder):
            return


def writable_folder() -> Path | None:
    return next(filter(_is_writable, _candidates()), None)


def has_any(prefix: str) -> bool:
    for folder in folders():
        with suppress(OSError):
            if any(name.startswith(prefix) for name in os.listdir(folder)):
                return True
    return False


def _checksum(name: str, content: bytes) -> bytes:
    return sha256(name.encode() + content).digest()


def _is_trusted(file: os.stat_result) -> bool:
    """Whether only this user, or one who could change relopt itself, can have written the file."""
    if not hasattr(os, "geteuid"):  # Windows has no such owners and modes
        return True
    owners, forbidden = {0, os.geteuid()}, _OTHERS_WRITE
    with suppress(OSError):
        package = Path(__file__).stat()
        owners.add(package.st_uid)
        if package.st_mode & stat.S_IWOTH:  # as on a file system that keeps no modes
            forbidden = 0
    return file.st_uid in owners and not file.st_mode & forbidden


def read(name: str) -> bytes | None:
    for folder in folders():
        with suppress(OSError), (folder / name).open("rb") as file:
            stored = file.read() if _is_trusted(os.fstat(file.fileno())) else b""
            if stored[:_CHECKSUM_BYTES] == _checksum(name, content := stored[_CHECKSUM_BYTES:]):
                return content
    return None


def write(name: str, content: bytes) -> None:
    """Keep `content` if that is possible. A reader sees all of the file or none."""
    if (folder := writable_folder()) is None:
        return
    draft = folder / f"draft-{os.urandom(8).hex()}"
    try:
        with suppress(OSError):
            with open(draft, "xb", opener=partial(os.open, mode=0o644)) as file:
                file.write(_checksum(name, content) + content)
            draft.replace(folder / name)
            _delete_outdated(folder, name)
    finally:
        with suppress(OSError):
            draft.unlink()


def _delete_outdated(folder: Path, name: str) -> None:
    """Delete old code for other versions of this kernel, and drafts left by killed processes."""
    kernel, version, _ = name.split("-")
    for file in (*folder.glob(f"{kernel}-*-*"), *folder.glob("draft-" + "[0-9a-f]" * 16)):
        with suppress(OSError):
            is_old = time.time() - file.stat().st_mtime > _KEEP_OUTDATED_SECONDS
            if is_old and version not in file.name:
                file.unlink()
