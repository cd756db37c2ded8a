"""Time eegjax and PyTorch in turn on the same work: python -m benchmarks [PART...]

runs/bench.json is written anew after each part. One that fails is named there, and the rest go on.
"""

import argparse
import json
import platform
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import torch

from benchmarks import (
    default_training,
    input_rate,
    operations,
    scoring_speed,
    training_speed,
    u_transformer_scoring,
)
from benchmarks.long_recordings import write_long_edf
from eegjax import files, runtime
from eegjax.models.kernels import native

# Each gives the "seconds" of every rival, and the "flops".
WORK: dict[str, Callable[[Path], dict[str, Any]]] = {
    "masked_transformer_step": lambda _: training_speed.masked_transformer_step(),
    "u_transformer_scoring": u_transformer_scoring.one_hour,
    "default_scoring": lambda folder: scoring_speed.default_hour(
        folder, write_long_edf(folder / "hour.edf", hours=1)
    ),
    "u_transformer_step": lambda _: training_speed.u_transformer_step(),
    "masked_transformer_full_length_step": lambda _: training_speed.full_length_step(),
}
PARTS: dict[str, Callable[[Path], Any]] = {
    **WORK,
    **scoring_speed.PARTS,
    "default_training": default_training.beside_the_release,
    "data_wait_share": training_speed.data_wait_share,
    "input": input_rate.input_rates,
}


def main(folder: Path, names: list[str]) -> bool:
    runtime.cache_compilations()
    rate = operations.matrix_product_rate()
    machine = {
        "processor": platform.machine(),
        "cores": runtime.usable_cores(),
        "jax": jax.__version__,
        "torch": torch.__version__,
        "matrix_product_gflops": rate / 1e9,
        "native_kernels": native.why_unavailable() or "in use",
    }
    done, failed, took_s = {}, {}, {}
    for name in names:
        began = time.monotonic()
        try:
            done[name] = PARTS[name](folder)
        except Exception as error:
            traceback.print_exc()
            failed[name] = repr(error)
        took_s[name] = round(time.monotonic() - began)
        print(f"{name}, after {took_s[name]} s: {done.get(name, 'failed')}", flush=True)
        results = {"format_version": 1, "machine": machine, **_summary(done, rate)}
        files.write_json("runs/bench.json", results | {"failed": failed, "took_s": took_s})
    print(json.dumps(files.to_json(results | {"failed": failed}), indent=2))
    return not failed


def _summary(done: dict[str, Any], rate: float) -> dict[str, Any]:
    work = {name: each for name, each in done.items() if name in WORK}
    seconds = {name: each["seconds"] for name, each in work.items()}
    if {"default_scoring", "u_transformer_scoring"} <= work.keys():  # they share their baselines
        seconds["default_scoring"] = seconds["u_transformer_scoring"] | seconds["default_scoring"]

    def speedups(ours: str) -> dict[str, float]:
        return {
            name + rival.removeprefix("pytorch"): theirs / each[ours]
            for name, each in seconds.items()
            for rival, theirs in each.items()
            if ours in each and rival.startswith("pytorch")
        }

    return {
        "speedup": speedups("eegjax"),
        "speedup_without_native_kernels": speedups(training_speed.PLAIN),
        "share_of_matrix_product_rate": {
            name: each["flops"] / each["seconds"]["eegjax"] / rate for name, each in work.items()
        },
        "host_ms_per_example": {
            name: each["eegjax"]["host_ms"]
            for name, each in done.get("default_training", {}).items()
        },
        **{name: each for name, each in done.items() if name not in WORK},
        "work": work,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := [name for name in chosen if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(Path(scratch), chosen) else 1)
