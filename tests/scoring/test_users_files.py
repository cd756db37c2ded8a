"""A rerun destroys no edit of the user's, and leaves nothing outdated behind."""

import json
import shutil

import pytest

from eegjax import evaluate, review
from tests.scoring.archives import contents, run_score, save_control, summary, write_bursts


@pytest.fixture
def scored(control, archive, out):
    write_bursts(archive / "a/x.edf", 40, (20, 30, 400))
    write_bursts(archive / "b/y.edf", 10, seed=1)
    run_score(control, out, archive)
    return out


@pytest.mark.parametrize("record", ["of today", "of version 1", "lost"])
@pytest.mark.parametrize("onset", ["21", "2"])  # the first keeps the file's size
def test_an_edited_table_is_kept_or_the_run_refused(
    control, archive, scored, capsys, onset, record
):
    table = scored / "a/x_events.tsv"
    table.write_text(table.read_text().replace("\n20", f"\n{onset}"))
    before = contents(scored)
    if record == "of today":
        assert run_score(control, scored, archive) == 0
        assert "left as they are: a/x_events.tsv" in capsys.readouterr().err
    for path in (scored / ".eegjax").glob("*.json") if record != "of today" else ():
        old = json.loads(path.read_text()) | {"format_version": 1}
        del old["checksums"]
        path.write_text(json.dumps(old) if record == "of version 1" else "")
    other = save_control(scored.parent / "other", 70)
    assert run_score(control, scored, archive, "--threshold=70") == 2
    assert run_score(other, scored, archive, "--shard=1/2") == 2 or record == "lost"
    write_bursts(archive / "a/x.edf", 20)
    assert run_score(control, scored, archive) == 2
    assert "x_events.tsv: has been edited" in capsys.readouterr().err
    assert table.read_bytes() == before["a/x_events.tsv"]
    table.unlink()
    assert run_score(control, scored, archive) == 0


def test_an_edited_table_of_the_whole_archive_gets_another_name(control, archive, scored):
    table = scored / "detections.csv"
    table.write_text(edited := table.read_text() + "seen by Dr. X\n")
    for threshold in (70, 80):
        assert run_score(control, scored, archive, f"--threshold={threshold}") == 0
    assert [path.read_text() for path in scored.glob("*_edited_*")] == [edited]


def test_exports_and_evaluations_go_when_their_results_change(control, archive, scored, tmp_path):
    def derived():
        return {name for name in contents(scored) if "annotations" in name or "evaluation" in name}

    truth = shutil.copytree(scored, tmp_path / "truth")
    assert review.main([str(scored), "--export"]) == 0
    assert evaluate.main([f"--reference={truth}", f"--hypothesis={scored}"]) == 0
    made = derived()
    (archive / "bad.edf").touch()
    run_score(control, scored, archive)
    assert derived() == made > {"evaluation.json", "a/x_annotations.edf"}
    (archive / "a/x.edf").write_bytes(b"")
    run_score(control, scored, archive)
    assert summary(scored)["a/x.edf"]["status"] == "failed"
    assert derived() == {"b/y_annotations.edf"}
    (scored / "evaluation.json").write_text("{}")  # the user's own
    run_score(control, scored, archive, "--threshold=70")
    assert derived() == {"evaluation.json"}
