import dataclasses
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegjax.errors import InputError
from eegjax.preprocessing.channel_account import ChannelAccount
from eegjax.preprocessing.derivation import choose_montage, own_channels
from eegjax.preprocessing.settings import Preprocessing
from eegjax.recordings.channels import DOUBLE_BANANA, ELECTRODES_10_20
from eegjax.recordings.channels.choice import ChannelChoice
from eegjax.recordings.channels.waveforms import screen_waveforms
from eegjax.recordings.formats import find_recordings, open_recording
from eegjax.recordings.formats.parts.companions import companion_files
from tests.edf_files import noise, set_field, write_edf
from tests.other_formats import write_fif
from tests.recordings.test_montage import recording_of
from tests.scoring.archives import eeg
from tests.sensors import look_alikes, sensors


def account(recording):
    return ChannelAccount.of(recording, choose_montage(recording, Preprocessing(256)))


def rows(patterns, count=4):
    return [pattern.format(n) for pattern in patterns for n in range(1, count + 1)]


def assert_each_is_a_channel_of_its_own(labels):
    montage = choose_montage(recording_of(labels), Preprocessing(256))
    assert sorted(montage.sources) == list(range(len(labels)))
    assert np.array_equal(np.abs(montage.weights), np.eye(len(labels)))


@pytest.mark.parametrize(
    "labels",
    [
        rows(["RAF4-{}", "RAF-B{}"]),
        rows(["L-A{}", "R-A{}", "LP-A{}", "RP-A{}"]),
        rows(["EEG G1-{}-Ref", "EEG G2-{}-Ref"]),
        rows(["A{}", "A'{}", "A{}'", "A\N{PRIME}{}", "A''{}", "A {}", "A-{}", "A0{}", "A_{}"]),
        rows(["TP{}", "Tp{}", "a{}", "A{}"]),
        rows(["RF-{}", "LE-{}", "AV-{}", "CAR {}", "F3-{}", "T1-{}"]),
        rows(["LOC{}", "ACC {}", "HR-{}", "POS{}", "PRES{}", "TEMP-{}", "ROC'{}", "X{}"]),
        rows(["F{}", "C{}", "P{}", "T{}", "O{}", "FP{}"], 12),
        rows(["ACC-L{}", "LOC-B{}", "Hipp Body {}", "MOT_A{}"]),
        rows(["POL {}", "ECOG {}", "SEEG {}", "{:02}"]),
        [*rows(["L Hipp {}", "L-Amy-{}", "Grid-A-{}"]), "Fz", "Cz"],
        [*rows(["LA{}", "RA{}"], 3), "Fz", "Cz"],
        ["LeftHippocampus1"] * 3 + ["LeftHippocampus2"],
        ["LA1-2", "LA2-3", "LA3-4", "G1-G2", "G1-G9", "G2-G10", "A'1-A'2", "LB01-02"],
    ],
    ids=lambda labels: labels[0],
)
def test_no_contact_is_lost_to_its_name(labels):
    assert_each_is_a_channel_of_its_own(labels)


SHAFTS = st.tuples(
    st.sampled_from(["A", "C", "T", "RAF", "POS", "Tp", "RF", "G"]),
    st.sampled_from(["", "'", "4", "-B", " B", "_"]),
    st.sampled_from(["{}", "-{}", " {}", "{:02}", "-{:02}", "{}'", "{}-Ref"]),
).map("".join)


@settings(max_examples=30)
@given(st.lists(SHAFTS, min_size=1, max_size=5, unique=True))
def test_no_contact_of_any_implant_is_lost(patterns):
    assert_each_is_a_channel_of_its_own(list(dict.fromkeys(rows(patterns, 8))))


def test_contacts_keep_their_names_and_count_beside_a_scalp_montage():
    contacts = rows(["RAF4-{}", "RAF-B{}"])
    spare = [f"Ch{n}" for n in range(20, 26)]
    names = own_channels(recording_of([*ELECTRODES_10_20, *contacts, *spare]))
    assert names == (*DOUBLE_BANANA, *contacts)


EIGHT = ("Fp1", "Fp2", "C3", "C4", "T3", "T4", "O1", "O2")


@pytest.mark.parametrize("eeg", [ELECTRODES_10_20, EIGHT, ("C3-P3", "C4-P4")], ids=len)
@pytest.mark.parametrize(
    "pattern", ["BIP{}", "EEG Bip {}-Ref", "BIP{}+", "DIF{}", "Poly-{}", "Ch{}", "AC{}", "el{:03}"]
)
def test_spare_inputs_beside_scalp_electrodes_are_left_out(eeg, pattern):
    spare = rows([pattern], 6)
    recording = recording_of([*eeg, *spare])
    assert own_channels(recording) == own_channels(recording_of(eeg))
    assert account(recording).left_out == tuple((label, "a spare input") for label in spare)
    assert len(account(ChannelChoice(("*",)).apply(recording)).used) == len(eeg) + 6


