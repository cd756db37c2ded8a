import mne
import numpy as np
import pytest
from ml_collections import ConfigDict
from numpy.testing import assert_array_equal

from eegjax.recordings.channels import DOUBLE_BANANA, ELECTRODES_10_20
from eegjax.recordings.channels.names import SCALP_ELECTRODES
from eegjax.recordings.formats import open_recording
from eegjax.recordings.recording import Span
from eegjax.scoring.head import Head, electrode_position
from eegjax.scoring.onset import find_onsets
from eegjax.scoring.results import RecordingScores
from eegjax.simulator.mixing import simulate_recording, simulated_patient
from tests.edf_files import noise, write_edf

RATE_HZ = 128
TIME_S = np.arange(100 * RATE_HZ) / RATE_HZ
EVENT = Span(60, 90)


def rhythm(start_s, amplitude_uv=80):
    return amplitude_uv * np.sin(2 * np.pi * 7 * TIME_S) * (start_s <= TIME_S)


def eeg(labels=ELECTRODES_10_20, **added):
    signals = noise(labels, 100, RATE_HZ)
    return {label: signals[label] + added.get(label, 0) for label in labels}


def onset_of(tmp_path, signals, event=EVENT, result=None, **options):
    recording = open_recording(write_edf(tmp_path / "x.edf", signals, RATE_HZ, **options))
    return find_onsets(recording, [event], result)[0]


def test_positions_are_near_mnes_spherical_head():
    truth = mne.channels.make_standard_montage("spherical_1010").get_positions()["ch_pos"]
    names = SCALP_ELECTRODES & set(truth)
    assert len(names) > 60
    for name in names:
        x, y, z = truth[name]
        radius = np.degrees(np.arctan2(np.hypot(x, y), z))
        # Its ring of Fp1, T3 and O1 is at 72 degrees, and its nasion at 90.
        expected = radius / 90 * np.array([x, y]) / max(np.hypot(x, y), 1e-9)
        assert np.linalg.norm(electrode_position(name) - expected) < 0.05, name


def test_sides_and_mirror_images(tmp_path):
    recording = open_recording(write_edf(tmp_path / "x.edf", noise(ELECTRODES_10_20)))
    channels = ["C3-A2", "F7-T3", "Fz-Cz", "FT9-FT10", "T4-F8", "C4-A1", "P3-Pz", "O2-Avg", "LA1"]
    head = Head.of(recording, channels)
    assert head.sides == ("left", "left", "", "", "right", "right", "left", "right", "")
    assert head.pairs == ((0, 5), (1, 4))
    assert np.isnan(head.positions).any(axis=1).tolist() == [False] * 8 + [True]


@pytest.mark.parametrize(
    ("first", "later", "side"), [("T3", "T4", "left"), ("F8", "F7", "right")], ids=str
)
def test_the_side_is_where_it_begins_though_the_event_starts_later_and_louder(
    tmp_path, first, later, side
):
    onset = onset_of(tmp_path, eeg(**{first: rhythm(50, 150), later: rhythm(58, 900)}))
    assert (onset.side, onset.reason) == (side, "")
    assert onset.onset_s == pytest.approx(50, abs=1)
    assert len(onset.channels) == 2 and all(first in name for name in onset.channels)
    # The spread shows each electrode from the second in which it joins.
    assert onset.spread_start_s + len(onset.spread) == EVENT.stop_s
    for electrode, joins_s in ((first, 50), (later, 58)):
        column = next(i for i, name in enumerate(onset.head.channels) if electrode in name)
        risen_s = onset.spread_start_s + np.argmax(onset.spread[:, column] > 1 / 3)
        assert risen_s == pytest.approx(joins_s, abs=1)


def test_the_reference_and_the_stored_montage_have_no_say(tmp_path):
    signals = eeg(T4=rhythm(60, 200))
    against_t4 = {name: values - signals["T4"] + signals["Pz"] for name, values in signals.items()}
    pairs = {name: np.subtract(*map(signals.get, name.split("-"))) for name in DOUBLE_BANANA}
    onsets = [onset_of(tmp_path, each) for each in (signals, against_t4, pairs)]
    assert {(each.side, frozenset(each.channels)) for each in onsets} == {
        ("right", frozenset({"F8-T4", "T4-T6"}))
    }


def scored(raised, channels=DOUBLE_BANANA, **options):
    """Channel scores of 0.01, but for `raised`: by electrodes, a first second and a height."""
    scores = np.full((100, len(channels)), 0.01, np.float32)
    for electrodes, (start_s, height) in raised.items():
        columns = [any(e in name for e in electrodes.split()) for name in channels]
        scores[start_s:, columns] = height
    arrays = {"score": scores.max(axis=1), "channel_score": scores}
    options = {"is_probability": True} | options
    return RecordingScores(arrays, channels, 0.7, ConfigDict(), 100, None, **options)


def test_the_signal_alone_calls_nothing_bilateral(tmp_path):
    assert onset_of(tmp_path, eeg(F3=rhythm(60, 200), F4=rhythm(60, 200))).side == "unclear"


