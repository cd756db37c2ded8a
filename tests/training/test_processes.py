"""Two processes with two devices each, on loopback."""

import functools
import os
import shutil
import signal
import sys

import jax
import numpy as np
import pytest
from etils import epath

from eegjax import files, main
from eegjax.config.keys import flatten
from eegjax.training import processes
from eegjax.training.batches import training_batches, validation_batches
from eegjax.training.progress import saved_steps
from eegjax.training.step import PADDING
from tests import runs
from tests.training.attempts import alone, losses, note_scored, signal_at_step, state_at, together
from tests.training.test_loop import windows_of

pytestmark = pytest.mark.usefixtures("repeated_runs")

# RAdam begins as momentum SGD. Adam would blow up the rounding of gradients that are truly 0.
SETTINGS = {
    "train.steps": 4,
    "train.accumulate": 2,
    "train.optimizer": "radam",
    "train.learning_rate": 0.1,
    "train.schedule": "constant",
}


def flags(workdir):
    """With a fitted normaliser, batch statistics, masks and dropout."""
    return runs.flags(workdir, SETTINGS)


def forbid_use_of(folder):
    def watch(event, arguments):
        if event in ("open", "os.mkdir", "os.listdir") and str(folder) in str(arguments[0]):
            os._exit(99)

    sys.addaudithook(watch)


@pytest.fixture(scope="module")
def on_one_device(tmp_path_factory):
    workdir = tmp_path_factory.mktemp("one")
    status, output = alone(flags(workdir), devices=1)
    assert status == 0, output
    return workdir


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    workdir = tmp_path_factory.mktemp("unbroken")
    statuses, outputs = together(flags(workdir), (None, functools.partial(forbid_use_of, workdir)))
    assert statuses == [0, 0], outputs
    assert ["Step 4 of 4" in output for output in outputs] == [True, False]
    return workdir


@pytest.fixture(scope="module")
def terminated(tmp_path_factory):
    """Only the process that does not save gets the signal."""
    workdir = tmp_path_factory.mktemp("terminated")
    fault = functools.partial(signal_at_step, signal.SIGTERM, 2)
    statuses, outputs = together(flags(workdir), (None, fault))
    assert statuses == [143, 143], outputs
    assert "Traceback" not in "".join(outputs)
    return workdir


def assert_agree_to_rounding(workdir, expected):
    runs.assert_trees_close(state_at(workdir, 4), state_at(expected, 4), 2e-5)
    ours, theirs = map(runs.read_metrics, (workdir, expected))
    assert ours["training"] == pytest.approx(theirs["training"], rel=1e-5)
    for key in ("normal_windows", "seizure_windows"):
        assert ours["test"][key] == theirs["test"][key] > 0


def test_four_devices_in_two_processes_agree_with_one_to_rounding(unbroken, on_one_device):
    assert_agree_to_rounding(unbroken, on_one_device)
    assert [step for step, _ in losses(unbroken)] == [4]


def test_pretraining_is_shared_too(tmp_path):
    settings = SETTINGS | {"model.layers": 0, "model.pretraining_steps": 2}
    settings |= {"train.accumulate": 1, "train.learning_rate": 0.01}
    two, one = (
        runs.flags(tmp_path / name, settings, "demo:pretrained_transformer") for name in "21"
    )
    statuses, outputs = together(two)
    assert statuses == [0, 0], outputs
    assert main.main(one) == 0
    assert_agree_to_rounding(tmp_path / "2", tmp_path / "1")


def test_both_processes_score_and_no_chunk_twice(tmp_path):
    """With each patient's baseline, and a method that takes no steps."""
    settings = runs.SMALL_CORPUS | {"split.protocol": "time"}
    flags = ["--config=demo:band_power", *(f"--config.{k}={v}" for k, v in settings.items())]
    notes = [tmp_path / name for name in ("leader", "other")]
    faults = [functools.partial(note_scored, path) for path in notes]
    statuses, outputs = together([*flags, f"--workdir={tmp_path / '2'}"], faults)
    assert statuses == [0, 0], outputs
    assert main.main([*flags, f"--workdir={tmp_path / '1'}"]) == 0
    two, one = (flatten(runs.read_metrics(tmp_path / name)) for name in "21")
    assert two == {k: pytest.approx(v, 1e-4) if isinstance(v, float) else v for k, v in one.items()}
    leaders, others = (set(path.read_text().splitlines()) for path in notes)
    assert len(others) >= len(leaders) / 2 > 0
    assert not leaders & others


def test_a_run_terminated_on_four_devices_resumes_on_two(terminated, on_one_device, tmp_path):
    workdir = shutil.copytree(terminated, tmp_path / "run")
    assert saved_steps(epath.Path(workdir / "checkpoints")) == [2]
    assert main.main(flags(workdir)) == 0
    assert_agree_to_rounding(workdir, on_one_device)


def test_a_lost_peer_ends_the_survivor_and_the_rerun_is_identical(terminated, unbroken, tmp_path):
    workdir = shutil.copytree(terminated, tmp_path / "run")
    fault = functools.partial(signal_at_step, signal.SIGKILL, 3)
    (survivor, lost), outputs = together(flags(workdir), (None, fault))
    assert lost == -signal.SIGKILL
    # Either a collective fails, or it waits until JAX misses the heartbeat.
    assert {1: "lost another process", -signal.SIGABRT: "another task died"}[survivor] in outputs[0]
    statuses, outputs = together(flags(workdir))
    assert statuses == [0, 0], outputs
    assert "Resuming from step 2" in outputs[0]
    runs.assert_trees_close(state_at(workdir, 4), state_at(unbroken, 4))
    assert runs.read_metrics(workdir) == runs.read_metrics(unbroken)
    assert losses(workdir) == losses(unbroken)


