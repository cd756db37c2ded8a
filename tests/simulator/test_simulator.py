import csv
import os
import subprocess
import sys

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as dsp
from sklearn.metrics import roc_auc_score

from eegjax.errors import InputError
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.recording import Span
from eegjax.simulator import artefacts, seizures, simulate_recording, write_corpus
from eegjax.simulator.background import background, spindle
from eegjax.simulator.mixing import simulated_patient

RATE = 256
CHAINS = (
    "Fp1 F7 T3 T5 O1",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fp2 F8 T4 T6 O2",
    "Fz Cz Pz",
)
SEIZURE_WAVEFORMS = [seizures.focal_discharge, seizures.spike_wave, seizures.tonic_clonic]
at = ELECTRODES_10_20.index


def seeded(seed=0):
    return np.random.default_rng(seed)


def double_banana(signal):
    chains = [[at(name) for name in chain.split()] for chain in CHAINS]
    return np.concatenate([-np.diff(signal[..., chain]) for chain in chains], axis=-1)


def band_power(signal, low_hz, high_hz):
    hz, power = dsp.welch(signal, RATE, nperseg=2 * RATE, axis=0)
    return power[(hz >= low_hz) & (hz <= high_hz)].sum(axis=0)


def peak_hz(waveform):
    hz, power = dsp.periodogram(waveform, RATE, "hann", nfft=16 * RATE)
    return hz[power.argmax()]


def patient_with(kind):
    patients = (simulated_patient(0, number) for number in range(50))
    return next(patient for patient in patients if patient.seizure_kind == kind)


def test_every_argument_of_the_seed_matters_and_nothing_else():
    first = simulate_recording(0, 1, 1, 30.5, 1)
    assert (first.signal.shape, first.signal.dtype) == ((7808, 19), np.float32)
    np.testing.assert_array_equal(first.signal, simulate_recording(0, 1, 1, 30.5, 1).signal)
    for other in ((1, 1, 1), (0, 2, 1), (0, 1, 2)):
        signal = simulate_recording(*other, 30.5, 1).signal
        assert abs(np.corrcoef(signal.ravel(), first.signal.ravel())[0, 1]) < 0.2


def test_labels_mark_where_the_signal_changes():
    recording = simulate_recording(0, 1, 1, 200, 1, artefact_rate=0)
    change = recording.signal - simulate_recording(0, 1, 1, 200, 0, artefact_rate=0).signal
    first, last = (round(seconds * RATE) for seconds in recording.seizures[0])
    assert not change[:first].any()
    assert change[first : first + RATE].std() > 1
    assert change[last - 2 * RATE : last].std() > 3 * change[last : last + 2 * RATE].std()
    assert not change[last + seizures.RECOVERY_S * RATE :].any()


@given(st.integers(0, 1000), st.integers(1, 6), st.floats(0, 2000))
def test_seizures_fit_the_recording_and_stay_apart(seed, count, spare_s):
    duration_s = 20 * count + 5 + spare_s
    spans = np.array(seizures.place_seizures(seeded(seed), duration_s, count))
    assert spans.shape == (count, 2)
    assert np.all((np.diff(spans) >= 15) & (np.diff(spans) <= 60))
    assert spans[0, 0] >= 5 and spans[-1, 1] <= duration_s - 5
    assert np.all(spans[1:, 0] - spans[:-1, 1] >= (90 if duration_s >= 150 * count else 5))


def test_position_does_not_give_seizures_away():
    centres = [np.mean(seizures.place_seizures(seeded(seed), 600, 1)) for seed in range(400)]
    assert np.histogram(centres, bins=4, range=(0, 600))[0].min() > 60


def test_spectrum_finds_the_seizures_that_amplitude_does_not():
    aucs = []
    for patient in range(1, 13):
        recording = simulate_recording(0, patient, 1, 600, 3)
        windows = recording.signal.reshape(-1, 4 * RATE, 19)
        centres_s = 4 * np.arange(len(windows)) + 2
        labels = np.any([(a < centres_s) & (centres_s < b) for a, b in recording.seizures], axis=0)
        _, power = dsp.welch(windows, RATE, nperseg=RATE, noverlap=0, axis=1)
        log_power = np.log(power[:, 3:13] + 1e-3)  # 3 to 12 Hz
        excess = (log_power - np.median(log_power, axis=0)).max(axis=1)
        measures = (
            np.abs(windows).mean(axis=(1, 2)),
            np.abs(double_banana(windows)).mean(axis=(1, 2)),
            np.sort(excess)[:, -4:].mean(axis=1),
        )
        aucs.append([roc_auc_score(labels, measure) for measure in measures])
    referential, bipolar, spectral = np.mean(aucs, axis=0)
    print(f"AUC: referential {referential:.2f}, bipolar {bipolar:.2f}, spectral {spectral:.2f}")
    assert 0.5 < referential < 0.75
    assert 0.5 < bipolar < 0.75
    assert spectral > max(referential, bipolar) + 0.1


