"""Every kind of labels as the reference of `eegjax evaluate`."""

import json
import shutil

import pytest

from eegjax import evaluate, inspect
from eegjax.corpora.registry import builder_class
from eegjax.evaluation.folders import pair_folders
from eegjax.recordings.fingerprints import signal_fingerprint
from eegjax.recordings.folders.users_folder import read_labels
from eegjax.recordings.formats import open_recording
from eegjax.recordings.labels.events_tsv import events_name, format_events
from tests.edf_files import write_edf
from tests.miniatures import MINIATURES
from tests.scoring.archives import bursts, run_score

TABLE = "file,start,end\nanna/a.edf,10,30\nben/c.edf,60,80\n"


@pytest.mark.parametrize("name", ["bonn", "chbmit", "folder", "seizeit1", "siena", "tusz", "upenn"])
def test_evaluate_adapt_and_inspect_see_what_the_builder_does(name, tmp_path, capsys):
    source, out = MINIATURES[name](tmp_path / "corpus", 10), tmp_path / "out"
    entries = builder_class(name).list_recordings(source).entries
    for entry in entries:
        path = (out / entry.path.relative_to(source)).with_name(events_name(entry.path))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(format_events([], open_recording(entry.path).duration_s, None))
    comparisons, _ = pair_folders(source, out)
    assert sorted(each[1] for each in comparisons) == sorted(each.seizures for each in entries)
    assert len({each[0] for each in comparisons}) == len({each.patient for each in entries})
    known = {each.path: each.seizures for each in read_labels(source).recordings}
    assert all(known[entry.path] == entry.seizures for entry in entries)
    if name != "folder":  # a file that is named by itself has only the labels beside it
        inspect.main([str(next(entry.path for entry in entries if entry.seizures))])
        assert "1 seizure in" in capsys.readouterr().out


@pytest.fixture(scope="module")
def scored(tmp_path_factory, control):
    """Anna's seizure is found, and Ben's is missed. Her second file has a false alarm."""
    root = tmp_path_factory.mktemp("scored")
    events = {"anna/a.edf": [(14, 30, 900)], "anna/b.edf": [(50, 70, 400)], "ben/c.edf": []}
    for seed, (name, own) in enumerate(events.items()):
        write_edf(root / "ward" / name, bursts(100, *own, seed=seed))
    run_score(control, root / "out", root / "ward")
    return root


@pytest.fixture
def root(scored, tmp_path):
    return shutil.copytree(scored, tmp_path / "copy")


def judged(reference, out, status=0):
    assert evaluate.main([f"--reference={reference}", f"--hypothesis={out}"]) == status
    results = json.loads((out / "evaluation.json").read_text())
    counts = results["pooled"]["event_results"]
    keys = ("true_positives", "reference", "false_positives", "duration_s")
    return tuple(counts[key] for key in keys), "\n".join(results["warnings"])


@pytest.mark.parametrize(
    ("table", "reference"),
    [("ward/s.csv", "ward"), ("s.csv", "s.csv"), ("labels/s.csv", "labels")],
)
def test_a_table_with_or_without_its_recordings(root, table, reference):
    (root / table).parent.mkdir(exist_ok=True)
    (root / table).write_text(TABLE)
    assert judged(root / reference, root / "out")[0] == (1, 2, 1, 300)


def test_outputs_within_the_reference_are_no_labels(root):
    (root / "ward/s.csv").write_text(TABLE)
    out = shutil.move(root / "out", root / "ward/out")
    assert judged(root / "ward", out)[0] == (1, 2, 1, 300)


def test_one_patient_of_the_reference_may_be_scored(root, control):
    (root / "ward/s.csv").write_text(TABLE)
    run_score(control, root / "anna", root / "ward/anna")
    assert judged(root / "ward", root / "anna")[0] == (1, 1, 1, 200)


def test_kinds_may_be_mixed_and_refused_labels_are_named(root):
    write_edf(root / "ward/anna/a.edf", bursts(100), annotations=[(10, 20, "seizure")])
    (root / "ward/anna/b_events.tsv").write_text(format_events([], 100, None))
    (root / "ward/ben/c.csv").write_text("start,end,seizure\n60,80,maybe\n")
    counts, warnings = judged(root / "ward", root / "out", status=1)
    assert counts == (1, 1, 1, 200)
    assert "ben/c.edf is left out" in warnings and "'maybe'" in warnings


@pytest.mark.parametrize("reference", ["out", "out/labels.tsv", "ward"])
def test_of_a_review_only_what_was_read_in_full_counts(root, reference):
    rows = [
        ("anna/a.edf", "anna/a.edf", "10\t20\tsz"),
        ("anna/a.edf", "anna/a.edf", "0\t100\tread in full"),
        ("anna/b.edf", "anna/b.edf", "50\t20\tbckg"),
        ("ben/c.edf", "anna/other.edf", "0\t100\tread in full"),
    ]
    write_edf(root / "other/anna/other.edf", bursts(100, seed=9))
    lines = ["file\tonset\tduration\teventType\teegjaxReview\tfingerprint"]
    for name, eeg, cells in rows:
        recording = open_recording(next(root.glob(f"*/{eeg}")))
        lines.append(f"{name}\t{cells}\t3\t{signal_fingerprint(recording)}")
    (root / reference.split("/")[0] / "labels.tsv").write_text("\n".join(lines))
    counts, warnings = judged(root / reference, root / "out")
    assert counts == (1, 1, 0, 100)
    assert "anna/b.edf: was not read in full" in warnings and "set aside" in warnings


def test_the_table_of_thresholds(root, capsys):
    (root / "ward/s.csv").write_text(TABLE)
    judged(root / "ward", root / "out")
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    # A resample may hold either patient twice. Poisson's tables give 0.0253 to 5.572 for a count
    # of 1, and up to 3.689 for none; the files last a 288th of a day.
    assert "60 * 1/2 0.50 [0.00, 1.00] 288.0 [0.0, 1604.6] 4" in rows
    assert any(row.endswith("1/2 0.50 [0.00, 1.00] 0.0 [0.0, 1062.4] 4") for row in rows)
    assert any(row.startswith("AUC by second: 0.") for row in rows)