@pytest.mark.parametrize(
    ("eeg", "spare"),
    [
        (ELECTRODES_10_20, rows(["BIP{}"], 24)),
        (rows(["LA{}", "AI{}", "AC{}"]), rows(["BIP{}"], 6)),
        ([*EIGHT, *rows(["LA{}", "AC{}"])], ["BIP1"]),
        ([*EIGHT, *rows(["E{}"], 32)], ["BIP1"]),
        (["Fz", "Cz", *rows(["Ch{}"], 8)], []),
        (rows(["BIP{}"], 6), []),
    ],
)
def test_numbered_inputs_are_eeg_where_they_may_be(eeg, spare):
    assert account(recording_of([*eeg, *spare])).used == tuple(eeg)


@pytest.mark.parametrize("space", [" ", "_", "."])
@pytest.mark.parametrize(
    "labels", [[f"{name} AVG" for name in ELECTRODES_10_20], DOUBLE_BANANA, EIGHT, ["C3-M2"]]
)
def test_a_space_within_a_scalp_name_changes_nothing(labels, space):
    spaced = [re.sub(r"(?=\d)", space, label) for label in labels]
    own, usual = (choose_montage(recording_of(x), Preprocessing(256)) for x in (spaced, labels))
    assert (own.names, own.sources, own.warnings) == (usual.names, usual.sources, ())
    assert np.array_equal(own.weights, usual.weights)


def test_shafts_with_spaced_names_stay_contacts():
    contacts = rows(["A {}", "T {}"], 8)
    assert own_channels(recording_of([*ELECTRODES_10_20, *contacts])) == (*DOUBLE_BANANA, *contacts)
    assert own_channels(recording_of(rows(["C {}"], 8))) == tuple(rows(["C {}"], 8))


def test_leaving_out_most_channels_for_their_names_is_warned_of():
    labels = [name if name.endswith("z") else f"{name}x" for name in ELECTRODES_10_20]
    (warning,) = choose_montage(recording_of(labels), Preprocessing(256)).warnings
    assert "only 3 channels are used, and 16 are left out" in warning


OTHERS = (
    "Pres|Pos|DHR|Therm|Nasal Pressure|Thermistor|Snoring|Effort THO|CPAP|Body|PTT|Heart Rate|Mic"
    "|Leg 1|DC01|TTL|GYROX|Accelerometer_Y|MOT.Q0|CQ_AF3|AF3-CQ|EQ.OVERALL|POW.AF3.Theta|HSI_TP9"
    "|RAW_CQ|INTERPOLATED|Battery|Right AUX"
)


def test_other_signals_by_name():
    others = OTHERS.split("|")
    assert account(recording_of(["EEG1", "EEG2", *others])).used == ("EEG1", "EEG2")


def test_a_sleep_study_keeps_only_its_scalp_channels():
    scalp = ("F3", "F4", "C3", "C4", "O1", "O2", "M1", "M2")
    others = [*rows(["E{}", "LAT{}", "RAT{}", "Arm{}"], 2), *rows(["Chin{}"], 3), "Sum", "Plesmo"]
    assert account(recording_of([*scalp, *others])).used == scalp


def test_other_signals_by_unit_rate_and_transducer(tmp_path):
    signals = noise(["Hip", "Amy", "Foo", "Bar"]) | noise(["Baz"], rate_hz=32)
    units = ["uV", "", "cmH2O", "uV", "uV"]
    path = write_edf(tmp_path / "x.edf", signals, [256] * 4 + [32], unit=units)
    set_field(path, "transducer", "Oronasal thermistor", 3)
    assert account(open_recording(path)).left_out_text == (
        'Foo (measured in cmH2O) | Bar (its transducer is "thermistor") | '
        "Baz (sampled at only 32 Hz)"
    )


def test_other_signals_by_the_files_own_types(tmp_path):
    types = ["seeg", "seeg", "misc", "resp"]
    path = write_fif(tmp_path / "x.fif", noise(["DC1", "LA1", "LA2", "LA3"]), types=types)
    assert account(open_recording(path)).used == ("DC1", "LA1")


@pytest.mark.parametrize("kind", sorted(sensors(1).keys() - {"flat"}))
def test_other_signals_by_their_waveform(tmp_path, kind):
    signals = {"K1": eeg(60)["O1"], "K2": sensors(60)[kind], "K3": eeg(60)["F7"]}
    used, ((_, reason),) = account(open_recording(write_edf(tmp_path / "x.edf", signals)))
    assert used == ("K1", "K3")
    assert reason.startswith("its signal")


