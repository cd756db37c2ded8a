"""What any earlier release wrote still loads, resumes and scores the same."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from etils import epath
from flax import traverse_util
from jax.flatten_util import ravel_pytree

from eegjax import InputError
from eegjax.checkpoints import store
from eegjax.config import migrations
from eegjax.config.keys import flatten
from eegjax.config.loading import load_config
from eegjax.datasets import catalogue
from eegjax.experiment.train import workdir
from eegjax.scoring.detector import Detector
from tests.formats.make import RESUMED_STEP, SAVED_STEP, config_of, resumed_loss, scores_of

HERE = Path(__file__).parent
NEWEST = max(module.FORMAT_VERSION for module in (catalogue, store, workdir))


@pytest.fixture(params=range(1, NEWEST + 1))
def folder(request):
    return HERE / f"v{request.param}"


def expected(folder, name):
    with np.load(folder / "expected.npz") as arrays:
        return arrays[name]


def test_the_detector_gives_the_stored_scores_on_the_dataset(folder):
    stored = expected(folder, "score")
    tolerance = min(1e-3, stored.std() / 100)
    assert tolerance > 0
    np.testing.assert_allclose(scores_of(folder), stored, atol=tolerance, rtol=0)


def test_training_resumes_under_the_same_command_to_the_stored_loss(folder, tmp_path, capsys):
    loss = resumed_loss(folder, config_of(int(folder.name[1:])), tmp_path)
    assert f"Resuming from step {SAVED_STEP}" in capsys.readouterr().out
    if folder.name == "v3":  # whose examples NumPy made, from other random numbers
        return assert_carried_on_from(folder / "workdir", tmp_path / "resumed")
    assert loss == pytest.approx(expected(folder, "resumed_loss"), rel=1e-4)


def assert_carried_on_from(old, new):
    """The weights moved by what the stored optimiser's state and two more steps can move them."""
    before, _ = store.load(epath.Path(old / "checkpoints" / str(SAVED_STEP)))
    after, _ = store.load(epath.Path(new / "checkpoints" / str(RESUMED_STEP)))
    assert (before["optimizer"]["0"], after["optimizer"]["0"]) == (SAVED_STEP, RESUMED_STEP)
    start, end = (ravel_pytree(each["variables"]["params"])[0] for each in (before, after))
    rate, steps = config_of(3).train.learning_rate, RESUMED_STEP - SAVED_STEP
    # In its first steps RAdam is momentum alone, of gradients clipped to a norm of 1.
    assert 0 < np.linalg.norm(end - start) <= rate * steps * (1 + 0.05 * np.linalg.norm(start))


def stored_defaults(folder):
    """By config, the content of `config.json` as that release began a run with no flag."""
    defaults = json.loads((folder / "defaults.json").read_text())
    first = next(iter(defaults.values()))
    shared = {key: value for key, value in first.items() if not key.startswith("model.")}
    return {spec: shared | own for spec, own in defaults.items()}


def begun_workdir(path, folder, settings):
    (path / "checkpoints/detector").mkdir(parents=True)
    stamp = {"format_version": int(folder.name[1:]), "dataset": "digest"}
    nested = traverse_util.unflatten_dict(settings, sep=".")
    (path / "config.json").write_text(json.dumps(stamp | nested))
    return epath.Path(path)


def plain(config):
    return flatten(json.loads(json.dumps(config.to_dict())))


def test_every_run_at_a_releases_defaults_resumes_with_those(folder, tmp_path):
    """This fails if a default changes, or a key is added, with no new version."""
    for number, (spec, stored) in enumerate(stored_defaults(folder).items()):
        path = begun_workdir(tmp_path / str(number), folder, stored)
        del stored["data.datasets_dir"]
        stored.pop("train.automatic", None)
        for _ in range(2):  # the first resumption writes the config in today's format
            config = workdir.config_to_resume(path, load_config(spec))
            assert {key: plain(config)[key] for key in stored} == stored, spec
            assert folder.name != "v1" or "steps" not in config.train.automatic
            workdir.claim_workdir(path, config, "digest")
        nested = traverse_util.unflatten_dict(stored, sep=".")
        migrated = flatten(migrations.migrated(nested, int(folder.name[1:])))
        assert plain(config).keys() - migrated.keys() <= {"data.datasets_dir", "train.automatic"}


def test_an_old_run_takes_a_longer_budget_and_refuses_another_model(tmp_path):
    stored = stored_defaults(HERE / "v1")["tusz"]
    path = begun_workdir(tmp_path, HERE / "v1", stored)
    assert load_config("tusz").window.hop_s != stored["window.hop_s"]
    longer = workdir.config_to_resume(path, load_config("tusz", {"train.passes": 1}))
    assert ("steps" in longer.train.automatic, longer.window.hop_s) == (True, 0.25)
    assert (
        workdir.config_to_resume(path, load_config("tusz", {"train.steps": 5e3})).train.steps
        == 5000
    )
    for spec, flags in [
        ("tusz", {"seed": 1}),
        ("tusz:masked_transformer,paper", {}),
        ("siena", {}),
    ]:
        with pytest.raises(InputError, match="was trained with"):
            workdir.config_to_resume(path, load_config(spec, flags))


def test_no_default_stands_in_for_a_key_that_a_checkpoint_lacks(tmp_path):
    folder = shutil.copytree(HERE / "v1/workdir", tmp_path / "older")
    path = folder / "checkpoints/detector" / store.DESCRIPTION
    description = json.loads(path.read_text())
    del description["config"]["model"]["error_parts"]
    path.write_text(json.dumps(description))
    with pytest.raises(InputError, match=r"lacks model\.error_parts"):
        Detector.load(folder)


def test_the_files_are_small_and_hold_no_absolute_path(folder):
    contents = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    assert sum(map(len, contents)) < 400_000
    assert not any(re.search(rb'[" ](/[a-z]+){2}', content) for content in contents)
