"""What a built-in detector is asked beside seizures and alarms: controls, and other sources."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import adaptive, left_out, position_control
from benchmarks.left_out import FOLD_OF_SOURCE, Trial, fold_of_patient
from eegjax.evaluation.alarm_rates import AlarmCurve
from eegjax.recordings.formats import find_recordings
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import with_baseline
from eegjax.simulator import noise

# Each takes times in seconds, and gives microvolts.
FAULTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "dead": np.zeros_like,
    "saturated": lambda time_s: np.clip(3e4 * np.sin(19 * time_s + 3 * np.sin(time_s)), -3e3, 3e3),
    "ecg": lambda time_s: 1500 * noise.bump(time_s % 0.45, 0.2, 0.012),
}


def run(data: Path, folds: Sequence[Detector], shipped: Detector) -> dict[str, Any]:
    files = left_out.excerpt_files(data)
    own = [[f for f in files if fold_of_patient(f[0].case) == n] for n in range(len(folds))]

    def by_second(arrange: Callable[[Any], Any]) -> list[dict[str, float]]:
        return [position_control.by_second(d, arrange(f)) for d, f in zip(folds, own, strict=True)]

    icu, bonn = (find_recordings(data / name) for name in ("icu", "bonn"))
    flagged = zip(icu, adaptive.scored(folds[FOLD_OF_SOURCE["icu"]], icu), strict=True)
    rest, s_set = ([p for p in bonn if p.name.startswith("S") == x] for x in (False, True))
    return {
        "auc_within_patients": adaptive.chbmit_aucs(data, list(folds)),
        "position": {
            "as_filed": by_second(list),
            "seizures_last": by_second(position_control.seizures_last),
        },
        "icu_clips_flagged": [path.stem for path, result in flagged if result.events],
        "bonn_auc": adaptive.clip_auc(folds[FOLD_OF_SOURCE["bonn"]], rest, s_set),
        "dog_1_auc": _dog_1(data, shipped),
        "one_bad_channel": _with_faults(data, folds),
    }


def _dog_1(data: Path, detector: Detector) -> dict[str, float]:
    """The last fifth of the interictal clips is suppressed, so they are also split another way."""
    clips = find_recordings(data / "upenn_mayo/Dog_1")
    normal, ictal = ([p for p in clips if kind in p.name] for kind in ("_interictal", "_ictal"))
    cut = int(0.8 * len(normal))
    splits = {"by_time": (normal[:cut], normal[cut:]), "alternating": (normal[::2], normal[1::2])}
    return {
        name: adaptive.clip_auc(with_baseline(detector, adaptive.openers(baseline)), tested, ictal)
        for name, (baseline, tested) in splits.items()
    }


def _with_faults(data: Path, folds: Sequence[Detector]) -> dict[str, Any]:
    """Seizures with an event, and alarms on the headsets, when the first trace fails halfway."""
    trials, threshold, results = left_out.trials(data), folds[0].threshold, {}
    for name, fault in FAULTS.items():
        seizures, headsets = (
            [_faulty(each, fault).scored(folds[each.fold]) for each in trials[kind]]
            for kind in ("after_background", "headset")
        )
        results[name] = {
            "found": AlarmCurve.of(seizures, headsets, np.array([threshold]))
            .at_threshold(threshold)
            .found,
            "alarms": sum(len(x.result.events) for x in headsets),
        }
    return results


def _faulty(trial: Trial, fault: Callable[[np.ndarray], np.ndarray]) -> Trial:
    recording = trial.recording

    def read(channels: Sequence[int], segment: int, start: int, stop: int) -> np.ndarray:
        samples = recording.read(channels, segment, start, stop).copy()
        if 0 in channels:
            time_s = np.arange(start, stop) / recording.channels[0].rate_hz
            is_late = time_s > recording.duration_s / 2
            samples[is_late, list(channels).index(0)] = fault(time_s[is_late])
        return samples

    return trial._replace(recording=dataclasses.replace(recording, read=read))
