"""Gradient steps, with validation, checkpoints and resumption."""

import contextlib
import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from etils import epath
from ml_collections import ConfigDict

from eegjax import console
from eegjax.errors import InputError
from eegjax.methods.capabilities import LearnsByGradient
from eegjax.methods.method import Variables
from eegjax.methods.training_data import ExampleSet
from eegjax.training import devices, processes
from eegjax.training.batch_workers import count_workers
from eegjax.training.batches import device_batches, validation_batches
from eegjax.training.logs import Log
from eegjax.training.progress import Progress, leaders_progress, restore_progress, save_progress
from eegjax.training.step import TrainState, train_step, validation_step
from eegjax.training.termination import deferred_termination

LOG_EVERY = 10
VALIDATION_WINDOWS = 4096
TIMED_STEPS = 2
CPU_STEPS_UNDER_WAY = 2
FORWARD_SHARE = 1 / 3  # of a step's work


def train(
    method: LearnsByGradient,
    initial: Variables,
    windows: ExampleSet,
    validation: ExampleSet,
    workdir: epath.Path,
) -> Progress:
    """Carry on from the workdir's newest checkpoint, or start from `initial`.

    Every process calls this. Only the leader's `initial` and `workdir` are used.
    """
    settings = method.config.train
    folder = workdir / "checkpoints"
    progress = leaders_progress(lambda: _starting_point(method, initial, folder), method)
    steps = range(progress.step, settings.steps)
    if not steps or _has_stalled(progress, settings.patience):
        return progress

    # Placed as a step leaves it, or the second step would be compiled anew.
    progress.state = devices.replicate(_host_copy(progress.state))
    take_step = devices.collective(functools.partial(train_step, method), donate=True)
    validate = make_validator(method, validation.at_most(VALIDATION_WINDOWS))
    workers = settings.workers or count_workers(windows, settings.batch_size, len(steps))
    batches = device_batches(windows, settings.batch_size, method.config.seed, steps, workers)
    is_cpu = jax.default_backend() == "cpu"
    log = Log(workdir, progress.step) if processes.is_leader() else None

    def save() -> None:
        assert log
        log.flush()
        save_progress(folder, progress)

    with (
        deferred_termination() as is_terminated,
        contextlib.closing(batches),
        console.progress_bar("Training", steps.stop, steps.start) as advance,
    ):
        first = next(batches)
        with _naming_lack_of_memory(settings):
            step_s = _time_on_a_copy(take_step, progress.state, first)
        if progress.is_from_earlier_release and progress.best_step:  # whose examples were others
            progress.best_loss = validate(progress.best)
        _announce_time(settings, len(steps), step_s, min(len(validation), VALIDATION_WINDOWS))
        upcoming = itertools.chain([first], batches)
        unread: list[dict[str, Any]] = []  # the metrics of the steps since the last that was read
        began, waited_s = time.monotonic(), 0.0
        for step in range(steps.start + 1, steps.stop + 1):
            asked = time.monotonic()
            examples = next(upcoming)
            waited_s += time.monotonic() - asked
            progress.state, outcome = take_step(progress.state, examples)
            unread.append(outcome)
            if is_cpu:  # whose collectives hang if they pile up
                jax.block_until_ready(unread[-CPU_STEPS_UNDER_WAY:][0])
            is_last = step == steps.stop
            is_validated = is_last or step % settings.validate_every == 0
            is_logged = is_validated or step % LOG_EVERY == 0
            # A CPU's step may take seconds, so there SIGTERM does not wait for the next log.
            is_last |= is_cpu and is_terminated()
            if not (is_last or is_logged or step % settings.checkpoint_every == 0):
                continue
            count, values = len(unread), _read_finite(unread, step)
            values |= {
                "step_s": (time.monotonic() - began) / count,
                "data_wait_s": waited_s / count,
            }
            if is_validated:
                values["validation_loss"] = validate(progress.state.variables)
                _require_finite(values, step)
                _keep_if_best(progress, values["validation_loss"])
                is_last |= _has_stalled(progress, settings.patience)
                console.say(
                    f"Step {step} of {steps.stop}: loss {values['loss']:.4f}, "
                    f"validation {values['validation_loss']:.4f}"
                )
            progress.seconds += time.monotonic() - began
            if log and is_logged:
                log.write(step, values)
            is_last |= not is_cpu and is_terminated()
            if is_last or step % settings.checkpoint_every == 0:
                processes.from_leader(save)
            advance(count, f"loss {values['loss']:.4f}")
            if is_last:
                break
            unread, began, waited_s = [], time.monotonic(), 0.0
    return progress


