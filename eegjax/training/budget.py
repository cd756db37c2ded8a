"""Fitting the keys that `train.automatic` lists to the devices and to the corpus."""

import math

import jax
from ml_collections import ConfigDict

from eegjax.errors import require
from eegjax.runtime import MOST_CPU_DEVICES

ACCELERATOR_EXAMPLES = 32  # for each device, unless the method's whole batch is smaller
VALIDATIONS = 50  # at most, in a run that is longer than the method's own
CHECKPOINTS = 100


def fitted_batch_size(train: ConfigDict, devices: int, is_cpu: bool) -> int:
    """Grows the method's batch once the devices' shares would be too small to keep them busy."""
    multiple, at_once = devices * train.accumulate, train.batch_size // train.accumulate
    # Cores are made into devices, and one laptop should train as another does.
    least = at_once // MOST_CPU_DEVICES if is_cpu else min(at_once, ACCELERATOR_EXAMPLES)
    return multiple * max(least, math.ceil(train.batch_size / multiple))


def fit_batch_to_devices(train: ConfigDict) -> None:
    multiple = jax.device_count() * train.accumulate
    if "batch_size" in train.automatic:
        train.batch_size = fitted_batch_size(
            train, jax.device_count(), jax.default_backend() == "cpu"
        )
    require(
        train.batch_size % multiple == 0,
        f"train.batch_size is {train.batch_size}; with {jax.device_count()} devices and "
        f"train.accumulate = {train.accumulate} it must be a multiple of {multiple}",
    )


def fit_steps_to_corpus(train: ConfigDict, per_pass: int) -> None:
    """The method's own `steps` are the floor, unless the passes were given."""
    if "steps" not in train.automatic:
        return
    steps = math.ceil(train.passes * per_pass / train.batch_size)
    is_longer = steps > train.steps
    train.steps = max(steps, train.steps) if "passes" in train.automatic else steps
    if not is_longer:
        return
    if "validate_every" in train.automatic:
        stretch = max(math.ceil(steps / VALIDATIONS / train.validate_every), 1)
        train.validate_every *= stretch
        if "patience" in train.automatic:
            train.patience *= stretch
    if "checkpoint_every" in train.automatic:
        train.checkpoint_every *= math.ceil(steps / CHECKPOINTS / train.checkpoint_every)
