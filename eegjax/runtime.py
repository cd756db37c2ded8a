"""Settings of the whole process that make JAX fast.

Only commands apply them: a program that imports eegjax keeps its own.
"""

import contextlib
import ctypes
import gc
import math
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path

MOST_CPU_DEVICES = 4  # each holds a copy of the model and its optimiser
MOST_CORES_WITHOUT_POOL = 4
_POOL_SIZE = "PJRT_NPROC"  # in the environment
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # from glibc's malloc.h


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # respects a batch system's allocation
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cache_folder() -> Path:
    """The user's, for what can be made again."""
    root = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(root, "eegjax")


def keep_freed_memory() -> None:
    """Call this before any thread starts.

    XLA allocates a step's scratch space anew each time. By default glibc hands it back to the
    system, and the page faults of getting it again take a fifth of a training step.
    """
    if platform.libc_ver()[0] == "glibc":
        for option, value in ((_M_ARENA_MAX, 1), (_M_MMAP_MAX, 0), (_M_TRIM_THRESHOLD, 2**31 - 1)):
            ctypes.CDLL(None).mallopt(option, value)


@contextlib.contextmanager
def starting_up() -> Iterator[None]:
    """For imports. What they make lasts, so a search of it for garbage, even at exit, is vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # only once, or each call would keep its garbage for good
            gc.freeze()
        if was_enabled:
            gc.enable()


@contextlib.contextmanager
def as_if_absent(module: str) -> Iterator[None]:
    """Meanwhile importing it fails, unless it is loaded already."""
    modules: dict[str, object] = sys.modules  # type: ignore[assignment]
    is_hidden = module not in modules
    modules.setdefault(module, None)
    try:
        yield
    finally:
        if is_hidden:
            del modules[module]


def share_gpus() -> None:
    """Take GPU memory only as it is needed, unless the user has chosen otherwise.

    Call this before JAX starts. It would take three quarters at once, and starve a second shard.
    """
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def cache_compilations() -> None:
    """In the user's cache folder, unless JAX has been given another.

    Call this after joining any other processes, and before compiling. Several processes get no
    cache at all: only process 0 writes it, so nodes with their own disks always differ. On GPUs,
    XLA shares out the tuning of a program, and each process waits up to a day for the others'
    results, which one that finds the program in its cache never sends.
    """
    import jax
    from jax._src.distributed import global_state  # `jax.process_count` would choose the devices

    from eegjax import compilation_cache

    compilation_cache.check_entries()
    if global_state.num_processes > 1:
        # A program holds the call stack that traced it, and the leader's is not the others'.
        # With JAX 0.12, programs that differ even in that wait for ever in their first collective.
        jax.config.update("jax_traceback_in_locations_limit", 0)
        jax.config.update("jax_enable_compilation_cache", False)
    elif jax.config.values["jax_compilation_cache_dir"] is None:
        with contextlib.suppress(OSError):  # a container's user may have no home
            folder = cache_folder() / "compiled"
            folder.mkdir(parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)


def compute_on_calling_threads() -> None:
    """Start JAX so that each of scoring's workers runs its own programs, on its own core.

    Handing small operations to XLA's pool of threads costs a sixth of their time. This is not for
    convolutions, which always go to the pool, and would share its one thread. With many cores the
    pool stays too, since a recording's scorer has only one thread and would hold the workers up.
    """
    import jax

    if usable_cores() > MOST_CORES_WITHOUT_POOL or _POOL_SIZE in os.environ:
        return
    was_asynchronous = jax.config.values["jax_cpu_enable_async_dispatch"]
    os.environ[_POOL_SIZE] = "1"
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    try:
        jax.devices()  # both are read only now
    finally:
        del os.environ[_POOL_SIZE]
        jax.config.update("jax_cpu_enable_async_dispatch", was_asynchronous)


def use_cores_as_devices(batch_size: int = MOST_CPU_DEVICES) -> None:
    """Give each core its own share of a batch, unless the user has chosen the devices.

    That is faster than sharing every small operation among cores.
    """
    import jax

    is_chosen = "device_count" in os.environ.get("XLA_FLAGS", "")
    if is_chosen or jax.config.values["jax_num_cpu_devices"] > 0:
        return
    cores = 2 ** int(math.log2(min(usable_cores(), MOST_CPU_DEVICES)))
    with contextlib.suppress(RuntimeError):  # JAX is already at work in this process
        jax.config.update("jax_num_cpu_devices", math.gcd(cores, batch_size))
