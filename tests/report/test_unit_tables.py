"""patients.csv and detections.csv follow the review, and cost the user no file."""

import csv
import shutil

import numpy as np
import pytest

from eegjax import review
from eegjax.recordings.recording import Span
from eegjax.report.patients import ACCEPTED, Patient, Seizure, Stay
from tests.edf_files import write_edf
from tests.scoring.archives import bursts, run_score, write_bursts

HEADER = "file\tonset\tduration\teventType\teegjaxReview\treviewer\n"


def table(path, *columns):
    with path.open(newline="") as file:
        return [tuple(row[name] for name in columns) for row in csv.DictReader(file)]


def write_review(out, *rows):
    (out / "labels.tsv").write_text(
        HEADER + "".join("\t".join(map(str, (*row[:4], 3, *row[4:]))) + "\n" for row in rows)
    )


def export(out):
    assert review.main([str(out), "--export"]) == 0


@pytest.fixture
def scored(control, archive, out):
    write_bursts(archive / "anna/x.edf", 108, (20, 30, 900), (50, 60, 300), (80, 90, 300))
    shutil.copy(archive / "anna/x.edf", archive / "anna/y.edf")
    (archive / "ben").mkdir()
    write_edf(archive / "ben/x.edf", bursts(36), record_starts_s=[*range(18), *range(36, 54)])
    (archive / "cara").mkdir()
    (archive / "cara/bad.edf").touch()
    run_score(control, out, archive)
    return out


@pytest.mark.parametrize("is_rescored", [False, True])
def test_the_tables_follow_the_review(scored, control, archive, is_rescored):
    patients = scored / "patients.csv"
    assert table(patients, "patient", "hours_scored", "hours_not_scored", "failed_files") == [
        ("anna", "0.03", "0.0", "0"),
        ("ben", "0.01", "0.005", "0"),
        ("cara", "0.0", "0.0", "1"),
    ]
    counts = ("accepted", "undecided", "disputed", "rejected")
    assert table(patients, *counts) == [("0", "3", "0", "0"), ("0",) * 4, ("",) * 4]
    assert not (scored / "agreement.csv").exists()
    marks = [(2, 3, "sz", "A"), (18, 14, "sz", "A"), (20, 10, "sz", "B"), (50, 10, "bckg", "A")]
    marks += [(80, 10, "sz", "A"), (80, 10, "bckg", "=B")]
    write_review(scored, *(("anna/x.edf", *mark) for mark in marks))
    run_score(control, scored, archive) if is_rescored else export(scored)

    assert table(patients, *counts)[0] == ("2", "1", "1", "1")
    figures = ("seizures_per_day", "total_duration_s", "longest_duration_s")
    assert table(patients, *figures)[0] == ("1600.0", "17.0", "14.0")
    assert table(patients, "total_duration_s_with_undecided")[0] == ("27.0",)
    decided = [("accepted", "18.0", "14.0"), ("rejected", "", ""), ("disputed", "", "")]
    columns = ("decision", "reviewed_onset", "reviewed_duration")
    assert table(scored / "detections.csv", *columns) == decided
    assert table(scored / "disputed.csv", "onset", "seizure_for", "no_seizure_for") == [
        ("80.0", "A", "'=B")
    ]
    rows = table(scored / "agreement.csv", "second_reviewer", "by", "both", "first_only", "kappa")
    assert rows[4:] == [("B", "event", "1", "0", ""), ("B", "second", "10", "4", "0.0")]
    assert not list(scored.glob("*edited*"))


def test_the_highest_burden_is_that_of_a_sliding_hour():
    random = np.random.default_rng(0)
    for _ in range(20):
        edges = np.sort(random.choice(30_000, 16, replace=False)).reshape(-1, 2)
        edges[:, 1] = edges[:, 0] + np.diff(edges)[:, 0] // 3
        is_seizure = np.zeros(30_000)
        for start, stop in edges:
            is_seizure[start:stop] = 1
        seizures = [Seizure(Span(*each), ACCEPTED, None) for each in edges]
        patient = Patient("", [], [Stay([], [Span(0, 30_000)], seizures, 0)], 0)
        assert patient.burden(ACCEPTED)[3] == np.convolve(is_seizure, np.ones(3600)).max()


@pytest.mark.parametrize("is_rescored", [False, True])
@pytest.mark.parametrize("name", ["patients.csv", "detections.csv", "anna/x_annotations.edf"])
def test_an_edited_file_is_kept(scored, control, archive, capsys, name, is_rescored):
    export(scored)
    path = scored / name
    path.write_bytes(edited := path.read_bytes().replace(b"20", b"21").replace(b"anna", b"Anna"))
    for threshold in (70, 80):
        if is_rescored:
            run_score(control, scored, archive, f"--threshold={threshold}")
        export(scored)
    assert [each.read_bytes() for each in scored.rglob("*_edited_*")] == [edited]
    assert f"kept as {path.stem}_edited_1" in capsys.readouterr().err


def test_a_users_own_table_of_patients_stays(control, archive, out, capsys):
    write_bursts(archive / "x.edf", 20)
    out.mkdir()
    (out / "patients.csv").write_text("patient,age\n")
    for threshold in (70, 80):
        assert run_score(control, out, archive, f"--threshold={threshold}") == 0
    assert (out / "patients.csv").read_text() == "patient,age\n"
    assert "is your own" in capsys.readouterr().err
