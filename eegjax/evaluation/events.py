"""SzCORE's sample and event scores, from seizures held as spans of seconds."""

import collections
import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from eegjax.scoring.events import runs

Spans = Sequence[tuple[float, float]]
# (subject, true seizures, detected seizures, the recording's duration in seconds)
Comparison = tuple[str, Spans, Spans, float]

SCORERS = {"sample_results": SampleScoring, "event_results": EventScoring}
METRICS = ("sensitivity", "precision", "f1", "fpRate")  # spelt as szcore-evaluation spells them
SECONDS_PER_DAY = 86_400


@dataclasses.dataclass
class _Tally:
    """Counts added over recordings: of seconds in sample scoring, of events in event scoring."""

    reference: int = 0
    true_positives: int = 0
    false_positives: int = 0
    duration_s: int = 0

    def add(self, scoring: SampleScoring | EventScoring, duration_s: int) -> None:
        self.reference += int(scoring.refTrue)
        self.true_positives += int(scoring.tp)
        self.false_positives += int(scoring.fp)
        self.duration_s += duration_s

    def results(self) -> dict[str, float]:
        detections = self.true_positives + self.false_positives
        fractions = {
            "sensitivity": (self.true_positives, self.reference),
            "precision": (self.true_positives, detections),
            "f1": (2 * self.true_positives, detections + self.reference),
            "fpRate": (self.false_positives * SECONDS_PER_DAY, self.duration_s),
        }
        ratios = {
            metric: numerator / denominator if denominator else math.nan
            for metric, (numerator, denominator) in fractions.items()
        }
        return ratios | dataclasses.asdict(self)


def score_events(comparisons: Iterable[Comparison]) -> dict[str, Any]:
    """Score detections against true seizures, with one comparison for each recording.

    Returns:
        `sample_results` and `event_results`: each of METRICS as a mean over subjects, with its
        `_std`. `pooled` and `subjects[name]` hold the same two keys, with METRICS and the counts
        behind them. Undefined values are NaN.
    """

    def new_tallies() -> dict[str, _Tally]:
        return {kind: _Tally() for kind in SCORERS}

    pooled = new_tallies()
    by_subject: dict[str, dict[str, _Tally]] = collections.defaultdict(new_tallies)
    for subject, reference, hypothesis, duration_s in comparisons:
        own, seconds = by_subject[subject], int(duration_s)
        if seconds < 1:
            continue  # nothing is left on the one-second grid, and timescoring would fail
        truth, detected = (
            Annotation(second_mask(each, seconds), 1) for each in (reference, hypothesis)
        )
        for kind, scorer in SCORERS.items():
            scoring = scorer(truth, detected)
            own[kind].add(scoring, seconds)
            pooled[kind].add(scoring, seconds)

    subjects = {
        subject: {kind: tally.results() for kind, tally in by_subject[subject].items()}
        for subject in sorted(by_subject)
    }
    return {
        **{kind: _over_subjects([own[kind] for own in subjects.values()]) for kind in SCORERS},
        "pooled": {kind: tally.results() for kind, tally in pooled.items()},
        "subjects": subjects,
    }


def detection_delays_s(comparison: Comparison) -> list[float]:
    """Returns, for each seizure that is found, the time from its onset to the first detection.

    Seizures are merged and found by SzCORE's rules, so a delay is -30 s at the least.
    """
    _, reference, hypothesis, duration_s = comparison
    rules, seconds = EventScoring.Parameters(), int(duration_s)
    seizures: list[list[int]] = []
    for start, stop in runs(second_mask(reference, seconds)):
        if seizures and start - seizures[-1][1] < rules.minDurationBetweenEvents:
            seizures[-1][1] = stop
        else:
            seizures.append([start, stop])
    detected, delays_s = second_mask(hypothesis, seconds), []
    for start, stop in seizures:
        first = max(start - int(rules.toleranceStart), 0)
        if (window := detected[first : stop + int(rules.toleranceEnd)]).any():
            delays_s.append(float(first + window.argmax() - start))
    return delays_s


def second_mask(spans: Spans, seconds: int) -> np.ndarray:
    """Returns (second,), true within the spans. Both ends round down, as in szcore-evaluation."""
    mask = np.zeros(seconds, bool)
    for start_s, stop_s in spans:
        mask[int(max(start_s, 0)) : int(max(stop_s, 0))] = True
    return mask


def _over_subjects(results: list[dict[str, float]]) -> dict[str, float]:
    summary = {}
    for metric in METRICS:
        defined = [result[metric] for result in results if not math.isnan(result[metric])]
        summary[metric] = float(np.mean(defined)) if defined else math.nan
        summary[f"{metric}_std"] = float(np.std(defined)) if defined else math.nan
    return summary
