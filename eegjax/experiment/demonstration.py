"""The whole product once through, on simulated EEG."""

from pathlib import Path

import numpy as np
from etils import epath

from eegjax import console, files
from eegjax.config.loading import load_config
from eegjax.evaluation.folders import evaluate_folders
from eegjax.experiment.train.run import SIMULATED, run_experiment
from eegjax.recordings.labels.events_tsv import read_events
from eegjax.recordings.recording import time_within
from eegjax.report.archive_run import score_archive
from eegjax.report.figures.detections import Detections, detections_table, draw_detections
from eegjax.scoring.archive.outputs import EVENTS_SUFFIX, REPORT, SCORES_SUFFIX
from eegjax.scoring.archive.runner import Archive
from eegjax.simulator import write_corpus

UNSEEN_PATIENTS = 4
UNSEEN_SEED = 2  # the built-in detectors learnt from seed 0


def demonstrate(workdir: Path) -> None:
    console.say("1. Training a small detector without labels, on simulated patients")
    with console.muted_warnings():
        run_experiment(load_config("demo"), epath.Path(workdir))
    unseen, out = workdir / "unseen", workdir / "scores"
    write_corpus(
        unseen,
        seed=UNSEEN_SEED,
        patients=UNSEEN_PATIENTS,
        recordings=1,
        duration_s=600,
        seizures=2,
        flat_stretches=False,
    )

    console.say(f"\n2. Scoring {UNSEEN_PATIENTS} new patients with that detector")
    with console.muted_warnings():
        own = _detections(unseen, workdir / "scores_of_trained", str(workdir))
    console.say(_tally(own, unseen, workdir / "scores_of_trained"))

    console.say("\n3. Scoring them with the built-in detector, as `eegjax score` does")
    recordings, figure = _detections(unseen, out, None), workdir / "detections.png"
    files.write_bytes(figure, draw_detections(recordings, SIMULATED))
    console.say(detections_table(recordings))
    console.say(f"{_tally(recordings, unseen, out)}\n{SIMULATED}.\nFigure: {figure}")
    console.say(f"For your own recordings: eegjax score FOLDER --out=DIR\nReport: {out / REPORT}")


def _detections(unseen: Path, out: Path, checkpoint: str | None) -> list[Detections]:
    recordings = []
    for row in score_archive(Archive([unseen], out, checkpoint)):
        with np.load(out / (row.output + SCORES_SUFFIX)) as saved:
            true, found = (read_events(f / (row.output + EVENTS_SUFFIX)) for f in (unseen, out))
            name, threshold = Path(row.output).parts[0], float(saved["threshold"])
            recordings.append(
                Detections(name, saved["score"], threshold, true.seizures, found.seizures)
            )
    return recordings


def _tally(recordings: list[Detections], unseen: Path, out: Path) -> str:
    counts = evaluate_folders(unseen, out)["pooled"]["event_results"]
    # Counted plainly: SzCORE would merge false alarms, and forgive those near a seizure.
    found_count = sum(len(each.found) for each in recordings)
    stray = sum(
        not time_within(each.true, *np.reshape(span, (2, 1))).any()
        for each in recordings
        for span in each.found
    )
    return (
        f"Detected {counts['true_positives']} of {counts['reference']} true seizures, and {stray} "
        f"of {found_count} detections touch none, in {counts['duration_s'] // 60} minutes."
    )
