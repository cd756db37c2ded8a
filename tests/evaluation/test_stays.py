"""The stay's figures are those of the same EEG in one file, beside SzCORE's for each file."""

import json
import shutil

import pytest

from eegjax import evaluate
from tests.edf_files import write_edf
from tests.scoring.archives import bursts, run_score
from tests.scoring.test_stays import write_cut, write_part

# The second is missed, and the fourth is no seizure.
SIGNALS = bursts(900, (50, 90, 400), (500, 530, 400), (700, 740, 400))
SEIZURES = ((50, 90), (250, 290), (500, 530))


def figures(reference, out):
    assert evaluate.main([f"--reference={reference}", f"--hypothesis={out}"]) == 0
    return json.loads((out / "evaluation.json").read_text())


def counts(results):
    pooled = results["pooled"]["event_results"]
    return [pooled[key] for key in ("reference", "true_positives", "false_positives", "duration_s")]


def write_table(path, rows):
    path.write_text("file,start,end\n" + "".join(f"{x},{a},{b}\n" for x, a, b in rows))


@pytest.fixture(autouse=True)
def no_figure(monkeypatch):
    monkeypatch.setattr("eegjax.report.figures.curve.draw_curve", lambda _: b"")


def test_seizures_and_false_alarms_that_cross_files_count_once(control, tmp_path, capsys):
    (tmp_path / "one/anna").mkdir(parents=True)
    write_edf(tmp_path / "one/anna/x.edf", SIGNALS)
    write_table(tmp_path / "one/seizures.csv", [("x.edf", *span) for span in SEIZURES])
    write_cut(tmp_path / "cut/anna", SIGNALS, 0, 70, 270, 502, 720, 900)
    rows = [("0.edf", 50, 90), ("1.edf", 180, 220), ("2.edf", 230, 260)]
    write_table(tmp_path / "cut/seizures.csv", rows)
    for name in ("one", "cut"):
        assert run_score(control, tmp_path / f"{name}_out", tmp_path / name) == 0
    one = figures(tmp_path / "one", tmp_path / "one_out")
    assert "By stay" not in capsys.readouterr().out
    assert counts(one) == counts(one["stays"]) == [3, 2, 1, 900]

    for reference in ("cut", "cut/seizures.csv"):
        cut = figures(tmp_path / reference, tmp_path / "cut_out")
        assert "By stay" in capsys.readouterr().out
        assert counts(cut) == [6, 4, 2, 900]
        for key in ("pooled", "subjects", "as_given", "curve", "auc"):
            assert cut["stays"][key] == one[key]

    # As another detector would leave them: the files are then joined by the reference's clocks.
    shutil.copytree(tmp_path / "cut_out/anna", tmp_path / "bare/anna")
    assert counts(figures(tmp_path / "cut", tmp_path / "bare")["stays"]) == [3, 2, 1, 900]


@pytest.mark.parametrize(("pause_s", "seizures"), [(5, 1), (200, 1), (4000, 2)])
def test_a_pause_adds_no_hours(control, tmp_path, pause_s, seizures):
    write_part(tmp_path / "in/p/a.edf", SIGNALS, 0, 70)
    write_part(tmp_path / "in/p/b.edf", SIGNALS, 70, 200, 70 + pause_s)
    write_table(tmp_path / "in/seizures.csv", [("a.edf", 50, 70), ("b.edf", 0, 20)])
    assert run_score(control, tmp_path / "out", tmp_path / "in") == 0
    results = figures(tmp_path / "in", tmp_path / "out")
    assert counts(results["stays"]) == [seizures, seizures, 0, 200]
