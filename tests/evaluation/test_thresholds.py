from pathlib import Path

import numpy as np
import pytest
from ml_collections import ConfigDict
from scipy import stats

from eegjax.evaluation.events import detection_delays_s, score_events
from eegjax.evaluation.folders import figures_of
from eegjax.evaluation.pairs import Pair
from eegjax.scoring.results import RecordingScores


def test_a_delay_is_given_for_just_the_seizures_that_szcore_finds():
    rng = np.random.default_rng(0)
    for _ in range(40):
        true = [(start, start + 40) for start in (200, 290, 900, 1500) if rng.random() < 0.7]
        detected = [(start, start + 5) for start in rng.integers(100, 1700, 5)]
        comparison = ("a", true, detected, 2000)
        found = score_events([comparison])["pooled"]["event_results"]["true_positives"]
        assert len(detection_delays_s(comparison)) == found
    detected = [(50, 190), (907, 910), (920, 930)]
    assert detection_delays_s(("a", [(200, 240), (900, 940)], detected, 2000)) == [-30, 7]


def test_intervals_are_those_of_scipys_bootstrap_over_patients():
    rng = np.random.default_rng(0)
    seizures = rng.integers(1, 9, 30)
    found = rng.binomial(seizures, rng.random(30))
    spans = [(start, start + 20) for start in range(100, 2000, 200)]
    pairs = [
        Pair(str(index), spans[:total], spans[:own], 2000, Path())
        for index, (own, total) in enumerate(zip(found, seizures, strict=True))
    ]
    expected = stats.bootstrap(
        (found, seizures), lambda a, b: a.sum() / b.sum(), paired=True, method="percentile", rng=1
    )
    interval = figures_of(pairs)["as_given"]["ci95"]["sensitivity"]
    assert interval == pytest.approx(list(expected.confidence_interval), abs=0.02)
    assert figures_of(pairs[:1])["as_given"]["ci95"]["sensitivity"] is None
    all_found = [Pair(name, spans[:2], spans[:2], 2000, Path()) for name in "ab"]
    interval = figures_of(all_found)["as_given"]["ci95"]["sensitivity"]
    assert interval == pytest.approx([0.025 ** (1 / 4), 1])


def test_auc_is_the_share_of_pairs_of_scored_seconds_in_order():
    score = np.random.default_rng(0).random(100) + 0.3 * (np.arange(100) // 20 == 1)
    score[90:] = np.nan
    saved = RecordingScores(
        {"score": score}, (), 1, ConfigDict({"merge_s": 0, "min_duration_s": 1}), 100, None
    )
    auc = figures_of([Pair("a", [(20, 40)], [], 100, Path(), scores=saved)])["auc"]
    expected = np.mean(score[20:40, None] > np.r_[score[:20], score[40:90]])
    assert (auc["pooled"], auc["subjects"]["a"]) == pytest.approx((expected, expected))
