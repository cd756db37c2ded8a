import contextlib
import functools
import multiprocessing
import shutil

import jax
import numpy as np
import optax
import pytest
from etils import epath

from eegjax import files, main
from eegjax.datasets.splits.honest import whole
from eegjax.datasets.window_set import WindowSet
from eegjax.methods.masked_transformer.waveform import WaveformForm
from eegjax.scoring.detector import Detector
from eegjax.simulator import write_corpus
from eegjax.training import devices, loop
from eegjax.training.batches import device_batches, training_batches, validation_batches
from eegjax.training.step import PADDING, TrainState, train_step
from tests import runs
from tests.training.attempts import state_at

pytestmark = pytest.mark.usefixtures("repeated_runs")


def windows_of(dataset):
    return WindowSet.tile(dataset, [whole(dataset, 0)], 1, 1)


def first_step(settings):
    config, dataset = runs.small_dataset(settings=settings)
    method = WaveformForm(config, dataset.preprocessing.channels)
    windows = windows_of(dataset)
    variables = method.fit(jax.jit(method.init)(jax.random.key(0)), windows, windows)
    optimizer = jax.jit(method.optimizer().init)(variables["params"])
    state = TrainState(np.int32(0), variables, optimizer)
    examples = next(iter(training_batches(windows, 32, 0, range(1))))
    return jax.device_get(
        devices.collective(functools.partial(train_step, method))(state, examples)
    )


def test_accumulation_gives_the_whole_batchs_step_where_there_is_no_batch_norm():
    steps = (first_step({"model.layers": 0, "train.accumulate": count}) for count in (1, 4))
    runs.assert_trees_close(*((state.optimizer, metrics) for state, metrics in steps), 1e-5)


def test_bfloat16_is_close_to_float32_and_keeps_float32_weights():
    full, half = (
        first_step({"model.layers": 1, "train.precision": name}) for name in ("float32", "bfloat16")
    )
    assert half[1] != full[1]
    assert float(half[1]["loss"]) == pytest.approx(float(full[1]["loss"]), rel=0.02)
    # Untrained, the first attention is saturated, and any rounding of its input changes the
    # gradient through it. The kernel's own bfloat16 gradient is tested with the attention.
    exact, rounded = (
        optax.tree.get(x[0].optimizer, "mu")["output"]["kernel"] for x in (full, half)
    )
    assert np.linalg.norm(rounded - exact) < 0.02 * np.linalg.norm(exact)
    assert {leaf.dtype for leaf in jax.tree.leaves(half[0].variables)} == {np.dtype("float32")}


def test_each_pass_holds_each_window_once_in_a_new_order():
    windows = windows_of(runs.small_dataset()[1])
    batches = training_batches(windows, 40, 0, range(6))
    seen = np.concatenate([each.batch.inputs.signal.sum(axis=(1, 2)) for each in batches])
    expected = sorted(windows.load().inputs.signal.sum(axis=(1, 2)))
    assert sorted(seen[:120]) == sorted(seen[120:]) == expected
    assert seen[:120].tolist() != seen[120:].tolist()
    positions = np.concatenate([each.position for each in validation_batches(windows, 32)])
    assert positions[positions != PADDING].tolist() == list(range(120))


def test_worker_processes_put_the_same_batches_on_the_devices():
    windows = WindowSet.tile(dataset := runs.small_dataset()[1], [whole(dataset, 0)], 60, 1)
    expected = list(training_batches(windows, 4, 0, range(3, 14)))
    with contextlib.closing(device_batches(windows, 4, 0, range(3, 14), workers=2)) as batches:
        # All are taken before any is looked at, so each buffer has been written over by then.
        for placed, examples in zip(list(batches), expected, strict=True):
            assert placed.shares.position.sharding.device_set == set(jax.local_devices())
            joined = jax.tree.map(lambda x: np.concatenate(np.asarray(x)), placed.shares)
            runs.assert_trees_close(joined, examples)
    assert not [each for each in multiprocessing.active_children() if "grain" in each.name]


