"""Timing `eegjax score` as a user meets it: in a new process, with start-up and report."""

import contextlib
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

CHECKOUT = Path(__file__).parent.parent
POLL_S = 0.05
RELEASE = "9e6fc61"


def run_python(
    *arguments: object, cache: Path, code: Path = CHECKOUT, **variables: str
) -> dict[str, float]:
    """With eegjax from the folder `code`, and a cache folder other than the user's."""
    environment = os.environ | variables
    environment |= {"PYTHONPATH": str(code), "XDG_CACHE_HOME": str(cache.absolute())}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as log, ThreadPoolExecutor(1) as watcher:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=code, env=environment, stdout=log, stderr=log)
        usage = watcher.submit(_usage, psutil.Process(process.pid))
        status, seconds = process.wait(), time.perf_counter() - began
        if status:
            log.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read()}")
    return {"seconds": seconds, **usage.result()}


def run_score(path: Path, *flags: str, cache: Path, code: Path = CHECKOUT) -> dict[str, float]:
    """Into a new folder beside `path`, so that nothing is skipped as done."""
    with tempfile.TemporaryDirectory(dir=path.absolute().parent) as out:
        arguments = "-m", "eegjax", "score", path.absolute(), f"--out={out}", *flags
        return run_python(*arguments, cache=cache, code=code)


def versions(folder: Path) -> dict[str, Path]:
    """Gives the folders of this code and, where git's history has it, of the last release's."""
    code = folder.absolute() / RELEASE
    if not code.exists():
        command = ["git", "archive", RELEASE, "eegjax", "configs"]
        try:
            content = subprocess.run(command, cwd=CHECKOUT, check=True, capture_output=True).stdout
        except (OSError, subprocess.CalledProcessError):
            print(f"No comparison with the release: no git history with commit {RELEASE}")
            return {"eegjax": CHECKOUT}
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            archive.extractall(code, filter="data")
    return {"eegjax": CHECKOUT, "release": code}


def medians_in_turns(
    rivals: Mapping[str, Callable[[], dict[str, float]]], rounds: int
) -> dict[str, dict[str, float]]:
    """A shared machine's speed changes by the minute, so one run each would compare its moods."""
    os.sync()  # or the first would share the cores with the writing of its own input
    turns = [{name: run() for name, run in rivals.items()} for _ in range(rounds)]
    return {
        name: {key: statistics.median(turn[name][key] for turn in turns) for key in turns[0][name]}
        for name in rivals
    }


def _usage(process: psutil.Process) -> dict[str, float]:
    peak, busy_s = 0, 0.0
    with contextlib.suppress(psutil.NoSuchProcess):
        while True:
            peak, busy_s = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(POLL_S)
    return {"processor_seconds": busy_s, "peak_gb": peak / 1e9}
