"""Labels on a patient's clock: diaries, and seizures that run from one file into the next."""

import datetime

import pytest

from eegjax import inspect
from eegjax.recordings.folders.users_folder import list_folder, read_labels
from tests.edf_files import noise, write_edf

FIRST = datetime.datetime(2021, 3, 4, 23, 58)
NAMES = ("c.edf", "a.edf", "b.edf")  # 100 s each, in an order that is not their names'
ACROSS = {"c.edf": ((80, 100),), "a.edf": ((0, 100),), "b.edf": ((0, 10),)}
DIARY = "patient,start,end\n{},2021-03-04 23:59:20,2021-03-05 00:01:30\n"


def write_stay(folder, step_s=100, prefix="", notes=((), (), ())):
    for index, (name, own) in enumerate(zip(NAMES, notes, strict=True)):
        start = FIRST + datetime.timedelta(seconds=index * step_s)
        write_edf(
            folder / (prefix + name), noise(["Cz"], 100, 16), 16, start=start, annotations=own
        )


def seizures(source, below=""):
    labels = read_labels(source)
    assert labels.dropped == []
    return {k.path.name: k.seizures for k in labels.recordings if below in str(k.path.parent)}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("all.csv", "file,start,end\nanna/c.edf,80,210\n"),
        ("all.csv", "file,start,end\nanna/a.edf,2021-03-04 23:59:20,2021-03-05 00:01:30\n"),
        ("all.csv", DIARY.format("Anna")),
        ("all.csv", "Patient;Date;Time;Duration (s)\nanna;04.03.2021;23:59:20;130\n"),
        ("all.csv", "subject,onset,end\nanna,23:59:20,00:01:30\n"),
        ("anna/diary.csv", "date,start,end\n3/4/2021,11:59:20 PM,12:01:30 AM\n"),
        ("anna/c.csv", "start,duration\n80,130\n"),
    ],
)
def test_a_seizure_lies_in_each_of_its_patients_files_and_no_other(tmp_path, name, text):
    write_stay(tmp_path / "anna")
    write_stay(tmp_path / "ben")
    (tmp_path / name).write_text(text)
    assert seizures(tmp_path, "anna") == ACROSS
    assert set(seizures(tmp_path, "ben").values()) == {()}


@pytest.mark.parametrize(
    "notes",
    [([(80, 130, "seizure")], [], []), ([(80, 0, "sz onset")], [], [(10, 0, "sz offset")])],
)
def test_annotations_run_on_too(tmp_path, notes):
    write_stay(tmp_path, notes=notes)
    assert seizures(tmp_path) == ACROSS


def test_the_rest_of_a_file_is_background_only_if_a_table_covers_it(tmp_path):
    write_stay(tmp_path)
    (tmp_path / "c.csv").write_text("start,end\n80,120\n")
    assert read_labels(tmp_path).recordings[0][2:] == (((0, 20),), (), ((20, 100),))
    assert list_folder(tmp_path).entries[0].seizures is None
    (tmp_path / "c.csv").unlink()
    (tmp_path / "all.csv").write_text("file,start,end\nc.edf,80,120\n")
    assert read_labels(tmp_path).recordings[0][2:] == (((0, 20),), ((20, 100),), ())
    assert list_folder(tmp_path).entries[0].seizures == ((0, 20),)


def test_a_pause_between_files_counts(tmp_path, capsys):
    write_stay(tmp_path / "anna", step_s=130)
    (tmp_path / "all.csv").write_text("file,start,end\nc.edf,80,150\n")
    assert seizures(tmp_path) == {"c.edf": ((80, 100),), "a.edf": ((0, 20),), "b.edf": ()}
    assert inspect.main([str(tmp_path)]) == 0
    assert "other files: 0-20 s" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("step_s", "text", "reason"),
    [
        (100, "file,start,end\nc.edf,80,800\n", "the EEG stops at 300 s"),
        (3600, "file,start,end\nc.edf,80,3650\n", "the EEG stops at 100 s"),
        (3600, "patient,start,end\nanna,23:59:20,00:58:30\n", "the EEG stops at 100 s"),
        (0, "file,start,end\nc.edf,80,210\n", "the EEG stops at 100 s"),
        (0, DIARY.format("anna").replace("01:30", "00:00"), "claims the same time as another"),
        (100, DIARY.format("ana"), "named after the patient ana"),
        (100, "patient,start,end\nanna,80,95\n", "as a time of day"),
        (86_400, "patient,start,end\nanna,23:58:20,23:59:00\n", "add the date"),
    ],
)
def test_what_the_clock_does_not_settle_is_refused(tmp_path, step_s, text, reason):
    write_stay(tmp_path / "anna", step_s)
    (tmp_path / "all.csv").write_text(text)
    labels = read_labels(tmp_path)
    assert reason in labels.dropped[0].reason
    assert not any(known.seizures for known in labels.recordings)


def test_a_diarys_row_outside_the_stay_leaves_the_other_files_unlabelled(tmp_path):
    write_stay(tmp_path / "anna")
    rows = "anna,25/02/2021 10:00:00,30\nanna,04/03/2021 23:58:10,30\n"
    (tmp_path / "diary.csv").write_text("patient,start,duration\n" + rows)
    listing = list_folder(tmp_path)
    assert [entry.seizures for entry in listing.entries] == [None, None, ((10, 40),)]
    assert "line 2: the seizure lies outside" in listing.warnings[0]


def test_in_a_flat_folder_a_diarys_patient_begins_the_files_names(tmp_path):
    write_stay(tmp_path, prefix="p1_")
    write_stay(tmp_path, prefix="p10_")
    (tmp_path / "diary.csv").write_text(DIARY.format("P1"))
    found = {name: spans for name, spans in seizures(tmp_path).items() if spans}
    assert found == {f"p1_{name}": spans for name, spans in ACROSS.items()}
