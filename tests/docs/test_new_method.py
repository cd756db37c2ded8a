"""docs/start/new_method.md: its file and its line make a method that trains, saves and scores."""

import ast
import json
import sys
from pathlib import Path

import eegjax.methods
from eegjax.methods.registry import METHODS
from eegjax.recordings.labels.events_tsv import read_events
from tests import runs
from tests.docs.reader import Reader, blocks


def test_the_worked_example_learns_and_finds_a_seizure(tmp_path, monkeypatch, capfd):
    reader = Reader("start/new_method.md", tmp_path, monkeypatch, capfd)
    source, line = (content for language, content in blocks(reader.text) if language == "python")
    assert len(source.splitlines()) < 60
    # A second folder of the package, so that the checkout stays as it is.
    Path("methods").mkdir()
    Path("methods/bottleneck.py").write_text(source)
    monkeypatch.setattr(eegjax.methods, "__path__", [*eegjax.methods.__path__, "methods"])
    monkeypatch.setitem(METHODS, *ast.literal_eval(f"{{{line}}}").popitem())
    smaller = [f"--config.{key}={value}" for key, value in runs.SMALL_CORPUS.items()]
    eegjax_itself = reader.programs["eegjax"]
    reader.programs["eegjax"] = lambda *words: eegjax_itself(*words, *smaller * ("train" in words))
    try:
        reader.follow()
    finally:
        sys.modules.pop("eegjax.methods.bottleneck", None)

    workdir = Path("runs/bottleneck")
    assert json.loads((workdir / "config.json").read_text())["model"]["code"] == 3
    metrics = runs.read_metrics(workdir)
    assert metrics["test"]["auc"] > max(metrics["controls"]["untrained"]["auc"], 0.7)
    found = read_events(Path("runs/bottleneck_scores/anna/night1_1_events.tsv")).seizures
    assert any(120 < start_s < stop_s < 185 for start_s, stop_s in found)  # it is 124-177 s
