"""The default detector as users meet it, and the parts of its training."""

import copy
import functools
import json
import pickle

import numpy as np
import pytest
import scipy.signal
from scipy.special import logit

from eegjax.config.loading import load_config
from eegjax.datasets.splits.honest import whole
from eegjax.datasets.window_set import WindowSet
from eegjax.experiment.train.data import prepare_dataset
from eegjax.methods.dual_view import features, mining
from eegjax.methods.dual_view.scenes import BASELINE_FRAMES, Scenes
from eegjax.methods.parts import sources, tracker
from eegjax.methods.parts.pooling import pool_channels
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.formats import open_recording
from eegjax.recordings.recording import time_within
from eegjax.scoring import streaming
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import score_recordings, with_baseline
from eegjax.simulator import simulate_recording
from eegjax.synthesis import waveforms
from tests.conftest import REPOSITORY
from tests.edf_files import write_edf
from tests.methods.brief_settings import CORPUS

UNSEEN_SEED = 7
WEIGHTS = REPOSITORY / "eegjax/weights"
GRID = [f"G{number}" for number in range(1, 257)]


@pytest.fixture(scope="module")
def simulated():
    return simulate_recording(UNSEEN_SEED, 2, 1, 400, seizures=1, artefact_rate=0.5)


@pytest.fixture(scope="module")
def quiet():
    return simulate_recording(UNSEEN_SEED, 3, 1, 300, seizures=0).signal


@pytest.fixture(scope="module")
def detector():
    return Detector.load(WEIGHTS / "dual_view")


@pytest.fixture
def detect(detector, tmp_path):
    def opener(name, signal, names, **options):
        path = write_edf(tmp_path / name, dict(zip(names, signal.T, strict=False)), **options)
        return [functools.partial(open_recording, path)]

    def run(signal, names=ELECTRODES_10_20, baseline=None, **options):
        own = detector
        if baseline is not None:
            own = with_baseline(detector, opener("baseline.edf", baseline, names))
        (result,) = score_recordings(own, opener("x.edf", signal, names, **options))
        return result

    return run


@pytest.fixture(scope="module")
def scenes():
    dataset = prepare_dataset(load_config("demo:dual_view", CORPUS))
    excerpts = [whole(dataset, index) for index in range(len(dataset.recordings))]
    return Scenes.of(WindowSet.tile(dataset, excerpts, 2, 2), seed=0)


def bipolar(signal):
    return signal[:, :-1] - signal[:, 1:]


def assert_finds_only(found, start_s, stop_s):
    (event,) = found.events
    assert abs(event.onset_s - start_s) < 10
    assert abs(event.onset_s + event.duration_s - stop_s) < 10


@pytest.mark.parametrize("rate_hz", [100, 256, 1000])
def test_it_finds_a_seizure_at_any_rate(simulated, detect, rate_hz):
    signal = scipy.signal.resample_poly(simulated.signal, rate_hz, 256)
    assert_finds_only(detect(signal, rate_hz=rate_hz), *simulated.seizures[0])


def test_a_channel_is_judged_alike_at_any_gain_and_among_any_others(simulated, detect):
    one = bipolar(simulated.signal)[: 60 * 256, 1:2].round()
    many, alone = (detect(x, GRID).scores["channel_score"] for x in (np.tile(3 * one, 256), one))
    np.testing.assert_allclose(many, np.tile(alone, 256), atol=1e-3)


def test_a_seizure_that_fills_its_clip_is_found(simulated, detect):
    start_s, stop_s = map(int, simulated.seizures[0])
    found = detect(simulated.signal[start_s * 256 : stop_s * 256])
    assert_finds_only(found, 0, stop_s - start_s)


