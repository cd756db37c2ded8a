"""The tables that each release's review page exported still give the same labels."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from eegjax.recordings.folders.users_folder import list_folder, read_labels
from eegjax.recordings.labels import review_table
from eegjax.recordings.labels.seizure_tables import find_seizure_table
from tests.edf_files import write_edf

ODD_NAME = '=1+1 <img src=x> "$&é".edf'
FOLDERS = {1: "v1", 2: "v2", 3: "v4"}  # of the release that brought each version
# Seconds; then seizures and known background. half.edf has an undecided event too.
REVIEWED = {
    "x.edf": (70, ((20, 30),), ((50, 60),)),
    "b/x.edf": (20, (), ((10, 20),)),
    ODD_NAME: (20, ((10, 20),), ()),
    "half.edf": (70, ((20, 30),), ()),
    "read.edf": (10, (), ((0, 10),)),
    "skipped.edf": (20, (), ()),
}
EVENTS = {70: ((20, 30), (50, 60)), 20: ((10, 20),)}  # by the recording's seconds


def steps(seconds, seed, *events):
    """Signals that no release of NumPy changes, since the table holds their fingerprints."""
    n = np.arange(seconds * 256)
    first, second = ((n * n * (2 * seed + k) // 7 + n) % 101 - 50.0 for k in (1, 2))
    for start_s, stop_s in events:
        first[start_s * 256 : stop_s * 256] *= 20
    return {"F7-T3": first, "F8-T4": second}


@pytest.mark.parametrize("is_rewritten", [False, True])
@pytest.mark.parametrize("version", range(1, review_table.FORMAT_VERSION + 1))
def test_it_labels_the_same_recordings(tmp_path, version, is_rewritten):
    (tmp_path / "b").mkdir()
    for seed, (name, (seconds, *_)) in enumerate(REVIEWED.items()):
        write_edf(tmp_path / name, steps(seconds, seed, *EVENTS.get(seconds, ())))
    table = Path(shutil.copy(Path(__file__).parent / FOLDERS[version] / "labels.tsv", tmp_path))
    if is_rewritten:
        before = table.read_text("utf-8").splitlines()
        review = review_table.read_review(find_seizure_table(table))
        table.write_text(review_table.format_review(review), "utf-8")
        if version == review_table.FORMAT_VERSION:
            assert sorted(table.read_text("utf-8").splitlines()) == sorted(before)

    known = {each.path: each[2:4] for each in read_labels(tmp_path).recordings}
    assert known == {tmp_path / name: each[1:] for name, each in REVIEWED.items()}
    listing = list_folder(tmp_path)
    expected = {tmp_path / name: each[1] for name, each in REVIEWED.items() if name != "half.edf"}
    expected[tmp_path / "skipped.edf"] = None
    assert {entry.path: entry.seizures for entry in listing.entries} == expected
    assert [each.path.name for each in listing.dropped] == ["half.edf"]