def test_the_detector_is_the_checkpoint_of_lowest_validation_loss(tmp_path, monkeypatch, capsys):
    scripted = iter([3.0, 1.0, 2.0, 0.5])
    monkeypatch.setattr("eegjax.training.loop.make_validator", lambda *_: lambda _: next(scripted))
    assert main.main(runs.flags(tmp_path, {"train.validate_every": 10, "train.patience": 10})) == 0
    training = runs.read_metrics(tmp_path)["training"]
    assert (training["best_step"], training["steps"]) == (20, 30)
    runs.assert_trees_close(Detector.load(tmp_path).variables, state_at(tmp_path, 20)["variables"])


def test_the_step_is_compiled_once(tmp_path, monkeypatch):
    traces = []
    monkeypatch.setattr(loop, "train_step", lambda *a: traces.append(1) or train_step(*a))
    assert main.main(runs.flags(tmp_path, {"train.steps": 3})) == 0
    assert len(traces) == 1


def test_a_step_too_large_for_the_device_says_what_to_change(tmp_path, monkeypatch, capsys):
    def petabyte_step(method, state, examples):
        return state, jax.numpy.broadcast_to(state.step, 2**48)

    monkeypatch.setattr(loop, "train_step", petabyte_step)
    assert main.main(runs.flags(tmp_path)) == 2
    assert "Raise train.accumulate" in capsys.readouterr().err


def test_a_non_finite_loss_stops_the_run_with_a_reason(tmp_path, capsys):
    assert main.main(runs.flags(tmp_path, {"train.learning_rate": 1e30})) == 2
    assert "training stopped at step" in capsys.readouterr().err
    assert not (tmp_path / "checkpoints/detector").exists()


def test_a_loss_that_was_not_finite_between_two_logs_is_never_saved(tmp_path, monkeypatch, capsys):
    def failing_step(method, state, examples):
        state, metrics = train_step(method, state, examples)
        return state, metrics | {"loss": jax.numpy.where(state.step == 13, np.nan, 1.0)}

    monkeypatch.setattr(loop, "train_step", failing_step)
    assert main.main(runs.flags(tmp_path, {"train.checkpoint_every": 7})) == 2
    assert "training stopped at step 13" in capsys.readouterr().err
    assert [path.name for path in (tmp_path / "checkpoints").iterdir()] == ["7"]


def test_the_state_is_donated_and_metrics_are_read_only_to_be_logged(tmp_path, monkeypatch):
    reads, read, states, collective = [], loop._read_finite, [], devices.collective

    def watched(function, **options):
        run = collective(function, **options)
        return lambda state, batch: states.append(state) or run(state, batch)

    monkeypatch.setattr(devices, "collective", watched)
    monkeypatch.setattr(loop, "_read_finite", lambda *a: reads.append(a[1]) or read(*a))
    assert main.main(runs.flags(tmp_path, {"train.steps": 25, "train.checkpoint_every": 99})) == 0
    assert reads == [10, 20, 25]
    stepped = [state for state in states if isinstance(state, TrainState)]
    assert all(leaf.is_deleted() for leaf in jax.tree.leaves(stepped[-1].variables["params"]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model.dropout": 0.2}, "model.dropout = 0.1, not 0.2"),
        ({"preprocessing.lowpass_hz": 40}, "preprocessing.lowpass_hz"),
        ({"seed": 1}, "seed"),
        ({"train.steps": 5}, "past train.steps"),
    ],
)
def test_a_workdir_is_not_resumed_under_another_config(trained, capsys, change, message):
    assert main.main(runs.flags(trained, change)) == 2
    assert message in capsys.readouterr().err


def test_a_workdir_is_not_resumed_on_other_data(trained, tmp_path, capsys):
    write_corpus(tmp_path / "other", seed=5, patients=3, recordings=1, duration_s=30)
    workdir = shutil.copytree(trained, tmp_path / "run")
    assert main.main(runs.flags(workdir, {"data.source": tmp_path / "other"})) == 2
    assert "other recordings or labels" in capsys.readouterr().err


def test_a_checkpoint_does_not_tell_where_it_was_written(trained):
    paths = [path for path in (trained / "checkpoints").rglob("*") if path.is_file()]
    assert paths
    assert not any(bytes(trained) in path.read_bytes() for path in paths)


def test_a_second_run_on_a_workdir_is_refused(tmp_path, capsys):
    with files.exclusive(epath.Path(tmp_path)):
        assert main.main(runs.flags(tmp_path)) == 2
    assert "in use by another run" in capsys.readouterr().err
