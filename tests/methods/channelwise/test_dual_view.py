"""The default detector as users meet it."""

import functools
import json

import numpy as np
import pytest
import scipy.signal
from scipy.special import logit

from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.formats import open_recording
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import score_recordings, with_baseline
from eegjax.simulator import seizures, simulate_recording, waveforms
from tests.conftest import REPOSITORY
from tests.edf_files import write_edf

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
        "a seizure's likeness": lambda: 300 * seizures.spike_wave(rng, 300, 256),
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
