"""Train `builtin:adaptive` and test its recipe: `python -m benchmarks.adaptive DATA OUT`.

DATA holds chbmit, chbmit_onsets, healthy, bonn and upenn_mayo (docs/methods/dual_view.md). Each
patient is scored by weights trained without their fold. `OUT/all` gets the weights that ship.
"""

import dataclasses
import functools
import json
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from etils import epath
from sklearn.metrics import roc_auc_score

from eegjax import files
from eegjax.config.loading import load_config
from eegjax.datasets.splits.protocols import PROTOCOLS
from eegjax.evaluation.windows import per_patient
from eegjax.experiment.train.data import prepare_dataset
from eegjax.experiment.train.run import run_experiment
from eegjax.experiment.train.scored_part import ScoredPart, baselines_of
from eegjax.methods.controls import BandPower
from eegjax.preprocessing.derivation import own_channels
from eegjax.recordings.formats import find_recordings, open_recording
from eegjax.recordings.labels.events_tsv import events_name, read_events
from eegjax.recordings.recording import Span
from eegjax.scoring.detector import Detector, Network
from eegjax.scoring.recording_scores import score_recordings, with_baseline
from eegjax.scoring.results import RecordingScores
from eegjax.simulator import write_corpus

FOLDS = 3
CHBMIT_PATIENTS = (1, 2, 4, 6, 7, 8, 10, 11, 12, 13, 16, 18, 19, 23)  # case 21 is patient 1
EARLY_S = 30
UNSEEN_SIMULATION_SEED = 1


def fold_of(name: str) -> int:
    """Of chb08, sub-08_ses-01_..., Subject03_2.edf or S001R01.edf."""
    number = int(re.findall(r"\d+", name)[0])
    if name.startswith(("chb", "sub-")):
        return CHBMIT_PATIENTS.index(1 if number == 21 else number) % FOLDS
    return number % FOLDS


def train(data: Path, out: Path, without_fold: int | None) -> Detector:
    """On folders of links to the other folds' files, with a folder for each healthy subject."""
    for corpus in ("chbmit", "chbmit_onsets", "healthy"):
        for path in (data / corpus).rglob("*.*"):
            place = path.relative_to(data / corpus)
            if corpus == "healthy":
                place = Path(re.findall(r"\D+\d+", path.name)[0], path.name)
            link = out / corpus / place
            if fold_of(path.name) != without_fold and not link.exists():
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(path.absolute())
    also = (f"bids={out / 'chbmit_onsets'}", f"folder={out / 'healthy'}", "simulated")
    config = load_config("adaptive", {"data.source": out / "chbmit", "data.also": also})
    if not (out / "run/metrics.json").exists():
        run_experiment(config, epath.Path(out / "run"), controls=False)
    return Detector.load(out / "run")


def scored(detector: Detector, paths: Iterable[Path]) -> list[RecordingScores]:
    results = []
    for result in score_recordings(detector, openers(paths)):
        if isinstance(result, Exception):
            raise result
        results.append(result)
    return results


def openers(paths: Iterable[Path]) -> list:
    return [functools.partial(open_recording, path) for path in paths]


def band_power(like: Detector, baseline: Sequence[Path], first_s: float = np.inf) -> Detector:
    """The control at its CHB-MIT threshold, on this montage and the start of this baseline."""
    recordings = [open_recording(path) for path in baseline]
    channels = own_channels(recordings[0])
    method = BandPower(like.method.config, channels)
    preprocessing = dataclasses.replace(like.preprocessing, channels=channels)
    control = dataclasses.replace(like, method=method, preprocessing=preprocessing)
    control = dataclasses.replace(control, network=Network(method))
    starts = [
        functools.partial(dataclasses.replace, r, segments=(Span(0, min(first_s, r.duration_s)),))
        for r in recordings
    ]
    return with_baseline(control, starts)


