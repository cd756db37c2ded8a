"""The scripts of launch/, as far as they run with no cluster, cloud or container engine."""

import csv
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests import runs
from tests.conftest import REPOSITORY

AWKWARD = "--workdir=a b/$(touch x);'`y`"


def launch(script, *arguments, path=None, **environment):
    path = path or f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.Popen(
        [shutil.which("bash"), REPOSITORY / "launch" / script, *arguments],
        env=os.environ | {"PATH": str(path)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def test_the_local_launcher_trains_and_passes_sigterm_on(tmp_path):
    settings = {"train.steps": 10**6, "train.checkpoint_every": 10**6}
    process = launch("local.sh", "2", *runs.flags(tmp_path, settings), JAX_NUM_CPU_DEVICES="1")
    log = tmp_path / "log.jsonl"
    while not (log.exists() and log.stat().st_size):
        assert process.poll() is None, process.communicate()
        time.sleep(0.1)
    process.send_signal(signal.SIGTERM)
    assert "terminated after saving" in runs.finish(process, 143)
    assert len(list(tmp_path.glob("checkpoints/*/eegjax.json"))) == 1


def stand_in(folder, name, commands):
    (folder / name).write_text(f"#!{shutil.which('bash')}\n{commands}\n")
    (folder / name).chmod(0o755)


@pytest.mark.parametrize("given", [{}, {"SLURM_CPUS_PER_TASK": "16"}])
def test_srun_is_told_a_number_of_cpus_only_if_the_job_was(given, tmp_path):
    stand_in(tmp_path, "srun", 'echo "${SRUN_CPUS_PER_TASK-unset}"')
    job = {"SLURMD_NODENAME": "node", "SLURM_JOB_ID": "7"}
    output = runs.finish(launch("slurm_train.sh", path=tmp_path, **job | given))
    assert output.strip() == given.get("SLURM_CPUS_PER_TASK", "unset")


@pytest.fixture
def dry_run(tmp_path):
    """With a PATH on which there is no gcloud to run by mistake."""
    for tool in ("mktemp", "dirname", "rm"):
        (tmp_path / tool).symlink_to(shutil.which(tool))

    def commands(*arguments, status=0):
        output = runs.finish(launch("tpu.sh", "--dry-run", *arguments, path=tmp_path), status)
        return [shlex.split(line) for line in output.splitlines()]

    return commands


def test_the_tpu_script_prints_each_actions_commands(dry_run):
    lines = dry_run("create", "n", "z", "v5litepod-16", "runtime")
    lines += dry_run("install", "n", "z")[1:] + dry_run("delete", "n", "z")
    assert [line[4] for line in lines] == ["create", "scp", "ssh", "delete"]
    assert all(line[0] == "gcloud" and line[-1] == "--zone=z" for line in lines)
    assert dry_run("create", "n", "z", status=2)[0][0] == "usage:"


def test_flags_reach_the_tpu_hosts_as_text(dry_run):
    ((*_, workers, command, _),) = dry_run("train", "n", "z", "--config=tusz", AWKWARD)
    assert workers == "--worker=all"
    echo = "printf '%s\\n' " + command.removeprefix("--command=")
    words = subprocess.check_output(["bash", "-c", echo], text=True).splitlines()
    assert words[1:] == ["train", "--coordinator=tpu", "--config=tusz", AWKWARD]


@pytest.mark.parametrize("name", ["unipolar.edf", "bipolar.edf"])
def test_the_containers_command_writes_exactly_the_file_asked_for(
    name, shared, tmp_path, users_environment
):
    data, target = shared / "formats/szcore", tmp_path / "sub 1/$(x) events.tsv"
    roots = {"DATA_ROOT": str(data), "OUTPUT_ROOT": str(tmp_path), "HOME": "/nonexistent"}
    files = {"INPUT": name, "OUTPUT": str(target.relative_to(tmp_path))}
    runs.finish(launch("szcore.sh", **users_environment | files | roots))
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [target]
    lines = target.read_text().splitlines()
    assert lines[0] == (data / "sample.tsv").read_text().splitlines()[0]
    (row,) = csv.DictReader(lines, delimiter="\t")
    assert (row["eventType"], float(row["recordingDuration"])) == ("bckg", 2)


def test_the_containers_command_names_a_missing_input(tmp_path):
    roots = {"DATA_ROOT": str(tmp_path), "OUTPUT_ROOT": str(tmp_path)}
    assert "no such file" in runs.finish(launch("szcore.sh", INPUT="x", OUTPUT="y", **roots), 2)
    assert not list(tmp_path.iterdir())


def test_the_containers_command_writes_in_place_a_file_that_it_cannot_replace(tmp_path):
    stand_in(tmp_path, "eegjax", 'out=${3#--out=}; mkdir "$out"; echo events > "$out/x_events.tsv"')
    stand_in(tmp_path, "mv", "exit 1")  # as for a file that is mounted by itself
    (tmp_path / "x.edf").touch()
    (tmp_path / "output").mkdir()
    (target := tmp_path / "output/y.tsv").touch()
    roots = {"DATA_ROOT": str(tmp_path), "OUTPUT_ROOT": str(target.parent)}
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    runs.finish(launch("szcore.sh", path=path, INPUT="x.edf", OUTPUT="y.tsv", **roots))
    assert (list(target.parent.iterdir()), target.read_text()) == ([target], "events\n")
