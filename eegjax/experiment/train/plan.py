"""Telling what a run is about to do, and how long that will take."""

import time
from typing import Any

import jax
from ml_collections import ConfigDict

from eegjax import console
from eegjax.datasets.dataset import Dataset, Excerpt
from eegjax.datasets.splits.honest import Split
from eegjax.experiment.train.scored_part import ScoredPart
from eegjax.methods.capabilities import LearnsByGradient
from eegjax.methods.channelwise.method import ChannelWise
from eegjax.methods.method import Method
from eegjax.methods.registry import method_class
from eegjax.methods.training_data import ExampleSet
from eegjax.scoring.detector import Detector
from eegjax.training import processes

TRIAL_S = 600.0  # of EEG, scored to time the testing
FEWEST_ESTIMATED_HOURS = 2  # less is tested in about the time of the trial
# The trained network, with and without baselines; the untrained one; and the controls together.
SCORINGS = 4


def announce(method: Method, training: ExampleSet, split: Split) -> None:
    train = method.config.train
    learning = f"fit to {len(training):,} windows"
    if isinstance(method, LearnsByGradient):
        passes = as_run(train, train.steps, training)["passes"]
        learning = (
            f"take {train.steps:,} steps of {train.batch_size} examples, which is {passes:.3g} "
            f"passes over {training.per_pass:,} windows"
        )
    count, kind = jax.device_count(), jax.local_devices()[0].device_kind
    console.say(
        f"Plan: {method.config.method} will {learning} from {_hours(split.train):,.2f} hours, on "
        f"{count} {kind} device{'s' * (count > 1)} in {processes.count()} "
        f"process{'es' * (processes.count() > 1)}; then choose thresholds on "
        f"{_hours(split.validation):,.2f} hours and test on {_hours(split.test):,.2f}"
    )
    if jax.default_backend() != "cpu" and (advice := advice_on_size(method)):
        console.say(advice)


def advice_on_size(method: Method) -> str:
    """Names the preset for accelerators; empty if the method has none."""
    name = method.config.method
    if not isinstance(method, ChannelWise):
        return ""
    if method.options.width >= method_class(name).presets["large"]["model.width"]:
        return "The model has the size of the preset large, which is meant for accelerators"
    return (
        "This model is sized for a laptop, and will leave accelerators mostly idle. For a large "
        f"corpus, take the preset large: --config=FILE:{name},large"
    )


def announce_testing_time(dataset: Dataset, split: Split, untrained: Detector) -> None:
    hours = _hours(split.validation + split.test)
    if hours < FEWEST_ESTIMATED_HOURS:
        return
    longest = max(split.validation, key=lambda each: each.stop_s - each.start_s)
    trial = [longest._replace(stop_s=min(longest.stop_s, longest.start_s + TRIAL_S))]
    ScoredPart.score(untrained, dataset, trial)  # which compiles
    began = time.monotonic()
    ScoredPart.score(untrained, dataset, trial)
    seconds = (time.monotonic() - began) * hours / _hours(trial) * SCORINGS / processes.count()
    console.say(f"Estimate: about {console.duration(seconds)} for the thresholds and the test")


def as_run(train: ConfigDict, steps: int, training: ExampleSet) -> dict[str, Any]:
    passes = steps * train.batch_size / training.per_pass
    return {"passes": passes, "steps": steps, "batch_size": train.batch_size}


def _hours(excerpts: list[Excerpt]) -> float:
    return sum(each.stop_s - each.start_s for each in excerpts) / 3600
