"""Whatever stops a run, the next attempt ends exactly as an unbroken one."""

import contextlib
import functools
import json
import random
import resource
import shutil
import signal

import jax
import numpy as np
import pytest
from etils import epath

from eegjax import main
from eegjax.checkpoints import store
from eegjax.experiment.train import shared_scoring
from eegjax.training import loop
from eegjax.training.logs import Log
from eegjax.training.progress import saved_steps
from tests import runs
from tests.training.attempts import (
    alone,
    kill_at_change,
    kill_when_scored,
    losses,
    note_scored,
    signal_at_step,
    state_at,
)

pytestmark = pytest.mark.usefixtures("repeated_runs")


def steps_in(workdir):
    return saved_steps(epath.Path(workdir / "checkpoints"))


def assert_finishes_as(trained, workdir):
    assert main.main(runs.flags(workdir)) == 0
    runs.assert_trees_close(state_at(workdir, 40), state_at(trained, 40))
    assert runs.read_metrics(workdir) == runs.read_metrics(trained)
    assert losses(workdir) == losses(trained)


def assert_all_that_looks_whole_is(workdir):
    for description in workdir.rglob(store.DESCRIPTION):
        store.load(epath.Path(description.parent))
    for path in workdir.glob("*.json"):
        assert "format_version" in json.loads(path.read_text())
    for path in workdir.glob("*.npz"):
        with np.load(path) as arrays:
            assert len(arrays["score"])


@contextlib.contextmanager
def files_limited_to(size):
    """A full disk, as near as a user without the right to mount one can get."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    option = "jax_persistent_cache_min_compile_time_secs"
    threshold = jax.config.values[option]
    jax.config.update(option, np.inf)  # other tests share that cache
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        jax.config.update(option, threshold)


def test_kills_at_random_moments_lose_nothing(trained, tmp_path, capsys):
    moments, reached, unfinished = random.Random(0), [0], []
    for _ in range(4):
        fault = functools.partial(kill_at_change, tmp_path, moments.randrange(15, 45))
        status, output = alone(runs.flags(tmp_path), fault)
        reached.append(max(steps_in(tmp_path), default=0))
        if status == 0:  # it had fewer changes left to make
            break
        assert status == -signal.SIGKILL, output
        assert not (tmp_path / "metrics.json").exists()
        assert_all_that_looks_whole_is(tmp_path)
        folders = tmp_path.glob("checkpoints/*")
        unfinished += [each for each in folders if not store.is_complete(each)]
    assert reached == sorted(reached)
    assert len(reached) > 3, "too few kills"
    assert unfinished, "no kill fell within a save"
    assert_finishes_as(trained, tmp_path)
    assert f"Resuming from step {reached[-1]}" in capsys.readouterr().out


def test_a_kill_while_testing_keeps_what_was_scored(trained, tmp_path, monkeypatch):
    workdir = shutil.copytree(trained, tmp_path / "run")
    status, output = alone(runs.flags(workdir), functools.partial(kill_when_scored, 5))
    assert status == -signal.SIGKILL, output
    assert not (workdir / "metrics.json").exists()
    first, *_ = workdir.glob("scored/*/*.npz")
    first.write_bytes(first.read_bytes()[:100])
    scored = []
    for name in ("resumed", "whole"):
        with monkeypatch.context() as patch:
            patch.setattr(shared_scoring, "timelines_of", shared_scoring.timelines_of)
            note_scored(tmp_path / name)
            assert_finishes_as(trained, workdir)
        scored.append(len((tmp_path / name).read_text().splitlines()))
    assert scored[0] == scored[1] - 4  # the damaged one was scored again
    assert not (workdir / "scored").exists()


def test_a_checkpoint_that_the_system_will_not_open_is_not_called_damaged(trained):
    folder = epath.Path(trained / "checkpoints/40")
    store.load(folder)
    with runs.spare_files(0), pytest.raises(OSError, match="Too many open files"):
        store.load(folder)


def test_sigterm_saves_and_exits_and_a_full_disk_loses_nothing(trained, tmp_path, capsys):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(loop, "device_batches", loop.device_batches)  # to have it put back
        signal_at_step(signal.SIGTERM, 23)
        main.main(runs.flags(tmp_path))
    assert stop.value.code == 143
    assert "terminated after saving" in capsys.readouterr().err
    assert steps_in(tmp_path) == [20, 23]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL

    with files_limited_to(10_000):
        assert main.main(runs.flags(tmp_path)) == 2
    message = capsys.readouterr().err.splitlines()[-1]
    assert "checkpoints/30: the checkpoint could not be written" in message
    # Orbax's abandoned writes may still be making a folder, but never one that counts as whole.
    assert steps_in(tmp_path) == [20, 23]
    assert_finishes_as(trained, tmp_path)


def test_a_log_that_cannot_grow_names_its_file(tmp_path):
    log = Log(epath.Path(tmp_path), 0)
    with files_limited_to(1000), pytest.raises(OSError, match="tfevents"):
        for step in range(100):
            log.write(step, {"loss": 1.0})


def flip_a_byte_of_the_arrays(folder):
    largest = max(folder.rglob("*"), key=lambda path: path.stat().st_size)
    content = bytearray(largest.read_bytes())
    content[len(content) // 2] ^= 0xFF
    largest.write_bytes(content)


def cut_the_description_short(folder):
    path = folder / store.DESCRIPTION
    path.write_bytes(path.read_bytes()[:50])


def garble_a_key_of_the_description(folder):
    path = folder / store.DESCRIPTION
    path.write_text(path.read_text().replace("best_step", "best_stdp"))


@pytest.mark.parametrize(
    "damage",
    [flip_a_byte_of_the_arrays, cut_the_description_short, garble_a_key_of_the_description],
)
def test_a_damaged_newest_checkpoint_falls_back_to_the_one_before(
    trained, tmp_path, capsys, damage
):
    workdir = shutil.copytree(trained, tmp_path / "run")
    damage(workdir / "checkpoints/40")
    assert_finishes_as(trained, workdir)
    out, err = capsys.readouterr()
    assert "damaged checkpoint" in err
    assert "Resuming from step 30" in out
