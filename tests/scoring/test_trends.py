import concurrent.futures
import dataclasses
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal

from eegjax.errors import InputError
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.bridging import bridge
from eegjax.recordings.channels import DOUBLE_BANANA, ELECTRODES_10_20
from eegjax.recordings.formats import open_recording
from eegjax.recordings.recording import Channel, Recording, Span
from eegjax.scoring import trends as stored
from eegjax.scoring.aeeg import aeeg_margins
from eegjax.scoring.trend_recorder import TrendRecorder
from eegjax.scoring.trends import FAULTS, FREQUENCIES_HZ, Trends, asymmetry
from eegjax.simulator import simulate_recording
from tests.edf_files import write_edf

RATE_HZ = 256
TIME_S = np.arange(60 * RATE_HZ) / RATE_HZ
LEFT, RIGHT = slice(0, 8), slice(10, 18)
HALF_A_CODE = 10**0.02 - 1 + 1e-4  # of the spectrogram
PLAIN = Preprocessing(RATE_HZ)


def in_memory(samples, labels=DOUBLE_BANANA):
    def read(channels, _, start, stop):
        return samples[start:stop, list(channels)].astype(np.float32)

    channels = tuple(Channel(label, RATE_HZ, "uV") for label in labels)
    return Recording(Path("x"), channels, (Span(0, len(samples) / RATE_HZ),), read)


def trends_of(recording, preprocessing=PLAIN):
    return TrendRecorder(Signal(recording, preprocessing, is_lazy=True)).trends()


def sine(frequency_hz, amplitude_uv):
    return amplitude_uv * np.sin(2 * np.pi * frequency_hz * TIME_S + 1)


@pytest.fixture(scope="module")
def banana():
    """A minute of simulated EEG with a seizure, and no artefact."""
    signal = simulate_recording(0, 1, 0, 60, 1, artefact_rate=0).signal
    ends = np.array([[ELECTRODES_10_20.index(e) for e in n.split("-")] for n in DOUBLE_BANANA])
    return (signal[:, ends[:, 0]] - signal[:, ends[:, 1]]).astype(float)


def welch_by_side(samples):
    """(epoch, side, frequency)"""
    epochs = samples.reshape(-1, 10 * RATE_HZ, 18)
    hz, power = scipy.signal.welch(epochs, RATE_HZ, "hann", 512, 0, detrend="linear", axis=1)
    power = power[:, np.isin(hz, FREQUENCIES_HZ)]
    return np.stack([power[..., LEFT].mean(axis=2), power[..., RIGHT].mean(axis=2)], axis=1)


def test_the_spectrogram_is_scipys_welch_whatever_the_offset(banana):
    trends = trends_of(in_memory(banana + 20_000))
    assert (trends.groups, trends.aeeg_channels) == (("left", "right"), ("C3-P3", "C4-P4"))
    assert_allclose(trends.spectrogram, welch_by_side(banana), rtol=HALF_A_CODE + 0.002)


def test_asymmetry_follows_its_formula(banana):
    left, right = welch_by_side(banana)[..., 1:].swapaxes(0, 1)
    relative, index = asymmetry(trends_of(in_memory(banana)).spectrogram)
    assert_allclose(index, np.abs((right - left) / (right + left)).mean(axis=1), atol=0.01)
    assert_allclose(relative, ((right - left) / (right + left)).mean(axis=1), atol=0.01)
    halved = banana.copy()
    halved[:, RIGHT] = banana[:, LEFT] / 2  # a quarter of the power: (1 - 4) / (1 + 4)
    relative, index = asymmetry(trends_of(in_memory(halved)).spectrogram)
    assert_allclose([relative, -index], -0.6, atol=0.01)


@pytest.mark.parametrize("frequency_hz", [0.5, 2.5, 4, 8, 10, 14, 25, 50])
def test_aeeg_of_a_sine_rises_12_db_a_decade_within_its_band(frequency_hz):
    gain = 10 ** (12 * np.log10(frequency_hz / 10) / 20) * (2 <= frequency_hz <= 15)
    margins = aeeg_margins(sine(frequency_hz, 25)[: 10 * RATE_HZ].astype(np.float32), RATE_HZ)
    # Half a second holds no whole number of half waves at 2.5 Hz, so the envelope ripples.
    assert_allclose(margins, 50 * gain, rtol=0.1 if frequency_hz < 4 else 0.03, atol=0.5)