@pytest.mark.parametrize("kind", look_alikes(1))
def test_an_unknown_name_beside_a_row_must_resemble_it(tmp_path, kind):
    signals = {"K1": eeg(60)["O1"], "K2": eeg(60)["F7"], "Hippo": eeg(60)["T4"]}
    path = write_edf(tmp_path / "x.edf", signals | {"Foo": look_alikes(60)[kind]})
    assert account(open_recording(path)).used == tuple(signals)


def test_a_contact_that_is_off_for_most_of_the_time_stays(tmp_path):
    signals = {"K1": eeg()["O1"], "K2": eeg()["F7"], "K3": eeg()["Cz"]}
    signals["K2"][: 100 * 256] = 0
    signals["K3"][: 100 * 256] = sensors(100)["open input"] / 20
    assert account(open_recording(write_edf(tmp_path / "x.edf", signals))).left_out == ()


def test_a_repeated_label_is_dropped_only_with_a_repeated_signal(tmp_path):
    signals = [("LA1", eeg(20)[name]) for name in ("O1", "F7", "O1")]
    used, left_out = account(open_recording(write_edf(tmp_path / "x.edf", signals)))
    assert (used, left_out) == (("LA1", "LA1"), (("LA1", "a copy of an earlier channel"),))


def test_no_real_eeg_is_dropped_for_its_waveform_even_without_its_name(shared):
    # The last are the nearest to noise: muscle, suppression, and an electrode at the reference.
    paths = [path for path in find_recordings(shared / "data") if path.suffix != ".mat"][::23]
    hard = ("chbmit/chb13/chb13_08", "icu/other_1", "icu/gpd_1", "healthy/eegmmidb/S001R01")
    for path in [*paths, *(shared / f"data/{name}.edf" for name in hard)]:
        recording = open_recording(path)
        known = account(recording).used
        nameless = [each._replace(label=f"K{n}") for n, each in enumerate(recording.channels)]
        screened = screen_waveforms(dataclasses.replace(recording, channels=tuple(nameless)))
        pairs = zip(recording.channels, screened.channels, strict=True)
        assert [own.label for own, seen in pairs if seen.objection and own.label in known] == []
        assert screened.warnings == recording.warnings


@pytest.mark.parametrize(
    ("channels", "exclude", "used"),
    [
        (None, "la[124],foo*", ["EEG LA3-Ref", "EEG T7-Ref"]),
        ("LA*, ecg", ["*2-Ref", "LA4"], ["EEG LA1-Ref", "EEG LA3-Ref", "ECG"]),
        (["T7", "Foo [1]"], None, ["EEG T7-Ref", "Foo [1]"]),
        ("T3", None, ["EEG T7-Ref"]),
    ],
)
def test_the_users_choice_overrules(channels, exclude, used):
    recording = recording_of([*rows(["EEG LA{}-Ref"]), "EEG T7-Ref", "ECG", "Foo [1]"])
    assert list(account(ChannelChoice.parse(channels, exclude).apply(recording)).used) == used


def test_a_choice_that_matches_nothing_is_not_silent():
    recording = recording_of(["Cz", "Pz"])
    assert "Oz" in ChannelChoice.parse("Cz,Oz", None).apply(recording).warnings[0]
    with pytest.raises(InputError, match=r"no channel matches .* it has Cz, Pz"):
        ChannelChoice.parse("Oz", None).apply(recording)


@pytest.mark.parametrize("sidecar", ["sub-1/ieeg/sub-1_run-1_channels.tsv", "sub-1/channels.tsv"])
def test_channels_tsv_is_obeyed_and_counts_as_input_only_if_it_matters(tmp_path, sidecar):
    labels = ["LA1", "LA2", "LA3", "DC1", "EKG1"]
    path = write_edf(tmp_path / "sub-1/ieeg/sub-1_run-1_ieeg.edf", noise(labels))
    (tmp_path / sidecar).write_text("name\ttype\tstatus\nLA1\tSEEG\tgood\nEKG1\tECG\tn/a\n")
    assert companion_files(path) == [path]
    with (tmp_path / sidecar).open("a") as table:
        table.write("LA2\tSEEG\tbad\nLA3\tMISC\tgood\nDC1\tSEEG\tgood\nLB1\tSEEG\tbad\n")
    assert companion_files(path) == [path, tmp_path / sidecar]
    recording = open_recording(path)
    assert account(recording).left_out_text == (
        "LA2 (bad in channels.tsv) | LA3 (MISC in channels.tsv) | EKG1 (ECG in channels.tsv)"
    )
    assert recording.warnings == ("channels.tsv names channels that the file lacks: LB1",)
    assert account(open_recording(path, choice=ChannelChoice(("LA2",)))).used == ("LA2",)
