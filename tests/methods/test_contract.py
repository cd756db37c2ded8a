"""What every method owes the loop and the scorer, tried on its demo config."""

import dataclasses
import functools
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from etils import epath
from sklearn.metrics import roc_auc_score

from eegjax.config.loading import load_config
from eegjax.datasets.splits.protocols import PROTOCOLS
from eegjax.experiment.adapt.examples import array_job
from eegjax.experiment.train.data import prepare_dataset
from eegjax.experiment.train.fitting import fit_detector, method_windows
from eegjax.experiment.train.scored_part import ScoredPart
from eegjax.methods.capabilities import EvaluationOnly, LearnsByGradient
from eegjax.methods.registry import make_method
from eegjax.preprocessing.windows import Inputs
from eegjax.scoring.detector import Detector, Network
from eegjax.scoring.streaming import score_jobs
from eegjax.training import devices
from eegjax.training.batches import training_batches
from eegjax.training.loop import make_validator
from eegjax.training.step import TrainState, train_step
from tests import repeats
from tests.edf_files import write_edf
from tests.methods.brief_settings import BRIEF_SETTINGS, CORPUS, EVERY_FORM, NO_BETTER_THAN_CHANCE
from tests.scoring.archives import eeg, run_score, saved

VALIDATED = 128  # windows


@pytest.fixture(
    scope="module",
    params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in EVERY_FORM],
)
def run(request, tmp_path_factory):
    name = request.param
    config = load_config(f"demo:{name}", CORPUS | BRIEF_SETTINGS.get(name, {}))
    dataset = prepare_dataset(config)
    split = PROTOCOLS[config.split.protocol](dataset, config)
    method = make_method(config, dataset.preprocessing.channels)
    workdir = epath.Path(tmp_path_factory.mktemp(name))
    windows = method_windows(method, dataset, split.train)
    with repeats.steps_traced_once(), pytest.MonkeyPatch.context() as patch:
        patch.setattr("eegjax.training.loop.VALIDATION_WINDOWS", VALIDATED)
        detector, untrained, *_ = fit_detector(method, dataset, split, workdir)
        yield SimpleNamespace(**locals())
    repeats.forget()


def scores_of(detector, inputs):
    """Each window is also scored as a recording, which takes it through every network.

    Evaluation-only methods have no score apart from their set, so their measures stand in.
    """
    measures = detector.measure(inputs)
    if isinstance(detector.method, EvaluationOnly):
        return measures
    by_window = detector.method.score(detector.variables, measures, detector.reference)
    rate_hz = detector.method.rate_hz
    jobs = [array_job(each.T, rate_hz) for each in inputs.signal]
    for job in jobs:
        job.reference = detector.reference
    timelines = [timeline for _, timeline in score_jobs(detector, jobs)]
    return by_window | {"by_second": np.stack([each["score"] for each in timelines])}


def some_inputs(run):
    return run.windows.at_most(min(run.detector.network.batch_size, 4)).load().inputs


def assert_same(actual, expected):
    """To a part in 1,000 of the largest value, however the values are grouped into arrays."""
    actual, expected = (
        np.concatenate(list(map(np.ravel, jax.tree.leaves(x)))) for x in (actual, expected)
    )
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(actual, expected, atol=1e-3 * np.nanmax(np.abs(expected)))


def test_it_learns(run):
    if run.untrained:
        examples = run.method.examples(run.method.select(run.windows))
        validate = make_validator(run.method, examples.at_most(VALIDATED))
        assert validate(run.detector.variables) < validate(run.untrained.variables)
    part = ScoredPart.score(run.detector, run.dataset, run.split.validation + run.split.test)
    known = np.isfinite(scores := part.window_means())
    assert known.mean() > 0.95
    assert scores[known].std() > 0
    if run.name not in NO_BETTER_THAN_CHANCE:
        assert roc_auc_score(part.windows.labels[known], scores[known]) > 0.7


def test_it_survives_save_and_load_and_scores_an_archive(run, tmp_path):
    run.detector.save(epath.Path(tmp_path / "detector"))
    loaded = Detector.load(tmp_path / "detector")
    actual, expected = (scores_of(each, some_inputs(run)) for each in (loaded, run.detector))
    np.testing.assert_equal(actual, expected)
    if run.untrained:  # or the test would pass with any weights
        other = scores_of(run.untrained, some_inputs(run))
        assert not np.allclose(other["by_second"], expected["by_second"], rtol=1e-3, atol=0)
    short = write_edf(tmp_path / "short.edf", eeg(2))
    long = write_edf(tmp_path / "long.edf", {k: x for k, x in eeg(75).items() if k != "Fz"})
    status = run_score(tmp_path / "detector", tmp_path / "out", short, long)
    assert status == (2 if isinstance(run.method, EvaluationOnly) else 0)
    for stem, seconds in {"short": 2, "long": 75}.items() if status == 0 else ():
        assert np.isfinite(saved(tmp_path / "out", stem)).tolist() == [True] * seconds


def test_a_windows_score_does_not_depend_on_its_batch(run):
    inputs = some_inputs(run)
    alone = scores_of(run.detector, Inputs(inputs.signal[-1:], inputs.present[-1:]))
    for name, together in scores_of(run.detector, inputs).items():
        assert_same(alone[name], together[-1:])


def test_one_device_agrees_with_two(run, monkeypatch):
    method, variables = run.method, run.detector.variables

    def outcomes():
        results = [
            scores_of(dataclasses.replace(run.detector, network=Network(method)), some_inputs(run))
        ]
        if isinstance(method, LearnsByGradient):
            size = run.config.train.batch_size
            chosen = method.examples(method.select(run.windows))
            examples = next(iter(training_batches(chosen, size, 0, range(1))))
            optimizer = jax.jit(method.optimizer().init)(variables["params"])
            state = devices.replicate(jax.device_get(TrainState(np.int32(0), variables, optimizer)))
            take_step = devices.collective(functools.partial(train_step, method))
            state, metrics = jax.device_get(take_step(state, devices.place(examples)))
            moments = [x for x in jax.tree.leaves(state.optimizer) if x.dtype == np.float32]
            results += [*metrics.values(), moments, state.variables.get("batch_stats", 0)]
        return results

    on_two, first = outcomes(), jax.local_devices()[:1]
    monkeypatch.setattr(jax, "local_device_count", lambda: 1)
    monkeypatch.setattr(jax, "local_devices", lambda: first)
    for actual, expected in zip(outcomes(), on_two, strict=True):
        assert_same(actual, expected)