def test_aeeg_agrees_with_a_filter_run_over_the_whole_recording(banana):
    hz = np.arange(0, 128.1, 0.25)
    gains = np.interp(hz, [1, 2, 15, 20], [0, 1, 1, 0]) * (hz / 10) ** 0.6
    taps = scipy.signal.firwin2(1025, hz, gains, fs=RATE_HZ)
    filtered = scipy.ndimage.convolve1d(banana[:, [2, 12]], taps, axis=0)
    envelope = np.pi * scipy.ndimage.uniform_filter1d(np.abs(filtered), RATE_HZ // 2, axis=0)
    truth = np.percentile(envelope.reshape(6, -1, 2), [10, 90], axis=1).transpose(1, 2, 0)
    error = np.abs(trends_of(in_memory(banana)).aeeg / truth - 1)
    assert np.median(error) < 0.03 and error.max() < 0.1


def test_aeeg_margins_part_in_burst_suppression():
    bursts = sine(10, np.where(TIME_S % 5 < 1.5, 50, 2))
    assert_allclose(trends_of(in_memory(bursts[:, None], ["C3"])).aeeg[:, 0], [[4, 100]] * 6, 0.06)


def test_each_fault_is_counted_where_it_is_and_nowhere_else(banana):
    samples = np.tile(banana[: 5 * RATE_HZ], (12, 1))
    epochs = samples.reshape(6, -1, 18)
    epochs[1, : 4 * RATE_HZ, :9] = 0
    epochs[2, :, :3] += sine(1, 400)[: 10 * RATE_HZ, None]
    white = np.random.default_rng(0).normal(0, 60, (10 * RATE_HZ, 6))
    epochs[3, :, :6] += np.diff(white, axis=0, prepend=0)
    epochs[4, :, :9] += sine(50, 100)[: 10 * RATE_HZ, None]
    epochs[5, :, :] += sine(59.9, 100)[: 10 * RATE_HZ, None]
    expected = np.zeros((6, len(FAULTS)))
    expected[[1, 2, 3, 4, 5], [0, 1, 2, 3, 3]] = 0.2, 3 / 18, 6 / 18, 0.5, 1
    assert_allclose(trends_of(in_memory(samples)).quality, expected, atol=0.0021)
    filtered = trends_of(in_memory(samples), Preprocessing(128, lowpass_hz=45))
    assert np.isnan(filtered.quality[:, FAULTS.index("mains")]).all()


def test_a_flat_channel_makes_no_asymmetry_and_a_flat_side_hides_only_itself(banana):
    samples = banana.copy()
    samples[:, 0] *= 10
    samples[:, RIGHT] = samples[:, LEFT]
    samples[:, 0] = 0
    samples[50 * RATE_HZ :, LEFT] = 0
    trends = trends_of(in_memory(samples))
    assert_allclose(asymmetry(trends.spectrogram)[1], [0] * 5 + [np.nan])
    assert np.isnan(trends.aeeg[5, 0]).all() and np.isfinite(trends.spectrogram[5, 1]).all()


def test_an_implant_has_one_group_and_no_asymmetry(banana):
    trends = trends_of(in_memory(banana[:, LEFT], [f"LA{n}" for n in range(1, 9)]))
    assert (trends.groups, trends.aeeg_channels) == (("all",), ("LA1",))
    assert_allclose(trends.spectrogram[:, 0], welch_by_side(banana)[:, 0], rtol=HALF_A_CODE)
    assert np.isnan(asymmetry(trends.spectrogram)).all()


def test_a_detector_that_changes_the_microvolts_does_not_change_the_trends(banana):
    settings = Preprocessing(100, ("C3-P3",), standardise=True, lowpass_hz=20)
    signal = Signal(in_memory(banana), settings)
    recorder = TrendRecorder(signal)
    assert_array_equal(recorder.read(0, 0, 6000), signal.read(0, 0, 6000))
    assert_array_equal(recorder.trends().spectrogram, trends_of(in_memory(banana)).spectrogram)


@pytest.mark.parametrize("seed", range(4))
def test_reads_in_any_order_on_threads_give_the_same_and_need_no_other(tmp_path, banana, seed):
    stamps_s = [second + 1000.5 * (second >= 25) + 9 * (second >= 59) for second in range(60)]
    signals = dict(zip(DOUBLE_BANANA, banana.T, strict=True))
    recording = open_recording(write_edf(tmp_path / "x.edf", signals, record_starts_s=stamps_s))
    whole, reads = trends_of(recording), []
    assert_allclose(
        whole.epochs[[2, 3, 6, 7]], [[20, 25], [1025.5, 1035.5], [1055.5, 1059.5], [1068.5, 1069.5]]
    )
    assert np.isfinite(whole.spectrogram).all(axis=(1, 2)).tolist() == [True] * 7 + [False]

    def counted(*arguments):
        reads.append(arguments)
        return recording.read(*arguments)

    signal = Signal(dataclasses.replace(recording, read=counted), PLAIN, is_lazy=True)
    recorder, rng, pieces = TrendRecorder(signal), np.random.default_rng(seed), []
    for segment in range(3):
        length = signal.length(segment)
        edges = np.unique([0, length, *rng.integers(length, size=1 + 4 * seed)])
        starts = np.maximum(edges[:-1] - rng.choice([0, 700, 3000], len(edges) - 1), 0)
        pieces += [
            (segment, *piece) for piece in zip(starts.tolist(), edges[1:].tolist(), strict=True)
        ]
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda piece: recorder.read(*piece), rng.permutation(pieces).tolist()))
    reads.clear()
    trends = recorder.trends()
    assert not reads
    for name, codes in whole.codes.items():  # a sum's order may tip a value into the next code
        assert np.abs(trends.codes[name].astype(int) - codes).max() <= 1
        assert np.mean(trends.codes[name] != codes) < 0.01


