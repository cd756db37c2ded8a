"""Runs of `eegjax train` in processes of their own, which can be made to meet a signal."""

import contextlib
import functools
import itertools
import os
import resource
import signal
import socket
import sys

import jax
from etils import epath

from eegjax import main
from eegjax.checkpoints import store
from eegjax.experiment.train import shared_scoring
from eegjax.training import loop, processes
from eegjax.training.logs import read_log
from tests.forks import run_at_once
from tests.repeats import sparing


def state_at(workdir, step):
    return store.load(epath.Path(workdir / "checkpoints" / str(step)))[0]


def losses(workdir):
    return [(each["step"], each["loss"]) for each in read_log(epath.Path(workdir))]


def signal_at_step(number, step):
    """As the loop takes that step's batch."""
    device_batches = loop.device_batches

    def batches_and_signal(windows, batch_size, seed, steps, workers):
        with contextlib.closing(device_batches(windows, batch_size, seed, steps, workers)) as each:
            for reached, batch in enumerate(each, steps.start + 1):
                if reached == step:
                    os.kill(os.getpid(), number)
                yield batch

    loop.device_batches = batches_and_signal


def kill_when_scored(chunks):
    """Once this many have been scored in this process, each of the earlier ones being saved."""
    score, calls = shared_scoring.timelines_of, itertools.count()

    def score_or_die(*arguments):
        if next(calls) == chunks:
            os.kill(os.getpid(), signal.SIGKILL)
        return score(*arguments)

    shared_scoring.timelines_of, shared_scoring.SAVE_EVERY_S = score_or_die, 0


def note_scored(path):
    score = shared_scoring.timelines_of

    def note_and_score(detector, dataset, chunk, baselines):
        with path.open("a") as file:
            print(detector.method.config.method, chunk, file=file)
        return score(detector, dataset, chunk, baselines)

    shared_scoring.timelines_of = note_and_score


def kill_at_change(folder, number):
    """Just before the change to the folder's files that has this number."""
    changes = itertools.count()

    def watch(event, arguments):
        is_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        is_change = is_write or event in ("os.rename", "os.remove", "os.rmdir")
        if is_change and str(arguments[0]).startswith(str(folder)) and next(changes) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)


def alone(flags, fault=None, devices=2):
    """The exit status and the output."""
    (status,), (output,) = _run([(flags, fault)], devices)
    return status, output


def together(flags, faults=(None, None), second_flags=()):
    """The statuses and outputs of two processes with two devices each, on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as unused:
        flags = [*flags, f"--coordinator=127.0.0.1:{unused.getsockname()[1]}"]
    lines = [*flags, "--process=0/2"], [*flags, "--process=1/2", *second_flags]
    return _run(list(zip(lines, faults, strict=True)), devices=2)


def _run(attempts, devices):
    return run_at_once([functools.partial(_train, *attempt, devices) for attempt in attempts])


def _train(flags, fault, devices):
    jax.config.update("jax_num_cpu_devices", devices)
    processes.FAREWELL_S, processes.SILENCE_S = 3, 15
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if fault:
        fault()
    with sparing():
        return main.main(flags)