@pytest.mark.parametrize("number", [1, 2, 3])
def test_waking_background_has_posterior_alpha_on_a_falling_spectrum(number):
    patient = simulated_patient(0, number)
    signal = background(seeded(), patient, np.zeros(120 * RATE, np.float32), RATE)
    hz, power = dsp.welch(signal, RATE, nperseg=2 * RATE, axis=0)
    assert hz[hz > 6][power[hz > 6, at("O1")].argmax()] == pytest.approx(patient.alpha_hz, abs=0.5)
    alpha = band_power(signal, 8, 12)
    assert alpha[at("O1")] > 3 * alpha[at("Fp1")]
    fitted = (hz >= 2) & (hz <= 40)
    assert -2.5 < np.polyfit(np.log(hz[fitted]), np.log(power[fitted, at("Fp1")]), 1)[0] < -1
    correlation = np.corrcoef(signal.T)[at("F3")]
    assert 0.9 > correlation[at("Fz")] > correlation[at("C4")] > correlation[at("O2")] > 0


def test_sleep_trades_alpha_for_slow_waves_and_spindles():
    patient = simulated_patient(0, 1)
    awake, asleep = (
        background(seeded(), patient, np.full(120 * RATE, depth, np.float32), RATE)
        for depth in (0, 1)
    )

    def gain(electrode, centre_hz):
        band = centre_hz - 0.75, centre_hz + 0.75
        return (band_power(asleep, *band) / band_power(awake, *band))[at(electrode)]

    assert gain("Fz", 1.25) > 5
    assert gain("O1", patient.alpha_hz) < 0.3
    assert gain("Cz", patient.spindle_hz) > 2


def test_hum_is_at_each_patients_mains_frequency():
    found = set()
    for number in range(6):
        signal = simulate_recording(0, number, 1, 20, 0, artefact_rate=0).signal
        mains_hz = max((50, 60), key=lambda hz: band_power(signal, hz, hz).sum())
        assert mains_hz == simulated_patient(0, number).mains_hz
        found.add(mains_hz)
    assert found == {50, 60}


@pytest.mark.parametrize("rate_hz", [100, 173.61, 512])
@pytest.mark.parametrize(
    "generator", [*SEIZURE_WAVEFORMS, spindle, *(a.waveform for a in artefacts.ARTEFACTS.values())]
)
def test_waveforms_can_be_added_to_a_background_of_any_rate(generator, rate_hz):
    for duration_s in (0.4, 15):
        waveform = generator(seeded(), duration_s, rate_hz)
        assert waveform.shape == (round(duration_s * rate_hz),)
        assert np.abs(waveform[[0, -1]]).max() < 0.01
        if generator in SEIZURE_WAVEFORMS:
            assert np.mean(waveform**2) == pytest.approx(1)
        elif generator is not spindle:
            assert np.abs(waveform).max() == pytest.approx(1)


@pytest.mark.parametrize(
    ("generator", "early_hz", "late_hz"),
    [
        (seizures.focal_discharge, (5, 11.5), (1.8, 4.2)),
        (seizures.spike_wave, (3, 4.2), (2.1, 3)),
        (seizures.tonic_clonic, (8.5, 14.5), (0.9, 2)),
    ],
)
def test_seizures_slow_down(generator, early_hz, late_hz):
    for seed in range(5):
        waveform = generator(seeded(seed), 60, RATE)
        assert early_hz[0] < peak_hz(waveform[: 6 * RATE]) < early_hz[1]
        assert late_hz[0] < peak_hz(waveform[-6 * RATE :]) < late_hz[1]


def test_focal_seizures_grow_and_spread_but_stay_on_one_side():
    patient = patient_with("focal")
    seizure = seizures.seizure_on_scalp(seeded(), patient, 40, RATE)
    early, late = seizure[: 5 * RATE].std(axis=0), seizure[-15 * RATE :].std(axis=0)
    assert late.max() > 1.5 * early.max()
    assert np.sum(late > late.max() / 3) > np.sum(early > early.max() / 3)
    near, far = ("T4", "T3") if patient.focus[0] > 0 else ("T3", "T4")
    assert late[at(near)] > 3 * late[at(far)]


@pytest.mark.parametrize("kind", ["spike_wave", "tonic_clonic"])
def test_generalised_seizures_begin_on_both_sides(kind):
    onset = seizures.seizure_on_scalp(seeded(), patient_with(kind), 40, RATE)[: 3 * RATE]
    left, right = (
        onset[:, [at(name) for name in ELECTRODES_10_20 if name[-1] in digits]].std()
        for digits in ("1357", "2468")
    )
    assert 2 / 3 < left / right < 3 / 2


