"""JAX's compilation cache with a checksum on each entry, so that a bad cache costs only time.

JAX checks nothing that it reads: a changed byte in a program's machine code can crash the process,
or change its results. Nor does it replace an entry that it cannot read.
"""

import contextlib
import hashlib
import os
from typing import Any

import jax
from jax._src import compilation_cache  # JAX has no public way to choose a cache's class

_SUFFIX = "-sha256"  # other programs may share the folder, and could not read these entries
_open_unchecked = compilation_cache.get_file_cache


class _CheckedCache:
    """Wraps JAX's own cache, which knows buckets and the limit on its size."""

    def __init__(self, unchecked: Any) -> None:
        self._unchecked, self._path = unchecked, unchecked._path

    def get(self, key: str) -> bytes | None:
        with contextlib.suppress(Exception):  # whatever is wrong with it, it is compiled again
            stored = self._unchecked.get(key + _SUFFIX)
            if stored is None:
                return None
            checksum, _, content = stored.partition(b"\n")
            if checksum == _checksum(key, content):
                return content
        with contextlib.suppress(Exception):
            (self._path / f"{key}{_SUFFIX}-cache").unlink()
        return None

    def put(self, key: str, value: bytes) -> None:
        with contextlib.suppress(Exception):  # such as a full disk
            self._unchecked.put(key + _SUFFIX, _checksum(key, value) + b"\n" + value)


def check_entries() -> None:
    """Make JAX check its cache, wherever that is. Call this before anything is compiled."""
    compilation_cache.get_file_cache = _open_checked
    # XLA reads and writes its GPU tuning results beside the entries, where they cannot be checked.
    if "JAX_PERSISTENT_CACHE_ENABLE_XLA_CACHES" not in os.environ:
        jax.config.update("jax_persistent_cache_enable_xla_caches", "none")


def _open_checked(path: str) -> Any:
    with contextlib.suppress(Exception):  # such as a folder that cannot be made
        if opened := _open_unchecked(path):
            return _CheckedCache(opened[0]), path
    return None


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).hexdigest().encode()
