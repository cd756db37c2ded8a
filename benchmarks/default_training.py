"""Training the default methods, input included, beside the last release.

`python -m benchmarks.default_training METHOD OUT` times one of them in this process, and writes
the figures to the file OUT. It is run on the release's code too, so it uses only what both have.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from etils import epath

from eegjax import runtime
from eegjax.config.loading import load_config
from eegjax.datasets.dataset import Dataset
from eegjax.datasets.splits.honest import whole
from eegjax.experiment.train.data import prepare_dataset
from eegjax.experiment.train.fitting import method_windows
from eegjax.methods.registry import make_method
from eegjax.training import loop
from eegjax.training.step import INIT_STREAM, root_key

METHODS = ("dual_view", "masked_transformer")
STEPS = 300
WARMING, TIMED = 4800, 640  # examples; the first also fill the bank of simulated events


def examples_of(spec: str, datasets: Path, is_cached: bool = True) -> tuple[Any, Any]:
    """Gives the method, and its examples from 1.6 simulated hours."""
    settings = {"data.corpus": "simulated", "data.datasets_dir": datasets, "train.steps": STEPS}
    config = load_config(f"folder:{spec}", settings | {"train.checkpoint_every": STEPS})
    dataset = prepare_dataset(config)
    dataset = Dataset(dataset._arguments[0], is_cached)
    method = make_method(config, dataset.preprocessing.channels)
    excerpts = [whole(dataset, index) for index in range(len(dataset.recordings))]
    return method, method.examples(method.select(method_windows(method, dataset, excerpts)))


def host_ms(examples: Any, count: int = TIMED) -> float:
    """Measures the processor's time for one example, read into a batch of 16 as training does."""
    batches = np.arange(count).reshape(-1, 16) % len(examples)
    began = time.process_time()
    for indices in batches:
        examples[indices].load()
    return (time.process_time() - began) / count * 1000


def uncached_host_ms(spec: str, datasets: Path) -> float:
    """The same where no cache of eegjax's holds the corpus, as for TUSZ. The system's does."""
    with mock.patch("eegjax.methods.parts.sources.CACHE_BYTES", 8 * 2**20):
        _, examples = examples_of(spec, datasets, is_cached=False)
        host_ms(examples)
        return host_ms(examples)


def time_in_this_process(name: str, out: Path) -> None:
    runtime.keep_freed_memory()
    runtime.cache_compilations()
    runtime.use_cores_as_devices()
    method, examples = examples_of(name, out.parent / "datasets")
    host_ms(examples, WARMING)
    initial = method.init(root_key(0, INIT_STREAM))
    with (
        tempfile.TemporaryDirectory() as workdir,
        mock.patch.object(loop, "make_validator", lambda *_: lambda _: 0.0),
    ):
        seconds = loop.train(method, initial, examples, examples, epath.Path(workdir)).seconds
    figures = {
        "examples_per_s": STEPS * method.config.train.batch_size / seconds,
        "host_ms": host_ms(examples),
        "uncached_host_ms": uncached_host_ms(name, out.parent / "datasets"),
    }
    out.write_text(json.dumps(figures))


def beside_the_release(folder: Path, rounds: int = 3) -> dict[str, Any]:
    from benchmarks.commands import medians_in_turns, run_python, versions

    out, results = folder.absolute() / "training.json", {}

    def run(name: str, code: Path) -> dict[str, float]:
        script = "-P", Path(__file__).absolute()  # without its own folder on the path
        run_python(*script, name, out, cache=folder / "cache", code=code)
        return json.loads(out.read_text())

    for name in METHODS:
        rivals = {key: lambda n=name, c=code: run(n, c) for key, code in versions(folder).items()}
        results[name] = own = medians_in_turns(rivals, rounds)
        if "release" in own:
            own["speedup"] = own["eegjax"]["examples_per_s"] / own["release"]["examples_per_s"]
    return results


if __name__ == "__main__":
    time_in_this_process(sys.argv[1], Path(sys.argv[2]))