def test_artefacts_have_their_own_spectra_and_places():
    def fast_share(generator):
        waveform = generator(seeded(), 8, RATE)
        return band_power(waveform, 20, 128) / band_power(waveform, 0, 128)

    assert fast_share(artefacts.muscle) > 0.9
    assert fast_share(artefacts.movement) < 0.01
    bites = np.abs(np.diff(artefacts.chewing(seeded(), 15, RATE)))
    assert 1 < peak_hz(bites) < 2
    eyes = artefacts.ARTEFACTS["blink"].gains(seeded())
    assert set(np.argsort(eyes)[-2:]) == {at("Fp1"), at("Fp2")}
    assert np.count_nonzero(artefacts.ARTEFACTS["electrode_pop"].gains(seeded())) == 1


def test_artefact_rate_changes_the_artefacts_only():
    clean, usual, rich = (simulate_recording(0, 1, 1, 300, 1, rate) for rate in (0, 1, 4))
    assert clean.seizures == usual.seizures == rich.seizures
    shares = [np.any(other.signal != clean.signal, axis=1).mean() for other in (usual, rich)]
    assert 0.05 < shares[0] < shares[1] / 2


def test_flat_stretches_never_hide_a_seizure():
    signal = np.ones((60 * RATE, 19), np.float32)
    artefacts.flatten_stretches(seeded(), signal, RATE, 200, spared=[Span(20, 40)])
    assert signal[20 * RATE : 40 * RATE].all()
    assert {1, 19} <= set(np.sum(signal == 0, axis=1))


def test_mne_reads_what_was_simulated(tmp_path):
    paths = write_corpus(tmp_path, seed=3, patients=2, recordings=2, duration_s=50, first_patient=9)
    name = "sub-10/ses-01/eeg/sub-10_ses-01_task-szMonitoring_run-02"
    assert (len(paths), paths[-1]) == (4, tmp_path / f"{name}_eeg.edf")
    assert sum(path.is_file() for path in tmp_path.rglob("*")) == 8
    expected = simulate_recording(3, 10, 2, 50, 1)
    raw = mne.io.read_raw_edf(paths[-1], verbose="error")
    assert (tuple(raw.ch_names), raw.info["sfreq"]) == (tuple(ELECTRODES_10_20), RATE)
    # Half of the file's 0.1 uV step.
    np.testing.assert_allclose(raw.get_data(units="uV").T, expected.signal, rtol=0, atol=0.0501)
    text = (tmp_path / f"{name}_events.tsv").read_text()
    (row,) = csv.DictReader(text.splitlines(), delimiter="\t")
    onset_s = float(row["onset"])
    assert ((onset_s, onset_s + float(row["duration"])),) == expected.seizures
    assert (row["eventType"], row["recordingDuration"]) == ("sz", "50.00")
    assert row["dateTime"] == f"{raw.info['meas_date']:%Y-%m-%d %H:%M:%S}"


def test_a_single_threaded_process_writes_the_same_bytes_without_heavy_imports(tmp_path):
    options = {"seed": 0, "patients": 1, "recordings": 1, "duration_s": 601}
    script = (
        "import sys; from eegjax.simulator import write_corpus;"
        f"write_corpus(sys.argv[1], **{options}); print(*sys.modules)"
    )
    modules = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "a"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        text=True,
    )
    assert not {"jax", "tensorflow_datasets", "mne"} & set(modules.split())
    write_corpus(tmp_path / "b", **options)
    first, second = (
        [path.read_bytes() for path in sorted((tmp_path / folder).rglob("*.*"))] for folder in "ab"
    )
    assert len(first) == 2 and first == second


def test_a_seizure_free_recording_is_labelled_background(tmp_path):
    write_corpus(tmp_path, seed=0, patients=1, recordings=1, duration_s=1, seizures=0)
    (events,) = tmp_path.rglob("*.tsv")
    assert events.read_text().splitlines()[1].startswith("0.00\t1.00\tbckg")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"seizures": 3}, "at least 65 s"),
        ({"duration_s": 30.5}, "whole seconds"),
        ({"duration_s": 0}, "duration_s must be 1 or more"),
        ({"seed": -1}, "seed must be 0 or more"),
        ({"artefact_rate": float("nan")}, "artefact_rate"),
        ({"patients": 0}, "at least 1 patient"),
    ],
)
def test_impossible_requests_write_nothing(tmp_path, mistake, message):
    options = {"seed": 0, "patients": 1, "recordings": 1, "duration_s": 60} | mistake
    with pytest.raises(InputError, match=message):
        write_corpus(tmp_path, **options)
    assert not list(tmp_path.iterdir())
