"""The input pipeline. A step's batch depends only on the seed and the step's number."""

import contextlib
import math
from collections.abc import Callable, Generator

import grain
import jax
import numpy as np
from jaxtyping import PyTree

from eegjax.methods.training_data import ExampleSet
from eegjax.training import devices
from eegjax.training.batch_workers import loaded_by_workers
from eegjax.training.step import PADDING, Examples

BATCHES_ON_DEVICE = 2
_READ_AHEAD = grain.ReadOptions(num_threads=1, prefetch_buffer_size=2)


def training_batches(
    windows: ExampleSet, batch_size: int, seed: int, steps: range
) -> grain.IterDataset[Examples]:
    """This process's share of each step's batch, from passes that are each shuffled anew."""
    indices_of, positions = _order(windows, batch_size, seed), _own_positions(batch_size)
    return _read_ahead(lambda step: Examples(windows[indices_of(step)].load(), positions), steps)


def device_batches(
    windows: ExampleSet, batch_size: int, seed: int, steps: range, workers: int = 1
) -> Generator[devices.Placed, None, None]:
    """The same, moved to the devices while earlier steps run. 1 worker is this process itself."""
    positions = _own_positions(batch_size)

    def copy(batch: PyTree) -> devices.Placed:
        return devices.place(Examples(batch, positions), is_borrowed=True)

    with contextlib.ExitStack() as readers, contextlib.ExitStack() as buffers:
        if workers == 1:
            placed = training_batches(windows, batch_size, seed, steps).map(devices.place)
        else:
            order = _order(windows, batch_size, seed)
            placed = buffers.enter_context(loaded_by_workers(windows, order, steps, workers, copy))
        ahead = grain.experimental.ThreadPrefetchIterDataset(
            placed, prefetch_buffer_size=BATCHES_ON_DEVICE
        )
        for batch in readers.enter_context(contextlib.closing(iter(ahead))):  # noqa: UP028
            yield batch  # `yield from` would close the readers before the buffers


def validation_batches(windows: ExampleSet, batch_size: int) -> grain.DatasetIterator[Examples]:
    """Each window exactly once over all processes, the last batch being padded."""

    def load(number: int) -> Examples:
        positions = number * batch_size + _own_positions(batch_size)
        batch = windows[positions % len(windows)].load()
        return Examples(batch, np.where(positions < len(windows), positions, PADDING))

    return iter(_read_ahead(load, range(math.ceil(len(windows) / batch_size))))


def _order(windows: ExampleSet, batch_size: int, seed: int) -> Callable[[int], np.ndarray]:
    """From a step to the indices of this process's windows."""
    positions = _own_positions(batch_size).tolist()
    if getattr(windows, "is_shuffled", False):
        count = len(windows)
        return lambda step: (step * batch_size + np.array(positions)) % count
    order = grain.MapDataset.range(len(windows)).shuffle(seed).repeat()
    return lambda step: np.array([order[step * batch_size + position] for position in positions])


def _own_positions(batch_size: int) -> np.ndarray:
    positions = np.arange(batch_size, dtype=np.int32)
    return np.split(positions, jax.process_count())[jax.process_index()]


def _read_ahead(load: Callable[[int], Examples], numbers: range) -> grain.IterDataset[Examples]:
    steps = grain.MapDataset.range(numbers.start, numbers.stop)
    return steps.map(load).to_iter_dataset(_READ_AHEAD)
