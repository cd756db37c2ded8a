import pkgutil
import sys

import numpy as np
import pytest
from etils import epath

from eegjax.config import make_config
from eegjax.datasets.splits.protocols import PROTOCOLS
from eegjax.experiment.train.fitting import fit_detector, method_windows
from eegjax.methods import capabilities, registry
from eegjax.methods.compat.legacy import CAPABILITIES
from eegjax.methods.parts.drawn import DrawnExamples
from eegjax.methods.registry import METHODS, make_method, method_class
from eegjax.scoring.detector import Detector
from tests import runs
from tests.methods import old_style


@pytest.fixture
def register(monkeypatch):
    monkeypatch.setitem(sys.modules, "eegjax.methods.old_style", old_style)
    return lambda name: monkeypatch.setitem(METHODS, "mine", f"old_style:{name}")


@pytest.mark.parametrize("name", METHODS)
def test_our_own_methods_declare_their_capabilities(name):
    assert method_class(name) is pkgutil.resolve_name(f"{registry.__package__}.{METHODS[name]}")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Loudness", ""),
        ("Transductive", "EvaluationOnly SharesChannels"),
        ("Level", "LearnsFromWindows"),
        (
            "Everything",
            "Supervised LearnsFromWindows StartsFromPretraining TakesBaseline ShowsLatent",
        ),
    ],
)
def test_old_flags_and_hooks_become_capabilities(register, name, expected):
    register(name)
    method = make_method(make_config("mine", {}), ("a",))
    found = {each.__name__ for each in CAPABILITIES.values() if isinstance(method, each)}
    assert found == set(expected.split())


def test_a_method_written_for_the_first_release_trains_and_is_loaded(register, tmp_path):
    register("Everything")
    config, dataset = runs.small_dataset("mine", {"train.steps": 30, "train.batch_size": 8})
    method = make_method(config, dataset.preprocessing.channels)
    split, workdir = PROTOCOLS[config.split.protocol](dataset, config), epath.Path(tmp_path)
    detector, _, facts, _ = fit_detector(method, dataset, split, workdir)
    detector.save(workdir / "detector")
    loaded = Detector.load(workdir)
    assert isinstance(loaded.method, capabilities.TakesBaseline)
    assert facts["seizure_windows"] > 0
    assert facts["windows"] == len(method_windows(method, dataset, split.train))
    assert loaded.variables["adopted"] == pytest.approx(loaded.reference["mean"], rel=0.3)


def test_a_config_chooses_the_form(register, monkeypatch):
    register("Loudness")
    forms = (old_style.Loudness, old_style.Transductive)
    monkeypatch.setattr(old_style.Loudness, "form", lambda config: forms[config.seed])
    for seed, form in enumerate(forms):
        assert type(make_method(make_config("mine", {"seed": seed}), ("a",))) is form


class Counting(DrawnExamples):
    per_pass = 1

    def draw(self, number, wants_seizure):
        return (np.full(2, number),), np.full(3, wants_seizure)


def test_drawn_examples_fill_a_workers_buffer():
    examples = Counting(np.arange(9), np.arange(9) % 2 == 1, has_labelled_seizures=True)
    buffer = examples[:3].load()
    examples[np.array([7, 2, 7])].load_into(buffer)
    assert buffer.inputs[0].tolist() == [[7, 7], [2, 2], [7, 7]]
    assert buffer.label.tolist() == buffer.seizure[:, 0].tolist() == [1, 0, 1]
    assert (examples.seizure_count, examples.at_most(3).numbers.tolist()) == (4, [0, 4, 8])
