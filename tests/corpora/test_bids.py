import shutil

from eegjax.corpora.bids import Bids
from eegjax.corpora.simulated import Simulated
from tests.miniature_signals import write_lines
from tests.miniatures import write_bids, write_seizeit2

EVENTS = ["onset\tduration\ttrial_type", "1\t2\tseizure"]


def touch(root, *names):
    for name in names:
        write_lines(root / name, [])


def test_real_szcore_tree(shared):
    listing = Bids.list_recordings(shared / "data/chbmit_onsets")
    assert [len(entry.seizures) for entry in listing.entries] == [1] * 30
    assert len({entry.patient for entry in listing.entries}) == 7


def test_real_seizeit2_events(shared, tmp_path):
    source = shared / "formats/seizeit2"
    assert len(Bids.list_recordings(source).dropped) == 9  # labels without their recordings
    for path in source.rglob("*.*"):
        copy = write_lines(tmp_path / path.relative_to(source), [])
        shutil.copyfile(path, copy)
        if path.name.endswith("_eeg.json"):
            copy.with_suffix(".edf").touch()
    entries = Bids.list_recordings(tmp_path).entries
    seizures = {entry.path.name[-10:-8]: entry.seizures for entry in entries}
    assert len(seizures) == 9
    assert seizures["01"] == ()
    assert sorted(stop - start for own in seizures.values() for start, stop in own) == [
        25,
        72,
        81,
        143,
    ]
    assert {entry.split for entry in entries} == {"train"}


def test_seizeit2_split_and_other_modalities(tmp_path):
    listing = Bids.list_recordings(write_seizeit2(tmp_path, 10))
    assert (len(listing.entries), listing.dropped) == (12, [])
    splits = {entry.case: entry.split for entry in listing.entries}
    assert (splits["sub-096"], splits["sub-097"]) == ("train", "test")
    assert listing.entries[0].patient == "bids/seizeit2/sub-001"


def test_participants_give_temple_names_and_splits(tmp_path):
    write_bids(tmp_path, 10)
    table = tmp_path / "participants.tsv"
    table.write_text(table.read_text().replace("a\ttrain", "a\ttarin").replace("aaaaaabb", "258"))
    listing = Bids.list_recordings(tmp_path)
    assert {entry.patient: entry.split for entry in listing.entries} == {
        "temple/00000258": "train",
        "temple/aaaaaabc": "train",
        "temple/aaaaaabd": "validation",
        "temple/aaaaaabe": "test",
    }
    assert ["'tarin'" in reason for _, reason in listing.dropped] == [True, True]


def test_only_raw_eeg_is_listed(tmp_path):
    touch(tmp_path, "sub-1/eeg/sub-1_eeg.edf", "sub-1/ieeg/sub-1_ieeg.edf", "sourcedata/a.edf")
    touch(tmp_path, "derivatives/clean/sub-1/eeg/sub-1_eeg.edf", "sub-1/eeg/night.edf")
    listing = Simulated.list_recordings(tmp_path)
    assert [(e.patient, e.seizures) for e in listing.entries] == [("simulated/sub-1", None)]
    assert [path.name for path, _ in listing.dropped] == ["night.edf"]
    assert "1 intracranial recordings are left out" in listing.warnings[0]
    assert "count as unlabelled" in listing.warnings[1]


def test_events_are_inherited(tmp_path):
    touch(tmp_path, "sub-1/eeg/sub-1_task-a_acq-x_eeg.edf", "sub-1/eeg/sub-1_task-b_eeg.edf")
    write_lines(tmp_path / "sub-1/sub-1_task-a_events.tsv", EVENTS)
    assert [entry.seizures for entry in Bids.list_recordings(tmp_path).entries] == [((1, 3),), None]


def test_two_trees_under_one_source_keep_their_subjects_apart(tmp_path):
    touch(tmp_path, "a/sub-1/eeg/sub-1_eeg.edf", "b/sub-1/eeg/sub-1_eeg.edf")
    patients = [entry.patient for entry in Bids.list_recordings(tmp_path).entries]
    assert patients == ["bids/a/sub-1", "bids/b/sub-1"]


def test_a_tree_whose_labels_name_no_seizure_gets_a_warning(tmp_path):
    touch(tmp_path, "sub-1/eeg/sub-1_eeg.edf")
    write_lines(tmp_path / "sub-1/eeg/sub-1_events.tsv", [EVENTS[0], "1\t2\tepisode"])
    assert "no events file names a seizure" in Bids.list_recordings(tmp_path).warnings[-1]


def test_a_recording_in_the_folder_of_another_subject(tmp_path):
    touch(tmp_path, "sub-1/eeg/sub-1_eeg.edf", "sub-1/eeg/sub-2_eeg.edf")
    entries = Bids.list_recordings(tmp_path / "sub-1").entries
    assert [entry.case[-5:] for entry in entries] == ["sub-1", "sub-2"]


def test_a_tree_of_intracranial_recordings_only(tmp_path):
    touch(tmp_path, "sub-1/ieeg/sub-1_run-1_ieeg.edf", "sub-1/ieeg/sub-1_run-1_ieeg.json")
    write_lines(tmp_path / "sub-1/ieeg/sub-1_run-1_events.tsv", EVENTS)
    listing = Bids.list_recordings(tmp_path)
    assert ([entry.seizures for entry in listing.entries], listing.dropped) == ([((1, 3),)], [])
