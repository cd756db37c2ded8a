"""What a review's table says of each second, and what training makes of it."""

import pytest

from eegjax.recordings.folders.users_folder import list_folder, read_labels
from tests.edf_files import noise, write_edf

HEADER = "file\tonset\tduration\teventType\teegjaxReview\n"


def labelled(folder, *rows, name="x.edf", version=2, **options):
    write_edf(folder / name, noise(["C3-P3"], 60), **options)
    lines = ("\t".join(map(str, (name, *row, version))) + "\n" for row in rows)
    (folder / "labels.tsv").write_text(HEADER + "".join(lines))
    return folder


@pytest.mark.parametrize(
    ("rows", "known", "trained_on"),
    [
        ([], ((), (), ((0, 60),)), [None]),
        ([(5, 5, "withdrawn"), (20, 5, "seizure?"), (30, 1, "note")], ((), (), ((0, 60),)), [None]),
        ([(10, 10, "bckg")], ((), ((10, 20),), ((0, 10), (20, 60))), [()]),
        (
            [(10, 10, "bckg"), (15, 10, "sz"), (40, 5, "seizure?")],
            (((15, 25),), ((10, 15),), ((0, 10), (25, 60))),
            [],
        ),
        (
            [(0, 59.99, "read in full"), (50, 20, "sz"), (5, 5, "withdrawn")],
            (((50, 60),), ((0, 50),), ()),
            [((50, 70),)],
        ),
        (
            [(0, 60, "read in full"), (40, 5, "seizure?")],
            ((), ((0, 40), (45, 60)), ((40, 45),)),
            [],
        ),
        ([("", "", "bckg")], ((), ((0, 60),), ()), [()]),
    ],
)
def test_seizures_background_and_unreviewed_time_are_told_apart(tmp_path, rows, known, trained_on):
    (recording,) = read_labels(labelled(tmp_path, *rows, name="night  1.edf")).recordings
    assert recording[2:] == known
    assert [entry.seizures for entry in list_folder(tmp_path).entries] == trained_on


def test_any_other_table_labels_the_whole_recording_but_not_its_gaps(tmp_path):
    labelled(tmp_path, (10, 5, "sz"), record_starts_s=[*range(30), *range(40, 70)])
    (tmp_path / "x.csv").write_text("start,end\n10,15\n")
    (recording,) = read_labels(tmp_path).recordings
    assert recording[1:] == ("x", ((10, 15),), ((0, 10), (15, 30), (40, 70)), ())


def test_a_newer_table_is_refused(tmp_path):
    labels = read_labels(labelled(tmp_path, (10, 5, "sz"), version=4))
    assert labels.recordings[0].seizures == ()
    assert "newer eegjax" in labels.dropped[0].reason
