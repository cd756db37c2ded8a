"""Seizures found, false alarms and delay at many thresholds, with intervals over patients."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from eegjax.evaluation.events import (
    METRICS,
    SECONDS_PER_DAY,
    Comparison,
    detection_delays_s,
    score_events,
    second_mask,
)
from eegjax.evaluation.pairs import Pair
from eegjax.scoring.results import RecordingScores

BY_RANK, BY_VALUE = 20, 12  # thresholds
RESAMPLES = 1000


def trace_curve(pairs: Sequence[Pair]) -> list[dict[str, Any]]:
    """Returns what `measure` does for each of about 30 thresholds, in rising order."""
    points = []
    for threshold in _thresholds([pair.scores for pair in pairs if pair.scores]):
        comparisons = [pair.comparison(threshold) for pair in pairs]
        points.append({"threshold": threshold, **measure(comparisons, score_events(comparisons))})
    # Lower still, false alarms merge with each other and with seizures, and so seem to fall.
    counts = [point["pooled"]["false_positives"] for point in points]
    return points[counts.index(max(counts)) if counts else 0 :]


def measure(comparisons: Sequence[Comparison], results: dict[str, Any]) -> dict[str, Any]:
    """Returns the event metrics of one set of detections, with the delay and 95% intervals.

    Args:
        results: What `score_events` gives for these comparisons.

    Returns:
        METRICS as means over subjects, `pooled`, `median_delay_s`, and in `ci95` an interval
        for the pooled `sensitivity` and `fpRate` and for `median_delay_s`.
    """
    delays_s: dict[str, list[float]] = {subject: [] for subject in results["subjects"]}
    for comparison in comparisons:
        delays_s[comparison[0]] += detection_delays_s(comparison)
    keys = ("true_positives", "reference", "false_positives", "duration_s")
    tallies = [own["event_results"] for own in results["subjects"].values()]
    found, seizures, alarms, seconds = (np.array([each[key] for each in tallies]) for key in keys)
    delays = [np.array(own) for own in delays_s.values() if own]
    return {
        **{metric: results["event_results"][metric] for metric in METRICS},
        "pooled": results["pooled"]["event_results"],
        "median_delay_s": float(np.median(np.concatenate(delays))) if delays else math.nan,
        "ci95": {
            "sensitivity": _share_interval(found, seizures),
            "fpRate": _rate_interval(alarms, seconds / SECONDS_PER_DAY),
            "median_delay_s": _interval(
                len(delays), lambda drawn: np.median(np.concatenate([delays[i] for i in drawn]))
            ),
        },
    }


def second_auc(pairs: Sequence[Pair]) -> dict[str, Any]:
    """Returns the area under the ROC curve of the scored seconds.

    Returns:
        `pooled` over all seconds, that of each of `subjects`, and their `mean` with its `ci95`.
        An area is NaN where the seconds are all of one class.
    """
    seconds: dict[str, list[np.ndarray]] = {}  # (2, second): the truth and the score
    for pair in pairs:
        if pair.scores is not None:
            score = pair.scores.scores["score"][: int(pair.duration_s)]
            both = np.stack([second_mask(pair.true, len(score)), score])
            seconds.setdefault(pair.subject, []).append(both[:, np.isfinite(score)])
    subjects = {subject: _auc(seconds[subject]) for subject in sorted(seconds)}
    defined = np.array([area for area in subjects.values() if not math.isnan(area)])
    return {
        "pooled": _auc([each for own in seconds.values() for each in own]),
        "mean": float(defined.mean()) if len(defined) else math.nan,
        "ci95": _ratio_interval(defined, np.ones(len(defined))),
        "subjects": subjects,
    }


def _auc(parts: Sequence[np.ndarray]) -> float:
    """The area equals Mann and Whitney's U over the number of pairs."""
    truth, score = np.concatenate(parts, axis=1, dtype=float)
    ictal, others = score[truth == 1], score[truth == 0]
    if not (count := len(ictal) * len(others)):
        return math.nan
    return float(stats.mannwhitneyu(ictal, others, method="asymptotic").statistic) / count


def _share_interval(found: np.ndarray, seizures: np.ndarray) -> list[float] | None:
    """At least Clopper and Pearson's, since patients who all agree give a bootstrap no width."""
    if (drawn := _ratio_interval(found, seizures)) is None:
        return None
    low, high = stats.binomtest(int(found.sum()), int(seizures.sum())).proportion_ci()
    return [min(drawn[0], float(low)), max(drawn[1], float(high))]


def _rate_interval(alarms: np.ndarray, days: np.ndarray) -> list[float] | None:
    """At least the exact Poisson interval, for the same reason."""
    if (drawn := _ratio_interval(alarms, days)) is None:
        return None
    counts = np.nan_to_num(stats.gamma.ppf([0.025, 0.975], alarms.sum() + np.arange(2)))
    low, high = (counts / days.sum()).tolist()
    return [min(drawn[0], low), max(drawn[1], high)]


def _ratio_interval(numerators: np.ndarray, denominators: np.ndarray) -> list[float] | None:
    """For the ratio of two sums over patients, of those who add to the denominator."""
    above, below = numerators[denominators > 0], denominators[denominators > 0]
    return _interval(len(below), lambda drawn: above[drawn].sum() / below[drawn].sum())


def _interval(patients: int, statistic: Callable[[np.ndarray], float]) -> list[float] | None:
    """The middle 95% of a statistic over patients drawn with replacement. One alone gives none."""
    if patients < 2:
        return None
    draws = np.random.default_rng(0).integers(patients, size=(RESAMPLES, patients))
    return np.quantile([statistic(drawn) for drawn in draws], [0.025, 0.975]).tolist()


def _thresholds(saved: Sequence[RecordingScores]) -> list[float]:
    """The upper half of the scores, where ranks crowd towards the top, and those in use."""
    scores = np.concatenate([each.scores["score"] for each in saved])
    if not len(scores := scores[np.isfinite(scores)]):
        return []
    by_rank = np.quantile(scores, 1 - np.geomspace(0.5, 0.5 / len(scores), BY_RANK))
    by_value = np.linspace(by_rank[0], scores.max(), BY_VALUE)
    # Short enough to be typed as --threshold.
    short = {float(f"{value:.4g}") for value in (*by_rank, *by_value)}
    return sorted(short | {each.threshold for each in saved if np.isfinite(each.threshold)})


def telling_points(curve: Sequence[dict[str, Any]], most: int = 10) -> list[dict[str, Any]]:
    """Returns a few points along the curve that differ in seizures found or in false alarms."""
    outcomes = {
        (point["pooled"]["true_positives"], point["pooled"]["false_positives"]): point
        for point in reversed(curve)  # so that the lowest threshold of each outcome stays
    }
    points = sorted(outcomes.values(), key=lambda point: point["threshold"])
    # Past the first threshold with no false alarm, higher ones only lose seizures.
    quiet = [n for n, point in enumerate(points) if not point["pooled"]["false_positives"]]
    points = points[: quiet[0] + 3] if quiet else points
    if len(points) <= most:
        return points
    # Evenly along the logarithm of the rate, since the choice is made among the low ones.
    places = np.log1p([point["pooled"]["fpRate"] for point in points])
    targets = np.linspace(places.max(), places.min(), most)
    return [points[index] for index in np.unique(abs(places - targets[:, None]).argmin(axis=1))]
