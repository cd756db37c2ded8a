"""Warnings of input outside a detector's limits, and of a baseline that does not fit."""

import dataclasses

import numpy as np
import pytest
import scipy.signal

import eegjax
from eegjax import inspect
from eegjax.preprocessing.derivation import choose_montage
from eegjax.preprocessing.settings import Preprocessing
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.scoring.limits import limits_of
from tests.edf_files import write_edf
from tests.recordings.test_montage import recording_of
from tests.scoring.archives import eeg, run_score, summary

LEFT = [name for name in ELECTRODES_10_20 if name[-1] in "1357"]


def each(change, names=ELECTRODES_10_20, seconds=30):
    return {name: change(x) if name in names else x for name, x in eeg(seconds).items()}


def low_passed(samples):
    return scipy.signal.sosfiltfilt(scipy.signal.butter(4, 15, fs=256, output="sos"), samples)


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize(
    ("signals", "rate_hz", "causes"),
    [
        (each(lambda x: 1.5 * x), 256, []),
        (each(lambda x: np.repeat(x, 2)), 512, []),
        (each(lambda x: 10 * x), 256, ["another gain or unit, so seizures may be missed"]),
        (each(lambda x: x / 10), 256, ["another gain or unit, so events may be false"]),
        (each(np.zeros_like, LEFT), 256, ["flat or missing in Fp1-F3, F3-C3"]),
        (each(lambda x: x / 30, LEFT), 256, ["nearly flat in Fp1-F3, F3-C3"]),
        (each(lambda x: 30 * x, ["O2"]), 256, ["louder than this recording in P4-O2, T6-O2"]),
        ({k: x for k, x in eeg(30).items() if k != "O1"}, 256, ["lacks P3-O1, T5-O1"]),
        (each(lambda x: scipy.signal.decimate(x, 4)), 64, ["reaches 32 Hz"]),
        (each(low_passed), 256, ["another filter"]),
    ],
)
def test_a_baseline_that_differs_is_warned_of_with_the_cause(signals, rate_hz, causes, tmp_path):
    baseline = write_edf(tmp_path / "baseline.edf", signals, rate_hz)
    warnings = eegjax.detect(write_edf(tmp_path / "x.edf", eeg()), baseline=baseline).warnings
    assert len(warnings) == len(causes), warnings
    assert all(cause in warning for cause, warning in zip(causes, warnings, strict=True))


@pytest.mark.usefixtures("optimised")
def test_each_row_has_its_own_warnings(archive, out, capsys):
    write_edf(archive / "fit.edf", eeg(30))
    write_edf(archive / "quiet.edf", each(lambda x: x / 10))
    write_edf(archive / "slow.edf", each(lambda x: scipy.signal.decimate(x, 8)), 32)
    write_edf(out.parent / "baseline/long.edf", eeg(40))
    write_edf(out.parent / "baseline/brief and odd.edf", each(lambda x: x / 10, seconds=5))
    baseline = f"--baseline={out.parent / 'baseline'}"
    assert run_score("builtin:dual_view", out, archive, baseline) == 0
    fit, quiet, slow = (row["warnings"] for row in summary(out).values())
    assert not fit
    assert "another gain" in quiet
    assert "sampled at 32 Hz, but this detector needs 100 Hz" in slow
    capsys.readouterr()
    inspect.main([str(archive / "slow.edf")])
    assert "sampled at 32 Hz" in capsys.readouterr().out


DUAL_VIEW = limits_of("dual_view", Preprocessing(256), 2, True)
LABEL_FREE = limits_of("masked_transformer", Preprocessing(128, lowpass_hz=45), 2, True)
CONTACTS = [f"LA{number}" for number in range(1, 258)]


@pytest.mark.parametrize(
    ("limits", "labels", "rates_hz", "cause"),
    [
        (DUAL_VIEW, CONTACTS[:256], 100, ""),
        (DUAL_VIEW, CONTACTS, 256, "257 channels"),
        (DUAL_VIEW, ["C3", "C4"], [256, 64], "C4 sampled at 64 Hz"),
        (LABEL_FREE, ELECTRODES_10_20, 100, ""),
        (LABEL_FREE, CONTACTS[:8], 256, "intracranial"),
        (limits_of("vae", Preprocessing(50), 0, False), ["Cz"], 50, ""),
        (limits_of("vae", Preprocessing(500), 0, False), ["Cz"], 200, "needs 250 Hz"),
        (limits_of("vae", Preprocessing(256), 10**6, False), ["Cz"], 256, "mirrored"),
    ],
)
def test_each_limit_is_warned_of(limits, labels, rates_hz, cause):
    recording = recording_of(labels)
    pairs = zip(recording.channels, np.broadcast_to(rates_hz, len(labels)), strict=True)
    channels = tuple(channel._replace(rate_hz=rate_hz) for channel, rate_hz in pairs)
    recording = dataclasses.replace(recording, channels=channels)
    warnings = limits.warnings(recording, choose_montage(recording, Preprocessing(256)))
    assert [cause in warning for warning in warnings] == [True] * bool(cause)
