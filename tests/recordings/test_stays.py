"""Labels, patients and samples across the files of a stay."""

import datetime

import numpy as np
import pytest

from eegjax import inspect
from eegjax.experiment.adapt.stays import JoinedFiles
from eegjax.recordings.bridging import LARGEST_DRIFT_S, bridge, close_jumps
from eegjax.recordings.folders.users_folder import list_folder, read_labels
from eegjax.recordings.formats import open_recording
from eegjax.recordings.people import Person
from eegjax.recordings.stays.headers import stays_of_files
from tests.edf_files import START, write_edf
from tests.scoring.archives import bursts
from tests.scoring.test_stays import write_cut, write_part

SIGNALS = bursts(300)


def known(folder, *pattern):
    labels = read_labels(folder, *pattern)
    assert not labels.dropped
    return {each.path.stem: each for each in labels.recordings}


@pytest.mark.parametrize(
    ("decision", "kind"), [("sz", "seizures"), ("bckg", "background"), ("seizure?", "unreviewed")]
)
def test_a_decision_on_an_event_that_crosses_files_holds_in_each(tmp_path, decision, kind):
    write_cut(tmp_path / "p", SIGNALS, 0, 100, 200, 300)
    rows = [
        f"p/0.edf\t80\t150\t{decision}\t2",
        *["p/1.edf\t0\t100\tread in full\t2"] * (kind == "unreviewed"),
    ]
    header = "file\tonset\tduration\teventType\teegjaxReview"
    (tmp_path / "labels.tsv").write_text("\n".join([header, *rows]))
    found = known(tmp_path)
    assert getattr(found["1"], kind) == ((0, 100),)
    assert found["2"].unreviewed == (((0, 100),) if kind == "unreviewed" else ((30, 100),))


@pytest.mark.parametrize(("seed", "expected"), [(0, ((5, 25),)), (1, ())])
def test_a_label_in_an_overlap_holds_for_the_same_samples(tmp_path, seed, expected):
    write_part(tmp_path / "p/a.edf", SIGNALS, 0, 100)
    write_part(tmp_path / "p/b.edf", bursts(300, seed=seed), 70, 300)
    (tmp_path / "seizures.csv").write_text("file,start,end\na.edf,75,95\n")
    assert known(tmp_path)["b"].seizures == expected


def test_no_label_runs_on_into_another_persons_file(tmp_path):
    write_part(tmp_path / "bed/a.edf", SIGNALS, 0, 100, person="1 X X X")
    write_part(tmp_path / "bed/b.edf", SIGNALS, 100, 200, person="2 X X X")
    (tmp_path / "seizures.csv").write_text("file,start,end\na.edf,75,130\n")
    assert known(tmp_path)["b"].seizures == ()


def test_the_patients_of_training_and_adapting(tmp_path, capsys):
    flat, tree = tmp_path / "flat", tmp_path / "tree"
    for name, clock_s in {"a_1": 0, "b_1": 20, "b_2": 900}.items():
        write_part(flat / f"{name}.edf", SIGNALS, 0, 20, clock_s)
    assert [each.case for each in list_folder(flat).entries] == ["a_1", "a_1", "b_2"]
    assert [each.patient for each in known(flat, "^[a-z]").values()] == ["a", "b", "b"]
    (flat / "patient_pattern.txt").write_text("(?P<patient>.)_")
    assert [each.case for each in list_folder(flat).entries] == ["a", "b", "b"]
    assert inspect.main([str(flat)]) == 0
    assert "0:14:40 into the stay that begins with b_1.edf" in capsys.readouterr().out

    for patient in ("aaaaaaab", "aaaaaaac"):
        path = write_part(tree / f"train/{patient}/s001/{patient}_s001_t000.edf", SIGNALS, 0, 20)
        table = "channel,start_time,stop_time,label,confidence\nTERM,0,20,bckg,1\n"
        path.with_suffix(".csv_bi").write_text(table)
    assert [each.patient for each in known(tree).values()] == ["aaaaaaab", "aaaaaaac"]


def test_adapting_reads_a_stay_as_one_labelled_recording(tmp_path):
    write_part(tmp_path / "p/b.edf", SIGNALS, 0, 100.25)
    write_part(tmp_path / "p/a.edf", SIGNALS, 90.5, 300)
    (tmp_path / "seizures.csv").write_text("file,start,end\nb.edf,75,130\n")
    joined = JoinedFiles(list(known(tmp_path).values()), open_recording)
    (only,) = joined.recordings
    np.testing.assert_allclose(only.seizures, [(75, 130)], atol=0.5)
    whole = bridge(joined.open(only.path)).recording
    assert whole.segments == ((0, 300),)
    np.testing.assert_array_equal(whole.read([0, 1], 0, 0, 300 * 256).T, list(SIGNALS.values()))


@pytest.mark.parametrize("jump_s", [-1, -0.3, 0.3])
def test_a_drifting_clock_makes_no_pause(tmp_path, jump_s):
    patients = {}
    for n in range(6):
        start = START + datetime.timedelta(seconds=n * (20 + jump_s))
        own = {name: x[n * 20 * 256 :][: 20 * 256] for name, x in SIGNALS.items()}
        stamps_s = np.arange(20) + start.microsecond / 1e6
        path = write_edf(tmp_path / f"{n}.edf", own, start=start, record_starts_s=stamps_s)
        patients[path] = "p"
    ((series,),) = stays_of_files(patients, open_recording).stays
    np.testing.assert_allclose(np.diff([each.offset_s for each in series]), 20 + jump_s, atol=1e-5)


def test_training_closes_jumps_and_keeps_samples_near_their_times(tmp_path):
    stamps_s = np.arange(300) * 1.01 + 50 * (np.arange(300) >= 200)
    recording = open_recording(write_edf(tmp_path / "x.edf", SIGNALS, record_starts_s=stamps_s))
    closed = close_jumps(recording)
    assert len(closed.segments) <= 7 < 50 < len(recording.segments)
    counts = [closed.sample_count(0, n) for n in range(len(closed.segments))]
    samples = np.concatenate([closed.read([0, 1], n, 0, count) for n, count in enumerate(counts)])
    np.testing.assert_array_equal(samples.T, list(SIGNALS.values()))
    times_s = np.concatenate([a + np.arange(round(b - a)) for a, b in closed.segments])
    assert np.abs(times_s - stamps_s).max() <= LARGEST_DRIFT_S + 0.02


@pytest.mark.parametrize("text", ["", "X", "X X X X", "X X X Anonymous", "No Name", "N/A"])
def test_an_anonymised_header_names_nobody(text):
    assert not any(Person.of_edf(text))