def test_epochs_run_across_jumps_of_the_clock_and_keep_true_times(tmp_path, banana):
    stamps_s = [second + 0.03 * (second // 4) + 9000 * (second >= 40) for second in range(60)]
    signals = dict(zip(DOUBLE_BANANA, banana.T, strict=True))
    bridged = bridge(
        open_recording(write_edf(tmp_path / "x.edf", signals, record_starts_s=stamps_s))
    )
    trends = TrendRecorder(Signal(bridged.recording, PLAIN), bridged).trends()
    assert_allclose(trends.epochs.T, [stamps_s[::10], np.add(stamps_s[9::10], 1)], atol=1e-3)
    assert_allclose(trends.spectrogram, welch_by_side(banana), rtol=0.07)


def test_memory_does_not_follow_the_length(banana):
    def peak_bytes(minutes):
        def read(channels, _, start, stop):
            return banana[np.arange(start, stop) % len(banana)][:, channels].astype(np.float32)

        recording = in_memory(banana, DOUBLE_BANANA[:2])
        recording = dataclasses.replace(recording, read=read, segments=(Span(0, 60 * minutes),))
        recorder = TrendRecorder(Signal(recording, PLAIN, is_lazy=True))
        tracemalloc.start()
        for start in range(0, minutes * len(banana) - 5000, 4000):
            recorder.read(0, start, start + 5000)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(40) < 1.2 * peak_bytes(4)


def test_the_file_is_small_and_opens_whole_or_says_why_not(tmp_path, banana, monkeypatch):
    trends, path = trends_of(in_memory(banana)), tmp_path / "x_trends.npz"
    assert sum(codes.nbytes for codes in trends.codes.values()) == 108 * len(trends.epochs)
    trends.save(path)
    for name in ("groups", "aeeg_channels", "epochs", "spectrogram", "aeeg", "quality"):
        assert_array_equal(getattr(Trends.load(path), name), getattr(trends, name))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="not a whole file of trends"):
        Trends.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(stored, "FORMAT_VERSION", stored.FORMAT_VERSION + 1)
        trends.save(path)
    with pytest.raises(InputError, match="newer eegjax"):
        Trends.load(path)
