"""Training a method many times in one process, with the product's step compiled only once."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import jax
import numpy as np

from eegjax.datasets.dataset import Dataset, Excerpt
from eegjax.experiment.train.scored_part import ScoredPart
from eegjax.methods.capabilities import LearnsByGradient
from eegjax.methods.method import Variables
from eegjax.methods.training_data import ExampleSet, Windows
from eegjax.scoring.detector import Detector, Network
from eegjax.training import devices
from eegjax.training.step import INIT_STREAM, Examples, TrainState, root_key, train_step

# The config's seed is compiled into the step, so a run gets noise of its own by where it starts.
STEPS_BETWEEN_SEEDS = 1_000_000
QUICK_COMPILATION = {"xla_backend_optimization_level": 0}  # for what runs once


class Trainer:
    """It keeps the last step, so that it needs no validation labels."""

    def __init__(self, method: LearnsByGradient) -> None:
        self.method = method
        self._init = jax.jit(method.init, compiler_options=QUICK_COMPILATION)
        self._init_optimizer = jax.jit(method.optimizer().init, compiler_options=QUICK_COMPILATION)
        self._step = devices.collective(functools.partial(train_step, method))
        self._network = Network(method)

    def initial(self, windows: Windows, seed: int) -> Variables:
        variables = jax.device_get(self._init(root_key(seed, INIT_STREAM)))
        return self.method.fit(variables, windows, windows)

    def batches(self, examples: ExampleSet, seed: int) -> Iterator[Any]:
        train = self.method.config.train
        drawn = np.random.default_rng(seed).choice(len(examples), (train.steps, train.batch_size))
        return (examples[indices].load() for indices in drawn)

    def train(self, variables: Variables, batches: Iterable[Any], seed: int) -> Variables:
        optimizer = self._init_optimizer(variables["params"])
        start = np.array(seed * STEPS_BETWEEN_SEEDS, np.int32)
        state = devices.replicate(TrainState(start, variables, optimizer))
        for batch in batches:
            examples = Examples(
                batch, np.arange(self.method.config.train.batch_size, dtype=np.int32)
            )
            state, _ = jax.block_until_ready(self._step(state, examples))
        return jax.device_get(state.variables)

    def detector(self, variables: Variables, dataset: Dataset) -> Detector:
        return Detector(self.method, dataset.preprocessing, variables, self._network)

    def scored(self, variables: Variables, dataset: Dataset, part: list[Excerpt]) -> ScoredPart:
        return ScoredPart.score(self.detector(variables, dataset), dataset, part)