@pytest.mark.parametrize(
    ("second_flags", "culprit", "message"),
    [
        ((), 0, "in use by another run"),
        (("--config.sed=1",), 1, "unknown config key"),
        (("--config.seed=1",), 1, "seed is 1 here and 0 in process 0"),
    ],
)
def test_a_mistake_in_one_process_ends_all_with_status_2(tmp_path, second_flags, culprit, message):
    with files.exclusive(epath.Path(tmp_path)):
        statuses, outputs = together(flags(tmp_path), second_flags=second_flags)
    assert statuses == [2, 2], outputs
    assert message in outputs[culprit]
    assert f"stopping with process {culprit}," in outputs[1 - culprit]
    assert "Traceback" not in "".join(outputs)


def test_the_processes_shares_make_up_each_batch_and_the_validation_set_once(monkeypatch):
    windows = windows_of(runs.small_dataset()[1])
    whole = next(iter(training_batches(windows, 32, 0, range(1)))).batch.inputs.signal
    shares, positions = [], []
    monkeypatch.setattr(jax, "process_count", lambda: 2)
    for index in range(2):
        monkeypatch.setattr(jax, "process_index", lambda index=index: index)
        shares.append(next(iter(training_batches(windows, 32, 0, range(1)))).batch.inputs.signal)
        positions += [n for each in validation_batches(windows, 32) for n in each.position]
    np.testing.assert_array_equal(np.concatenate(shares), whole)
    assert sorted(n for n in positions if n != PADDING) == list(range(len(windows)))


@pytest.fixture
def start_ups(monkeypatch):
    """What JAX would have been asked, had it been let start."""
    asked = []
    monkeypatch.setattr(jax.distributed, "initialize", lambda **options: asked.append(options))
    return asked


@pytest.fixture
def slurm_step(monkeypatch):
    """The variables of the sixth task in a step on two nodes."""
    variables = {"JOB_ID": "7", "STEP_NODELIST": "node[03-04]", "STEP_TASKS_PER_NODE": "4(x2)"}
    variables |= {"NTASKS": "8", "PROCID": "5", "NODEID": "1", "LOCALID": "1"}
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)


def test_a_cluster_is_detected_only_on_request(start_ups, slurm_step):
    processes.join("127.0.0.1:1234", "1/2")
    processes.join("slurm", "")
    explicit, detected = start_ups
    assert explicit["cluster_detection_method"] == "deactivate"
    assert explicit["coordinator_bind_address"] == "127.0.0.1:1234"
    assert (detected["process_id"], detected["num_processes"]) == (5, 8)
    assert detected["coordinator_bind_address"] == detected["coordinator_address"] == "node03:61447"


def test_a_tpu_slices_coordinator_listens_on_its_own_address(start_ups, monkeypatch):
    metadata = {"agent-worker-number": "1", "worker-network-endpoints": "a:0:127.0.0.1,b:1:x"}
    module = "jax._src.clusters.cloud_tpu_cluster"
    monkeypatch.setattr(f"{module}.running_in_cloud_tpu_vm", True)
    monkeypatch.setattr(f"{module}.get_metadata", lambda key: (metadata.get(key, ""), 200))
    processes.join("tpu", "")
    monkeypatch.setenv("JAX_COORDINATOR_BIND_ADDRESS", "127.0.0.2:1")
    processes.join("tpu", "")
    addresses = [each["coordinator_bind_address"] for each in start_ups]
    assert addresses == ["127.0.0.1:8482", "127.0.0.2:1"]


@pytest.mark.parametrize(
    ("visible", "variables", "gpus"),
    [
        ("0,1,2,3", {}, [1]),
        ("0,1,2,3,4,5,6,7", {}, [2, 3]),
        ("3", {"SLURM_GPUS_PER_TASK": "1"}, [0]),
        ("0", {}, [0]),
        ("0,1,2,3", {"SLURM_GPUS_PER_TASK": "1"}, [1]),  # with --gpu-bind=none
        ("2,3", {"SLURM_GPUS_PER_TASK": "a100:2"}, [0, 1]),
        ("2,3", {"SLURM_TRES_PER_TASK": "cpu=4,gres/gpu:a100=2"}, [0, 1]),
        ("4,5,6", {"SLURM_STEP_TASKS_PER_NODE": "4,1", "SLURM_LOCALID": "0"}, [0, 1, 2]),
        ("", {"SLURM_STEP_TASKS_PER_NODE": "1(x2)", "SLURM_LOCALID": "0"}, []),
        ("", {}, [1]),
        ("0,1,2,3", {"JAX_LOCAL_DEVICE_IDS": "2"}, None),
    ],
)
def test_a_slurm_task_takes_its_share_of_the_gpus_that_it_sees(
    visible, variables, gpus, start_ups, slurm_step, monkeypatch
):
    for name, value in (variables | {"CUDA_VISIBLE_DEVICES": visible}).items():
        monkeypatch.setenv(name, value)
    processes.join("slurm", "")
    assert start_ups[0]["local_device_ids"] == gpus


@pytest.mark.parametrize(
    "wrong",
    [
        "--process=1/2",
        "--coordinator=127.0.0.1:1234",
        "--coordinator=127.0.0.1 --process=1/2",
        "--coordinator=127.0.0.1:1234 --process=2/2",
        "--coordinator=slurm --process=1/2",
        "--coordinator=slurm",
    ],
)
def test_wrong_cluster_flags_are_refused_before_connecting(start_ups, wrong, capsys, monkeypatch):
    monkeypatch.delenv("SLURM_STEP_NODELIST", raising=False)
    assert main.main(["--config=demo", *wrong.split()]) == 2
    assert "error: --" in capsys.readouterr().err
    assert not start_ups
