"""Writing files so that a half-written one never carries the final name."""

import contextlib
import errno
import io
import json
import math
import os
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import numpy as np
from etils import epath

from eegjax.errors import InputError

PARTIAL_SUFFIX = ".partial"
WAITS_FOR_READERS_S = (0.01, 0.05, 0.2, 0.5)


def is_in_bucket(path: epath.PathLike) -> bool:
    return "://" in os.fspath(path)


def write_bytes(path: epath.PathLike, content: bytes) -> None:
    """Write a file whole or not at all, creating its folder."""
    if is_in_bucket(path):  # where an object appears only once it is whole
        epath.Path(path).write_bytes(content)
        return
    target = Path(path)  # several times as quick, which counts in an archive of short files
    if not target.parent.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        partial.write_bytes(content)
        _replace(partial, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, os.fspath(target)) from error
        raise


def _replace(partial: Path, target: Path) -> None:
    """Windows refuses while either is open: briefly in a virus scanner, or long in Excel."""
    if sys.platform != "win32":
        partial.replace(target)
        return
    for wait_s in (0, *WAITS_FOR_READERS_S):
        time.sleep(wait_s)
        with contextlib.suppress(PermissionError):
            partial.replace(target)
            return
    raise PermissionError(
        errno.EACCES, "cannot be replaced; close any program that has it open, and run this again"
    )


def is_name_too_long(error: OSError) -> bool:
    """Of an error in writing. Windows calls a long name invalid, and a long path not found."""
    on_windows = (errno.EINVAL, errno.ENOENT) if sys.platform == "win32" else ()
    return error.errno in (errno.ENAMETOOLONG, *on_windows)


def write_text(path: epath.PathLike, text: str) -> None:
    """Write UTF-8. Bytes of a file name that are not valid text appear as escapes."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_arrays(path: epath.PathLike, arrays: dict[str, Any], *, compress: bool = False) -> None:
    """An .npz file that opens without pickle."""
    buffer = io.BytesIO()
    (np.savez_compressed if compress else np.savez)(buffer, allow_pickle=False, **arrays)
    write_bytes(path, buffer.getvalue())


def write_json(path: epath.PathLike, content: Any) -> None:
    write_text(path, json.dumps(to_json(content), indent=2) + "\n")


@contextlib.contextmanager
def exclusive(folder: epath.Path, *, wait: bool = False) -> Iterator[None]:
    """Keep other runs out of a folder. The system frees the lock however its holder ends.

    Buckets have no locks, so there this does nothing.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if is_in_bucket(folder):
        yield
        return
    lock = filelock.FileLock(os.fspath(folder / ".lock"), blocking=wait)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{folder}: in use by another run; wait, or use another folder") from None
    try:
        yield
    finally:
        lock.release()


def to_json(value: Any) -> Any:
    """Plain JSON values: arrays and tuples become lists, NaN and infinities become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
