"""The built-in detector on an hour from EDF to TSV, and the time from a cold start."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.archive_speed import archive
from benchmarks.commands import medians_in_turns, run_python, run_score, versions
from benchmarks.long_recordings import one_day
from benchmarks.operations import dual_view_flops
from eegjax.simulator import write_corpus


def default_hour(folder: Path, path: Path) -> dict[str, Any]:
    """The built-in detector on an hour's EDF, warm, up to its files of events and scores."""
    out = folder.absolute() / "default"
    arguments = "-m", "benchmarks.warm_scoring", path.absolute(), out
    run_python(*arguments, cache=folder / "cache", JAX_NUM_CPU_DEVICES="1")  # as the command has
    seconds = json.loads((out / "seconds.json").read_bytes())
    return {"seconds": seconds, "flops": dual_view_flops(seconds=3600, channels=18)}


def cold_start(folder: Path, rounds: int = 5) -> dict[str, float]:
    """One minute of EEG, report included. The first run ever finds the cache empty."""
    (minute,) = write_corpus(folder / "minute", seed=0, patients=1, recordings=1, duration_s=60)
    cache, first_s = folder / "first_cache", {}
    commands = {
        "import_jax": lambda: run_python("-c", "import jax", cache=cache),
        "help": lambda: run_python("-m", "eegjax", "score", "--help", cache=cache),
    }
    for name, code in versions(folder).items():
        suffix = "_of_release" * (name == "release")
        run_score(minute, cache=folder / "cache", code=code)  # which leaves Python's bytecode
        score = functools.partial(run_score, minute, cache=cache / name, code=code)
        first_s[f"first_run{suffix}"] = score()["seconds"]
        commands[f"score_one_minute{suffix}"] = score
    seconds = {name: each["seconds"] for name, each in medians_in_turns(commands, rounds).items()}
    ratio = seconds["score_one_minute"] / seconds["import_jax"]
    return seconds | first_s | {"ratio": ratio}


PARTS: dict[str, Callable[[Path], Any]] = {
    "cold_start_s": cold_start,
    "one_day": one_day,
    "archive": archive,
}