@pytest.mark.parametrize(
    ("raised", "added", "side", "onset_s"),
    [
        ({"F7 T5": (52, 0.4), "F8 T6": (60, 0.99)}, {}, "left", 52),
        ({"F7 T5 F8 T6": (60, 0.9)}, {}, "bilateral", 60),
        ({"F7 T5": (60, 0.9), "F8 T6": (60, 0.75)}, {}, "unclear", 60),
        ({"F7 T5": (60, 0.8), "F8 T6": (60, 0.9)}, {"T3": 60}, "unclear", 60),
        ({"F7 T5": (52, 0.1), "F8 T6": (60, 0.9)}, {"T3": 52}, "left", 52),
        ({"F8 T6": (60, 0.9)}, {"T3": 60}, "unclear", 60),
        ({"F8 T6": (10, 0.3)}, {}, "unclear", None),
    ],
)
def test_the_scores_are_traced_back_and_must_agree_with_the_signal(
    tmp_path, raised, added, side, onset_s
):
    signals = eeg(**{name: rhythm(start_s, 200) for name, start_s in added.items()})
    result = scored(raised)
    onset = onset_of(tmp_path, signals, result=result)
    assert (onset.side, onset.onset_s) == (side, onset_s and pytest.approx(onset_s, abs=1))
    assert bool(onset.reason) == (side == "unclear")
    if side == "left":
        assert set(onset.channels) == {"Fp1-F7", "F7-T3", "T3-T5", "T5-O1"}
    assert_array_equal(onset.spread, result.scores["channel_score"][int(onset.spread_start_s) : 90])


def test_an_artefact_before_the_event_names_no_channel(tmp_path):
    result = scored({"F8 T6": (50, 0.015), "C3 P3": (60, 0.9)})
    onset = onset_of(tmp_path, eeg(T4=rhythm(50, 200)), result=result)
    assert (onset.side, onset.channels) == ("unclear", ()) and onset.onset_s < 55


def test_scores_that_are_no_probabilities_or_have_no_sides_give_way_to_the_signal(tmp_path):
    raised, signals = {"F8 T6": (60, 0.9)}, eeg(T3=rhythm(60, 200))
    for result in (scored(raised, is_probability=False), scored(raised, ("F8-T4",))):
        assert onset_of(tmp_path, signals, result=result).side == "left"


def test_one_pair_is_too_few_to_show_a_bilateral_onset(tmp_path):
    result = scored({"C3 C4": (60, 0.9)}, ("C3-P3", "C4-P4"))
    assert onset_of(tmp_path, eeg(), result=result).side == "unclear"


def test_an_event_that_begins_its_recording_has_a_spread_but_no_side(tmp_path):
    onset = onset_of(tmp_path, eeg(), Span(0, 30), scored({"F8 T6": (0, 0.9)}))
    assert (onset.side, onset.channels, onset.spread.shape) == ("unclear", (), (30, 18))


def test_a_lasting_asymmetry_and_a_blink_decide_nothing(tmp_path):
    blink = 400 * np.exp(-(((TIME_S - 59) / 0.1) ** 2))
    signals = eeg(T4=rhythm(0, 400), Fp2=blink, C3=rhythm(60, 200))
    assert onset_of(tmp_path, signals).side == "left"


def test_simulated_focal_seizures_are_never_put_on_the_other_side(tmp_path):
    patients = {number: simulated_patient(5, number) for number in range(14)}
    verdicts = []
    for number, patient in patients.items():
        signal, rate_hz, (span,) = simulate_recording(5, number, 0, 150, 1)
        if patient.seizure_kind == "focal" and span.start_s > 20:
            signals = dict(zip(ELECTRODES_10_20, signal.T, strict=True))
            (onset,) = find_onsets(
                open_recording(write_edf(tmp_path / "x.edf", signals, rate_hz)), [span]
            )
            verdicts.append({"left": -1, "right": 1}.get(onset.side, 0) * np.sign(patient.focus[0]))
    assert -1 not in verdicts and verdicts.count(1) >= max(0.7 * len(verdicts), 4)


@pytest.mark.parametrize(
    "labels", [[f"{row}{n}" for row in "CF" for n in range(1, 13)], ["C3", "F3", "T3"], ["C3"]]
)
def test_without_known_sides_the_channels_are_still_given(tmp_path, labels):
    added = dict.fromkeys(labels[1:3], rhythm(60, 100)) | {"C3": rhythm(60, 300)}
    onset = onset_of(tmp_path, eeg(labels, **added))
    assert (onset.side, onset.channels[0]) == ("unclear", "C3")
    assert "mirror image" in onset.reason


def test_a_flat_side_is_no_quiet_side(tmp_path):
    signals = eeg(T3=rhythm(60, 200))
    signals |= {name: 0 * TIME_S for name in ("Fp2", "F4", "C4", "P4", "O2", "F8", "T4", "T6")}
    onset = onset_of(tmp_path, signals)
    assert (onset.side, onset.reason) == ("unclear", "too many channels are flat or missing")


@pytest.mark.parametrize(
    ("start_s", "event", "reason"),
    [
        (0, Span(0, 30), "too little EEG before it"),
        (200, EVENT, "no clear change in the EEG"),
        (200, Span(99, 100), "no clear change in the EEG"),
        (55, Span(80, 100), "its beginning was not seen"),
    ],
)
def test_no_beginning_gives_no_side_and_no_channels(tmp_path, start_s, event, reason):
    onset = onset_of(tmp_path, eeg(T3=rhythm(start_s, 200)), event)
    assert (onset.side, onset.channels, onset.reason) == ("unclear", (), reason)


def test_times_are_true_and_a_baseline_crosses_jumps_of_the_clock_but_no_pause(tmp_path):
    stamps = {"record_starts_s": [s + 500 * (s >= 20) + 0.03 * (s // 3) for s in range(100)]}
    signals = eeg(T3=rhythm(60, 200))
    onset = onset_of(tmp_path, signals, Span(562, 590), **stamps)
    assert (onset.side, onset.onset_s) == ("left", pytest.approx(560.6, abs=1))
    assert onset_of(tmp_path, signals, Span(520, 590), **stamps).reason.startswith("too little")
