"""Writes the files that every later release must open: python -m tests.formats.make

Run it once when a format's version goes up. The folders of earlier versions are never remade.
"""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from etils import epath

import eegjax
from eegjax.checkpoints.store import FORMAT_VERSION
from eegjax.config.keys import flatten
from eegjax.config.loading import load_config
from eegjax.datasets.dataset import Dataset
from eegjax.datasets.splits.honest import whole
from eegjax.experiment.train import run
from eegjax.experiment.train.scored_part import ScoredPart
from eegjax.methods.registry import METHODS
from eegjax.scoring.detector import Detector

SAVED_STEP, RESUMED_STEP = 2, 4
SETTINGS = {
    "data.datasets_dir": "datasets",  # relative, as it goes into config.json
    "simulation.patients": 3,
    "simulation.recordings": 1,
    "simulation.duration_s": 60,
    "preprocessing.channels": ("F7-T7", "C4-P4"),
    "model.layers": 1,
    "model.width": 8,
    "model.heads": 2,
    "model.feed_forward": 8,
    "train.steps": SAVED_STEP,
    "train.optimizer": "radam",  # Adam would blow up the rounding of gradients that are truly 0
    "train.learning_rate": 0.1,
    "train.schedule": "constant",
}
# The default form has more weights since version 3 and more keys since 4, so the rest makes room.
SINCE = {3: {"simulation.duration_s": 40}, 4: {"model.width": 4}}


def config_of(version):
    changes = {key: x for since, own in SINCE.items() if since <= version for key, x in own.items()}
    return load_config("demo", SETTINGS | changes)


def scores_of(folder):
    dataset = Dataset([epath.Path(folder / "dataset")])
    part = ScoredPart.score(Detector.load(folder / "workdir"), dataset, [whole(dataset, 0)])
    return part.timelines[0]["score"]


def resumed_loss(folder, config, scratch):
    """The validation loss after further steps, taken in a copy of the workdir."""
    workdir = shutil.copytree(folder / "workdir", scratch / "resumed")
    config.train.steps = RESUMED_STEP
    dataset = Dataset([epath.Path(folder / "dataset")])
    with mock.patch.object(run, "prepare_dataset", lambda _: dataset):
        run.run_experiment(config, epath.Path(workdir), controls=False)
    return run.read_log(epath.Path(workdir))[-1]["validation_loss"]


def defaults():
    """Of each method and each packaged config, where they differ from the first's."""
    specs = [f"tusz:{name}" for name in METHODS]
    specs += sorted(
        path.stem for path in (Path(eegjax.__file__).parent.parent / "configs").glob("*.py")
    )
    first, *others = (flatten(load_config(spec).to_dict()) for spec in specs)
    first["data.datasets_dir"] = "datasets"
    shared = {key for key in first if not key.startswith("model.")}
    changes = [
        {
            key: value
            for key, value in other.items()
            if key != "data.datasets_dir" and (key not in shared or value != first[key])
        }
        for other in others
    ]
    lines = [
        f'"{spec}": {json.dumps(each)}' for spec, each in zip(specs, [first, *changes], strict=True)
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def main():
    folder = Path(__file__).resolve().parent / f"v{FORMAT_VERSION}"
    folder.mkdir(exist_ok=True)  # it may hold the files of other formats already
    config = config_of(FORMAT_VERSION)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        run.run_experiment(config, epath.Path("workdir"), controls=False)
        shutil.copytree("workdir/checkpoints", folder / "workdir/checkpoints")
        shutil.copy("workdir/config.json", folder / "workdir")
        (catalogue,) = Path("datasets").rglob("catalogue.json")
        shutil.copytree(catalogue.parent, folder / "dataset")
        loss = resumed_loss(folder, config, Path(scratch))
    (folder / "defaults.json").write_text(defaults())
    np.savez(folder / "expected.npz", score=scores_of(folder), resumed_loss=loss)


if __name__ == "__main__":
    main()