def chbmit_aucs(data: Path, detectors: list[Detector]) -> dict[str, Any]:
    method = detectors[0].method.config.method
    config = load_config(f"chbmit:{method}", {"data.source": data / "chbmit"})
    dataset = prepare_dataset(config)
    split = PROTOCOLS[config.split.protocol](dataset, config)
    columns = []
    for fold, detector in enumerate(detectors):
        earlier, later = (
            [each for each in part if fold_of(dataset.recordings[each.recording].case) == fold]
            for part in (split.train + split.validation, split.test)
        )
        part = ScoredPart.score(detector, dataset, later, baselines_of(detector, dataset, earlier))
        columns.append((part.windows.labels, part.window_means(), part.windows.cases))
    return per_patient(*map(np.concatenate, zip(*columns, strict=True)))


def onset_figures(paths: list[Path], results: list[RecordingScores]) -> dict[str, float]:
    """A seizure is found by an event that overlaps it and starts at most EARLY_S before it."""
    delays, early = [], 0
    for path, result in zip(paths, results, strict=True):
        ((onset_s, stop_s),) = read_events(path.with_name(events_name(path))).seizures
        offsets = [(e.onset_s - onset_s, e.onset_s + e.duration_s - onset_s) for e in result.events]
        early += sum(start < -EARLY_S for start, _ in offsets)
        delays += [a for a, b in offsets if -EARLY_S <= a < stop_s - onset_s and b > 0][:1]
    return {"found": len(delays), "of": len(paths), "early": early, "delay_s": np.median(delays)}


def alarms(results: list[RecordingScores]) -> dict[str, float]:
    hours = sum(each.duration_s for each in results) / 3600
    return {"alarms": sum(len(each.events) for each in results), "hours": hours}


def clip_auc(detector: Detector, normal: list[Path], ictal: list[Path]) -> float:
    scores = [np.nanmean(each.scores["score"]) for each in scored(detector, normal + ictal)]
    return roc_auc_score([0] * len(normal) + [1] * len(ictal), scores)


def main(data: Path, out: Path) -> None:
    folds = [train(data, out / f"without_{fold}", fold) for fold in range(FOLDS)]
    shipped = train(data, out / "all", None)
    config = load_config("chbmit:band_power", {"data.source": data / "chbmit"})
    control_auc = run_experiment(config, epath.Path(out / "control"), False)["test"]
    control = Detector.load(out / "control")

    def by_fold(paths: list[Path]) -> list[RecordingScores]:
        return [scored(folds[fold_of(path.name)], [path])[0] for path in paths]

    def by_control(paths: list[Path], first_s: float = np.inf) -> list[RecordingScores]:
        return [scored(band_power(control, [path], first_s), [path])[0] for path in paths]

    onsets, healthy, bonn = (
        find_recordings(data / n) for n in ("chbmit_onsets", "healthy", "bonn")
    )
    day = find_recordings(out / "day") if (out / "day").exists() else []
    if len(day) != 24:
        settings = {"patients": 24, "recordings": 1, "duration_s": 3600, "artefact_rate": 2}
        day = write_corpus(out / "day", seed=UNSEEN_SIMULATION_SEED, seizures=0, **settings)
    rest, s_set = (
        [p for p in bonn if p.name.startswith("S") == wanted] for wanted in (False, True)
    )
    clips = find_recordings(data / "upenn_mayo/Dog_1")
    normal, ictal = ([p for p in clips if kind in p.name] for kind in ("_interictal", "_ictal"))
    baseline, normal = normal[: int(0.8 * len(normal))], normal[int(0.8 * len(normal)) :]
    results = {
        "chbmit": [chbmit_aucs(data, folds), control_auc["mean_patient_auc"]],
        "onsets": [
            onset_figures(onsets, x) for x in (by_fold(onsets), by_control(onsets, EARLY_S))
        ],
        "healthy": [alarms(by_fold(healthy)), alarms(by_control(healthy))],
        "simulated_day": [alarms(scored(shipped, day)), alarms(by_control(day))],
        "bonn": [clip_auc(each, rest, s_set) for each in (shipped, band_power(control, rest))],
        "dog_1": [
            clip_auc(each, normal, ictal)
            for each in (with_baseline(shipped, openers(baseline)), band_power(control, baseline))
        ],
    }
    named = {
        key: dict(zip(("adaptive", "band_power"), x, strict=True)) for key, x in results.items()
    }
    files.write_json(out / "results.json", named)
    print(json.dumps(files.to_json(named)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
