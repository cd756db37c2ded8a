"""What `eegjax doctor` checks. One check that fails does not stop the others."""

import collections
import contextlib
import functools
import importlib.metadata
import platform
import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from etils import epath

from eegjax import __version__, console, runtime
from eegjax.config import make_config
from eegjax.datasets.building import build_dataset
from eegjax.datasets.dataset import Dataset
from eegjax.datasets.splits.honest import whole
from eegjax.datasets.window_set import WindowSet
from eegjax.methods.masked_transformer.waveform import WaveformForm
from eegjax.methods.training_data import Batch
from eegjax.models.kernels import native
from eegjax.models.kernels.checks import check_kernels
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.windows import to_inputs
from eegjax.recordings.channels import DOUBLE_BANANA
from eegjax.simulator import write_corpus
from eegjax.training import devices
from eegjax.training.batch_workers import count_workers
from eegjax.training.batches import device_batches
from eegjax.training.loop import time_step
from eegjax.training.step import Examples, TrainState, train_step

LIBRARIES = ("jax", "jaxlib", "flax", "optax", "grain", "array-record", "numpy", "scipy", "mne")
PLUGINS = ("libtpu", "jax-cuda12-plugin", "jax-cuda13-plugin", "jax-rocm7-plugin")
COMPARED_STEPS = 3
EXAMPLES_PER_DEVICE = 8
READING_S = 2.0


class Finding(NamedTuple):
    text: str
    is_sound: bool | None = None  # None for a plain fact


def diagnose() -> bool:
    checks = {
        "Versions": _versions,
        "Devices": _devices,
        "Kernels, against their plain formulas": _kernels,
        "Training steps, on one device and on all": _steps,
        "Input": _input,
    }
    failures = 0
    for heading, check in checks.items():
        console.say(heading)
        findings = check()
        while finding := _next_finding(findings):
            verdict = {True: "ok: ", False: "FAILED: ", None: ""}[finding.is_sound]
            console.say(f"  {verdict}{finding.text}")
            failures += finding.is_sound is False
    console.say(f"{failures} of the checks failed" if failures else "All is well")
    return not failures


def _next_finding(findings: Iterator[Finding]) -> Finding | None:
    try:
        return next(findings, None)
    except Exception as error:  # a driver's faults are of any kind, and are the very thing sought
        return Finding(f"{type(error).__name__}: {error}".splitlines()[0], False)


def _versions() -> Iterator[Finding]:
    yield Finding(
        f"eegjax {__version__}, Python {platform.python_version()}, {platform.platform()}"
    )
    yield Finding(", ".join(_installed(LIBRARIES + PLUGINS)))


def _installed(names: tuple[str, ...]) -> Iterator[str]:
    for name in names:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            yield f"{name} {importlib.metadata.version(name)}"


def _devices() -> Iterator[Finding]:
    for kind, count in collections.Counter(each.device_kind for each in jax.devices()).items():
        memory = (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit")
        yield Finding(f"{count} x {kind}" + (f", {memory / 1e9:.0f} GB each" if memory else ""))
    open_files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    yield Finding(f"{runtime.usable_cores()} usable cores, {open_files} open files allowed")
    if jax.default_backend() != "cpu" or jax.config.values["jax_platforms"] == "cpu":
        return
    if plugins := list(_installed(PLUGINS)):
        yield Finding(f"{plugins[0]} is installed, but JAX finds no device for it", False)
    elif Path("/dev/nvidiactl").exists():
        yield Finding("there is an NVIDIA driver; install the extra `cuda` to use it", False)


def _kernels() -> Iterator[Finding]:
    for name, is_sound, detail in check_kernels():
        yield Finding(f"{name}: {detail}", is_sound)
    if jax.default_backend() == "cpu" and (cause := native.why_unavailable()):
        yield Finding(f"no native kernels, so transformers are slower: {cause}")


def _steps() -> Iterator[Finding]:
    """The paper's model. It starts as plain momentum, which does not blow up rounding."""
    is_cpu, everything = jax.default_backend() == "cpu", jax.local_devices()
    config = make_config("masked_transformer,paper", {})
    if is_cpu:
        config.window.length_s, config.model.layers = 2.0, 1
    method = WaveformForm(config, DOUBLE_BANANA)
    shape = EXAMPLES_PER_DEVICE * len(everything), method.window, len(DOUBLE_BANANA)
    signal = np.random.default_rng(0).standard_normal(shape, np.float32)
    batch = Batch(to_inputs(signal), np.zeros(shape[0], np.int32), np.zeros(shape[:2], bool))
    examples = Examples(batch, np.arange(shape[0], dtype=np.int32))
    variables = jax.jit(method.init)(jax.random.key(0))
    optimizer = jax.jit(method.optimizer().init)(variables["params"])
    start = jax.device_get(TrainState(np.zeros((), np.int32), variables, optimizer))

    def run_on(count: int) -> tuple[np.ndarray, float]:
        take_step = devices.collective(functools.partial(train_step, method), everything[:count])
        state, outcomes = start, []
        for _ in range(COMPARED_STEPS):
            state, outcome = jax.device_get(take_step(state, examples))
            outcomes.append(list(outcome.values()))
        return np.array(outcomes), time_step(lambda: take_step(start, examples), repeats=5)

    alone, alone_s = run_on(1)
    size = " x ".join(map(str, shape))
    yield Finding(f"1 device: {alone_s * 1e3:.1f} ms for {size}", bool(np.isfinite(alone).all()))
    if len(everything) == 1:
        return
    together, together_s = run_on(len(everything))
    speedup = f"{alone_s / together_s:.2f} times as fast" + " (they share the cores)" * is_cpu
    yield Finding(f"{len(everything)} devices: {together_s * 1e3:.1f} ms, {speedup}")
    difference = np.abs(together / alone - 1).max()
    tolerance = 1e-4 if is_cpu else 2e-2  # matrix units round to 8 or 11 bits
    yield Finding(
        f"losses and gradient norms differ by {difference:.1e}, of {tolerance:.0e} allowed",
        bool(difference <= tolerance),
    )


def _input() -> Iterator[Finding]:
    """Batches of the U-Transformer's windows, from the page cache to the devices."""
    with tempfile.TemporaryDirectory() as scratch:
        windows = simulated_windows(Path(scratch), minutes=5)
        batch_size, steps = EXAMPLES_PER_DEVICE * jax.local_device_count(), 10**9
        workers = count_workers(windows, batch_size, steps)
        with contextlib.closing(device_batches(windows, batch_size, 0, range(steps), workers)) as b:
            for _ in range(workers):  # until each has started
                next(b)
            began, read = time.monotonic(), 0
            while (elapsed := time.monotonic() - began) < READING_S:
                read += sum(x.nbytes for x in jax.tree.leaves(jax.block_until_ready(next(b))))
    readers = f"{workers} worker processes" if workers > 1 else "this process"
    yield Finding(f"{read / elapsed / 1e9:.2f} GB/s of batches, read by {readers}")


def simulated_windows(folder: Path, minutes: int, recordings: int = 1) -> WindowSet:
    """A minute of 18 channels at 256 Hz each, from a dataset of which no block is kept."""
    write_corpus(
        folder / "source", seed=0, patients=1, recordings=recordings, duration_s=60 * minutes
    )
    preprocessing = Preprocessing(rate_hz=256, channels=DOUBLE_BANANA)
    built = build_dataset("simulated", folder / "source", preprocessing, epath.Path(folder))
    dataset = Dataset([built], is_cached=False)
    return WindowSet.tile(dataset, [whole(dataset, index) for index in range(recordings)], 60, 15)
