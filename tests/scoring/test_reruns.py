import os

import pytest

from eegjax.recordings.labels.events_tsv import read_events
from eegjax.scoring.archive import runner as archives
from eegjax.scoring.archive.overview import Overview
from tests import other_formats
from tests.edf_files import write_edf
from tests.scoring.archives import (
    bursts,
    contents,
    eeg,
    reported,
    run_score,
    save_control,
    saved,
    summary,
    write_bursts,
)


@pytest.fixture
def scored(monkeypatch):
    """The names of the files whose scores have been computed since the last call."""
    names, score_recordings = [], archives.score_recordings

    def spy(detector, openers, *more):
        openers = list(openers)
        names.extend(opener.func.__self__.path.name for opener in openers)
        return score_recordings(detector, openers, *more)

    monkeypatch.setattr(archives, "score_recordings", spy)
    return lambda: {names.pop() for _ in list(names)}


def test_a_rerun_redoes_what_changed_or_failed_and_nothing_else(control, archive, out, scored):
    for name in "abcdef":
        write_bursts(archive / f"{name}.edf", 12, (2, 9, 400))
    other_formats.write_brainvision(archive / "v.vhdr", bursts(4))
    (archive / "bad.edf").touch()
    assert run_score(control, out, archive) == 1
    assert len(scored()) == 8
    first = contents(out)
    assert run_score(control, out, archive) == 1
    assert scored() == {"bad.edf"}
    assert contents(out) == first

    write_bursts(archive / "a.edf", 12)
    write_bursts(archive / "bad.edf", 2)
    os.utime(archive / "v.eeg", ns=(0, 0))
    (out / "b_scores.npz").unlink()
    (out / "c_events.tsv").unlink()
    (out / "d_scores.npz").write_bytes(first["d_scores.npz"][:100])
    assert run_score(control, out, archive) == 0
    assert scored() == {"a.edf", "bad.edf", "v.vhdr", "b.edf", "c.edf", "d.edf"}
    assert summary(out)["a.edf"]["events"] == "0"
    assert all(contents(out)[name] == first[name] for name in first if name[:2] in "b_c_d_")

    for damage, record in enumerate((out / ".eegjax").glob("*.json")):
        record.write_text(["", "[]", '{"format_version": 99}'][damage % 3])
    assert run_score(control, out, archive) == 0
    assert len(scored()) == 8


def test_another_checkpoint_in_the_same_place_or_another_unit_redoes_all(archive, out, scored):
    write_bursts(archive / "x.edf", 2)
    for threshold, flags in ((60, []), (70, []), (70, ["--unit=mV"])):
        run_score(save_control(out.parent / "run", threshold), out, archive, *flags)
        assert scored() == {"x.edf"}


def test_a_new_or_changed_baseline_redoes_all(trained, archive, out, scored):
    write_edf(archive / "x.edf", eeg(4))
    baseline = write_edf(out.parent / "calm.edf", eeg(20))
    run_score(trained, out, archive)
    scored()
    for expected in ({"x.edf"}, set(), {"x.edf"}):
        assert run_score(trained, out, archive, f"--baseline={baseline}") == 0
        assert scored() == expected
        if not expected:
            write_edf(baseline, eeg(24))


def test_another_threshold_gives_what_a_fresh_run_would_without_scoring(
    control, archive, out, scored, tmp_path
):
    write_bursts(archive / "x.edf", 60, (10, 20, 250), (40, 50, 600))
    run_score(control, tmp_path / "fresh", archive, "--threshold=120")
    run_score(control, out, archive)
    first = contents(out)
    assert read_events(out / "x_events.tsv").seizures == ((10, 20), (40, 50))
    scored()
    assert run_score(control, out, archive, "--threshold=120") == 0
    assert read_events(out / "x_events.tsv").seizures == ((40, 50),)
    assert saved(out, "x", "threshold") == 120
    assert contents(out) == contents(tmp_path / "fresh")
    run_score(control, out, archive)
    assert contents(out) == first
    assert not scored()


def test_a_change_of_threshold_that_is_cut_short_keeps_the_scores(
    control, archive, out, scored, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    write_bursts(archive / "x.edf", 60, (10, 20, 250), (40, 50, 600))
    run_score(control, out, archive)
    first = contents(out)
    scored()
    with monkeypatch.context() as patch:
        patch.setattr(Overview, "save", interrupt)
        assert run_score(control, out, archive, "--threshold=120") == 130
    assert summary(out)["x.edf"]["status"] == reported(out)["x.edf"]["status"] == "pending"
    run_score(control, out, archive)
    assert contents(out) == first
    assert not scored()


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--threshold=nan", "finite"),
        ("--shard=-1/4", "from 0 to N-1"),
        ("--shard=4/4", "from 0 to N-1"),
        ("--shard=half", "from 0 to N-1"),
    ],
)
def test_a_wrong_flag_is_refused_before_any_work(control, archive, out, capsys, flag, message):
    write_bursts(archive / "x.edf", 2)
    assert run_score(control, out, archive, flag) == 2
    assert message in capsys.readouterr().err
    assert not out.exists()


def test_an_empty_checkpoint_does_not_mean_the_built_in_one(archive, out, capsys):
    write_bursts(archive / "x.edf", 2)
    assert run_score("", out, archive) == run_score(archive, out, archive) == 2
    assert "path is empty" in capsys.readouterr().err


def test_someone_elses_report_is_kept(control, archive, out):
    write_bursts(archive / "x.edf", 2)
    out.mkdir()
    (out / "report.html").write_text("<p>A discharge letter")
    assert run_score(control, out, archive) == 2
    assert contents(out) == {"report.html": b"<p>A discharge letter"}


def test_a_name_too_long_for_its_outputs_fails_alone(control, archive, out):
    long = write_bursts(archive / f"{'n' * 250}.edf", 2)
    write_bursts(archive / "x.edf", 2)
    assert run_score(control, out, archive) == 1
    assert "too long" in summary(out)[long.name]["reason"]
    assert summary(out)["x.edf"]["status"] == "ok"
