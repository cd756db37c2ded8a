import numpy as np
import scipy.io

from eegjax.corpora.upenn import Upenn
from tests.miniatures import write_upenn


def test_real_dog(shared):
    entries = Upenn.list_recordings(shared / "data/upenn_mayo").entries
    assert [entry.seizures for entry in entries] == [()] * 418 + [((0, 1),)] * 178
    numbers = [int(entry.path.stem.rpartition("_")[2]) for entry in entries]
    assert numbers == [*range(1, 419), *range(1, 179)]
    assert sum(not entry.continues_seizure for entry in entries[418:]) == 5
    assert {(entry.patient, entry.case) for entry in entries} == {("upenn/Dog_1", "Dog_1")}


def test_test_clips_get_one_warning(tmp_path):
    listing = Upenn.list_recordings(write_upenn(tmp_path, 2))
    assert (listing.dropped, listing.warnings) == (
        [],
        ["4 test clips left out: they have no labels"],
    )
    assert [entry.continues_seizure for entry in listing.entries[2:8]] == [False, True] * 3


def test_ictal_clips_without_a_latency_are_dropped(tmp_path):
    (tmp_path / "Dog_1_ictal_segment_1.mat").write_bytes(b"not a clip")
    scipy.io.savemat(tmp_path / "Dog_1_ictal_segment_2.mat", {"data": np.zeros((2, 400))})
    damaged, lacking = Upenn.list_recordings(tmp_path).dropped
    assert "was not understood" in damaged.reason
    assert "no latency" in lacking.reason