def make_validator(method: LearnsByGradient, windows: ExampleSet) -> Callable[[Variables], float]:
    sum_losses = devices.collective(functools.partial(validation_step, method))
    batch_size = method.config.train.batch_size // method.config.train.accumulate

    def validate(variables: Variables) -> float:
        with contextlib.closing(validation_batches(windows, batch_size)) as batches:
            sums = [np.asarray(sum_losses(variables, examples)) for examples in batches]
        total, weight = np.array(sums, np.float64).sum(axis=0)
        return float(total / weight) if weight else math.nan

    return validate


def time_step(take_step: Callable[[], Any], repeats: int = TIMED_STEPS) -> float:
    """Measures a step in seconds, once it is compiled."""
    seconds = []
    for _ in range(1 + repeats):
        began = time.monotonic()
        jax.block_until_ready(take_step())
        seconds.append(time.monotonic() - began)
    return min(seconds[1:])


def _time_on_a_copy(take_step: Callable[..., Any], state: TrainState, examples: Any) -> float:
    """A step consumes its state."""
    states = [devices.replicate(_host_copy(state))]

    def step_once() -> Any:
        states[0], outcome = take_step(states[0], examples)
        return outcome

    return time_step(step_once)


def _host_copy(tree: Any) -> Any:
    """On a CPU, `jax.device_get` gives a view of the memory that the next step is to reuse."""
    return jax.tree.map(np.array, tree)


def _read_finite(outcomes: list[dict[str, Any]], last_step: int) -> dict[str, float]:
    """Gives the last step's metrics, or stops the run at the first whose metrics are not finite."""
    for step, outcome in enumerate(jax.device_get(outcomes), last_step - len(outcomes) + 1):
        values = {name: float(value) for name, value in outcome.items()}
        _require_finite(values, step)
    return values


@contextlib.contextmanager
def _naming_lack_of_memory(settings: ConfigDict) -> Iterator[None]:
    try:
        yield
    except jax.errors.JaxRuntimeError as error:
        if "RESOURCE_EXHAUSTED" not in str(error) and "Out of memory" not in str(error):
            raise
        at_once = settings.batch_size // settings.accumulate // jax.device_count()
        raise InputError(
            f"a step on {at_once} examples does not fit in a device's memory.\n"
            "Raise train.accumulate to take each batch in parts, or lower train.batch_size."
        ) from None


def _announce_time(settings: ConfigDict, steps: int, step_s: float, validated: int) -> None:
    validations = math.ceil(steps / settings.validate_every)
    in_steps = steps + validations * validated / settings.batch_size * FORWARD_SHARE
    console.say(
        f"Estimate: about {console.duration(in_steps * step_s)} for {steps:,} steps of "
        f"{step_s * 1000:,.0f} ms and their validation, if reading keeps up"
    )


def _starting_point(method: LearnsByGradient, initial: Variables, folder: epath.Path) -> Progress:
    if progress := restore_progress(folder, method):
        console.say(f"Resuming from step {progress.step}")
        return progress
    optimizer = jax.jit(method.optimizer().init)(initial["params"])
    return Progress(TrainState(np.zeros((), np.int32), initial, optimizer), initial)


def _keep_if_best(progress: Progress, loss: float) -> None:
    if loss < progress.best_loss:
        progress.best = _host_copy(progress.state.variables)
        progress.best_loss, progress.best_step = loss, progress.step


def _has_stalled(progress: Progress, patience: int) -> bool:
    return bool(patience and progress.best_step) and progress.step - progress.best_step >= patience


def _require_finite(values: dict[str, float], step: int) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise InputError(
                f"training stopped at step {step}: the {name.replace('_', ' ')} is {value}.\n"
                "Try a lower train.learning_rate, and read the dataset's warnings on amplitudes."
            )
