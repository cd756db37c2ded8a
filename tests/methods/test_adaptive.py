"""`builtin:adaptive`, as users meet it."""

import numpy as np
import pytest
import scipy.signal

import eegjax
from eegjax.methods.compat.adaptive import distortions, features, tracker
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.scoring import streaming
from eegjax.simulator import simulate_recording
from tests.conftest import REPOSITORY
from tests.edf_files import write_edf

UNSEEN_SEED = 7


@pytest.fixture(scope="module")
def simulated():
    return simulate_recording(UNSEEN_SEED, 2, 1, 400, seizures=1, artefact_rate=0.5)


@pytest.fixture
def detect(tmp_path):
    def write(name, signal, names=ELECTRODES_10_20, **options):
        return write_edf(tmp_path / name, dict(zip(names, signal.T, strict=True)), **options)

    def run(signal, names=ELECTRODES_10_20, baseline=None, **options):
        baseline = None if baseline is None else write("baseline.edf", baseline, names)
        path = write("x.edf", signal, names, **options)
        return eegjax.detect(path, "builtin:adaptive", baseline=baseline)

    return run


def assert_finds_only(found, start_s, stop_s):
    (event,) = found.events
    assert abs(event.onset_s - start_s) < 10
    assert abs(event.onset_s + event.duration_s - stop_s) < 10


def test_the_weights_are_small():
    assert sum(path.stat().st_size for path in REPOSITORY.glob("eegjax/weights/**/*")) < 5e6


@pytest.mark.parametrize("rate_hz", [100, 256, 1000])
def test_it_finds_a_seizure_at_any_rate(simulated, detect, rate_hz):
    signal = scipy.signal.resample_poly(simulated.signal, rate_hz, 256)
    assert_finds_only(detect(signal, rate_hz=rate_hz), *simulated.seizures[0])


def test_neither_gain_nor_a_count_of_channels_is_evidence(simulated, detect):
    one = (simulated.signal[:, 1:2] - simulated.signal[:, 2:3])[: 60 * 256].round()
    many = detect(np.tile(3 * one, 256), [f"G{number}" for number in range(1, 257)])
    np.testing.assert_allclose(many.scores, detect(one, ["G1"]).scores, atol=1e-3)


def test_a_seizure_that_fills_half_a_clip_is_found(simulated, detect):
    start_s, stop_s = map(int, simulated.seizures[0])
    length_s = stop_s - start_s
    first_s = start_s - length_s if start_s >= length_s else start_s
    found = detect(simulated.signal[first_s * 256 : (first_s + 2 * length_s) * 256])
    assert_finds_only(found, start_s - first_s, stop_s - first_s)


def test_the_baseline_follows_drift_and_ignores_a_loose_lead(detect):
    signal = np.tile(simulate_recording(UNSEEN_SEED, 3, 1, 600, seizures=0).signal, (4, 1))
    signal *= np.geomspace(0.5, 4, len(signal))[:, None]
    signal[: 300 * 256] = np.random.default_rng(0).normal(0, 0.1, (300 * 256, 19))
    assert detect(signal).events == []


def test_with_too_little_for_a_baseline_it_says_so(simulated, detect):
    short = simulated.signal[: 20 * 256]
    assert any("prior" in warning for warning in detect(short).warnings)
    assert not any("prior" in w for w in detect(short, baseline=simulated.signal).warnings)
    assert any("not used" in w for w in detect(short, baseline=short[: 3 * 256]).warnings)


def test_blocks_and_reads_leave_no_seams(simulated, detect, monkeypatch):
    whole = detect(simulated.signal, baseline=simulated.signal)
    monkeypatch.setattr(tracker, "BLOCK_FRAMES", 37)
    monkeypatch.setattr(tracker, "BASELINE_REACH", 20)
    monkeypatch.setattr(streaming, "VALUES_PER_READ", 50_000)
    pieces = detect(simulated.signal, baseline=simulated.signal)
    np.testing.assert_allclose(pieces.scores, whole.scores, atol=1e-4)


def test_no_context_crosses_a_gap(simulated, detect):
    baseline, signal = simulated.signal, simulated.signal[: 60 * 256]
    paused = detect(signal, baseline=baseline, record_starts_s=[*range(30), *range(90, 120)])
    after = detect(signal[30 * 256 :], baseline=baseline)
    assert np.isnan(paused.scores[30:90]).all()
    np.testing.assert_allclose(paused.scores[90:], after.scores, rtol=1e-2, atol=1e-6)


def test_features_are_the_periodogram_and_the_baseline_its_quartile():
    samples = np.random.default_rng(0).standard_normal((201, 2, 256), np.float32)
    frames = np.asarray(features.frame_features(samples, 128))
    taper = np.hanning(258)[1:-1]
    hz, power = scipy.signal.periodogram(samples, 128, taper, detrend="linear")
    expected = np.log(power * hz + 1e-30)[..., 2:16]  # the bins that hold one frequency each
    difference = frames[..., :14] - expected
    assert np.median(np.abs(difference - np.median(difference))) < 1e-3
    np.testing.assert_allclose(features.baseline_of(frames), np.quantile(frames, 0.25, axis=0))


def test_a_change_of_pace_moves_a_peak_in_frames_and_baseline_alike():
    frames = np.zeros((1, 1, features.FEATURES), np.float32)
    frames[..., features.BIN_STARTS_HZ.index(5)] = frames[..., features.BINS :] = 1
    peaks_hz = []
    for seed in range(200):
        moved, baseline = distortions.change_pace(np.random.default_rng(seed), frames, frames[0])
        np.testing.assert_array_equal(moved[0], baseline)
        assert moved[..., features.BINS :].all()
        peaks_hz.append(features.BIN_STARTS_HZ[moved[..., : features.BINS].argmax()])
    assert np.log(np.divide(peaks_hz, 5)).std() == pytest.approx(0.12, abs=0.02)


def test_a_diluted_seizure_lies_between_itself_and_the_baseline_and_keeps_its_gaps():
    frames = np.full((32, 50, features.FEATURES), 3, np.float32)
    frames[:, 0] = np.nan
    baseline = np.zeros_like(frames[0])
    baseline[1] = np.nan
    diluted = distortions.dilute(np.random.default_rng(0), frames, baseline, np.ones_like(frames))
    np.testing.assert_array_equal(diluted[:, :2], frames[:, :2])
    share = np.expm1(diluted[:, 2:, : features.BINS]) / np.expm1(3)
    assert (share.min(), share.max()) == pytest.approx((np.exp(-1.5), 1), abs=0.05)