def test_a_seizure_of_half_an_hour_does_not_become_its_own_baseline(simulated, detect):
    start_s, stop_s = map(int, simulated.seizures[0])
    signal = bipolar(simulated.signal)[:, :6]
    normal = np.delete(signal, slice(start_s * 256, (stop_s + 20) * 256), axis=0)[: 300 * 256]
    seizure = np.resize(signal[(start_s + 2) * 256 : (stop_s - 2) * 256], (1800 * 256, 6))
    found = detect(np.vstack([normal, seizure, normal]), GRID)
    assert_finds_only(found, 300, 2100)
    early, late = (found.scores["score"][first : first + 300].mean() for first in (330, 1770))
    assert late == pytest.approx(early, abs=0.01)


@pytest.mark.parametrize("kind", [waveforms.fast_onset, waveforms.slow_discharge])
def test_simulated_fast_and_slow_seizures_are_found(quiet, detect, kind):
    signal = bipolar(quiet)[: 200 * 256]
    wave = kind(np.random.default_rng(UNSEEN_SEED), 30, 256)
    ictal = signal[100 * 256 : 130 * 256, :4]
    ictal[:] = 0.4 * ictal + 1.5 * ictal.std(axis=0) * (wave / wave.std())[:, None]
    assert_finds_only(detect(signal, GRID), 100, 130)


@pytest.mark.parametrize("fault", ["dead", "saturated", "heart", "a seizure's likeness"])
def test_one_bad_channel_neither_hides_a_seizure_nor_raises_an_alarm(simulated, detect, fault):
    (start_s, stop_s), signal = simulated.seizures[0], bipolar(simulated.signal)
    length, rng = 300 * 256, np.random.default_rng(0)
    signal[-length:, 0] = {
        "dead": lambda: 0,
        "saturated": lambda: (3e4 * waveforms.rhythmic_movement(rng, 300, 256)).clip(-3e3, 3e3),
        "heart": lambda: 1000 * waveforms.heartbeat(rng, 300, 256),
        "a seizure's likeness": lambda: 300 * waveforms.seizures.spike_wave(rng, 300, 256),
    }[fault]()
    assert_finds_only(detect(signal, GRID), start_s, stop_s)


def test_the_baseline_follows_drift_and_ignores_a_loose_lead(quiet, detect):
    signal = np.tile(quiet, (6, 1))
    signal *= np.geomspace(0.5, 4, len(signal))[:, None]
    signal[: 300 * 256] = np.random.default_rng(0).normal(0, 0.1, (300 * 256, 19))
    assert detect(signal).events == []


def test_with_too_little_for_a_baseline_it_says_so(quiet, detect):
    short = quiet[: 12 * 256]
    assert any("prior" in warning for warning in detect(short).warnings)
    assert not any("prior" in warning for warning in detect(short, baseline=quiet).warnings)
    assert any("not used" in w for w in detect(short, baseline=short[: 3 * 256]).warnings)


def test_high_gamma_counts_in_a_clip_of_one_second(quiet, detect):
    signal = bipolar(quiet)[: 61 * 256]
    clip, noise = signal[-256:], np.random.default_rng(0).normal(0, 10, (256, 18))
    gamma = scipy.signal.sosfiltfilt(
        scipy.signal.butter(8, 64, "high", fs=256, output="sos"), noise.T
    )
    plain, fast = (detect(x, GRID, signal[:-256]).scores["score"] for x in (clip, clip + gamma.T))
    assert plain.shape == (1,)
    assert logit(fast[0]) > logit(plain[0]) + 1.5


def test_blocks_and_reads_leave_no_seams(simulated, detect, monkeypatch):
    at_once = detect(simulated.signal, baseline=simulated.signal)
    monkeypatch.setattr(tracker, "BLOCK_FRAMES", 20)
    monkeypatch.setattr(streaming, "VALUES_PER_READ", 50_000)
    pieces = detect(simulated.signal, baseline=simulated.signal)
    np.testing.assert_allclose(pieces.scores["score"], at_once.scores["score"], atol=1e-4)


