"""All that a method knows of training data. `datasets.window_set.WindowSet` provides it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from jaxtyping import Array, Bool, Int

from eegjax.preprocessing.filters import Samples
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.windows import Inputs
from eegjax.recordings.recording import Span

# A named tuple of arrays, or of further named tuples, whose first axis is the batch.
BatchT = TypeVar("BatchT", bound=tuple[Any, ...])


class Batch(NamedTuple):
    """Windows, with their labels."""

    inputs: Inputs
    label: Int[Array | np.ndarray, " batch"]
    seizure: Bool[Array | np.ndarray, "batch time"]


class Passage(NamedTuple):
    """Continuous signal that windows cover."""

    recording: int
    segment: int
    start: int  # in samples of the segment
    stop: int
    has_seizure: bool
    corpus: int  # 0, and then those of `data.also`
    patient: str
    case: str
    segment_onset_s: float  # in the recording
    seizures: tuple[Span, ...]  # all of the recording's


class ExampleSet(Protocol[BatchT]):
    """What gradient steps draw their batches from. It is pickled, for the processes that load.

    A set whose examples are in random order already may say so by `is_shuffled = True`.
    """

    def __len__(self) -> int: ...

    def __getitem__(self, selection: np.ndarray | slice) -> Self:
        """As NumPy selects: by a slice, by indices or by a mask."""

    def at_most(self, count: int) -> Self:
        """An even sample."""

    @property
    def per_pass(self) -> int:
        """The number of examples that amounts to seeing the data once."""

    @property
    def seizure_count(self) -> int:
        """The number of examples that hold some of a labelled seizure."""

    def load(self) -> BatchT:
        """The same each time."""

    def load_into(self, batch: BatchT) -> None:
        """Fill arrays like those that `load` gives."""


class Windows(ExampleSet[Batch], Protocol):
    """The windows of the training or the validation part of a split."""

    @property
    def preprocessing(self) -> Preprocessing: ...

    @property
    def window(self) -> int:
        """In samples."""

    @property
    def labels(self) -> np.ndarray:
        """Each one's class, or 1 for at least half seizure; -1 where there are no labels."""

    @property
    def seizure_shares(self) -> np.ndarray:
        """Of each one's time."""

    @property
    def cases(self) -> np.ndarray:
        """Each one's case: a person with one set of electrodes."""

    def labelled(self) -> Self: ...

    def normal(self) -> Self:
        """Those with no sample of a known seizure, and of the first class if there are any."""

    def batches(self, size: int) -> Iterator[Batch]:
        """In order; the last may be smaller."""

    def passages(self, longest_s: float = math.inf) -> Iterator[Passage]:
        """For a method that cuts its own examples. A passage's windows start within `longest_s`."""

    def read(self, recording: int, segment: int, start: int, stop: int) -> Samples:
        """The segment's samples, up to its end at most. Lost ones are NaN."""


def even_sample(length: int, count: int) -> np.ndarray:
    """At most `count` indices, from the first to the last."""
    return np.linspace(0, length - 1, min(count, length)).round().astype(int)