def test_no_context_crosses_a_gap(quiet, detect):
    signal = quiet[: 60 * 256]
    paused = detect(signal, baseline=quiet, record_starts_s=[*range(30), *range(90, 120)])
    after = detect(signal[30 * 256 :], baseline=quiet).scores["score"]
    assert np.isnan(paused.scores["score"][30:90]).all()
    np.testing.assert_allclose(paused.scores["score"][90:], after, rtol=1e-2, atol=1e-6)


@pytest.mark.parametrize("name", ["adaptive", "dual_view", "label_free"])
def test_the_shipped_curves_are_in_order(name):
    curve = json.loads((WEIGHTS / name / "alarms.json").read_text())["curve"]
    steps = np.diff([[x["threshold"], x["alarms_per_day"]] for x in curve], axis=0)
    assert len(steps) > 3
    assert (np.sign(steps) == [1, -1]).all()


@pytest.mark.parametrize("rate_hz", [128, 256, 400])
def test_the_views_show_a_tone_and_neither_mains_nor_an_offset(rate_hz):
    def tone(hz, count):
        return np.cos(2 * np.pi * hz * (np.arange(count) + 0.5) * 2 / count)

    views = features.views_of(tone(7, 2 * rate_hz) + 3 * tone(50, 2 * rate_hz) + 1e3, rate_hz)
    np.testing.assert_allclose(views.waveform, 2**0.5 * tone(7, 192), atol=0.01)
    assert features.BIN_STARTS_HZ[np.argmax(views.shape)] == 7
    assert np.isnan(features.views_of(np.full(2 * rate_hz, 0.1), rate_hz).bands).all()


def test_pooling_skips_channels_without_an_opinion():
    logits = np.random.default_rng(0).normal(size=(20, 50)).astype(np.float32)
    padded = np.vstack([logits[:5], np.full((15, 50), np.nan, np.float32)])
    np.testing.assert_array_equal(pool_channels(padded), pool_channels(logits[:5]))
    assert np.isnan(pool_channels(padded[5:])).all()


def test_runs_follow_the_labels_and_are_read_as_stored_in_bounded_memory(scenes, monkeypatch):
    monkeypatch.setattr(sources, "CACHE_BYTES", 2**20)
    own = copy.copy(scenes.sources)  # without what it has cached
    for run in own.seizures.runs + own.backgrounds.runs:
        edges_s = np.array([[run.start], [run.stop]]) / 256
        ictal_s = time_within(own.windows.dataset.recordings[run.recording].seizures, *edges_s)
        assert ictal_s == pytest.approx(run.is_seizure * run.length / 256, abs=0.01)
        stored = own.windows.dataset.read(*run[:4]).T[[5, 0]]
        np.testing.assert_array_equal(own.read(run, [5, 0], 9, run.length), np.roll(stored, -9, 1))
    assert 0 < sum(x.nbytes for x in own._pieces._pieces.values()) <= 2**20


def test_a_scene_depends_on_its_number_alone_and_has_a_seizure_only_if_labelled(scenes):
    batch = scenes[:48].load()
    assert np.isfinite(batch.inputs.signal).all()
    assert not batch.seizure[batch.label == 0].any()
    assert batch.seizure[batch.label == 1].any(axis=1).mean() > 0.9
    again = pickle.loads(pickle.dumps(scenes))
    np.testing.assert_array_equal(again[40:44].load().inputs.signal, batch.inputs.signal[40:44])


def test_mining_keeps_the_background_that_scores_highest(scenes):
    def loudness(signal):
        return signal.std(axis=-1)

    def typical(places):
        tracks = [scenes.sources.read(run, [channel], at, 48 * 256) for run, channel, at in places]
        return np.median(loudness(np.reshape(tracks, (-1, 512))))

    def mined(sign):
        def judge(scene):
            return sign * loudness(scene.signal[:, :, BASELINE_FRAMES:])

        return mining.with_false_alarms(scenes, judge, steps=32).mined

    assert not any(place.run.is_seizure for place in mined(1))
    assert typical(mined(1)) > 1.5 * typical(mined(-1))
