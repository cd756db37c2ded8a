"""Train `builtin:label_free` and measure it: `python -m benchmarks.label_free DATA OUT`.

DATA and the folds are those of `benchmarks.dual_view`. `OUT/all` gets the weights that ship, and
`OUT/alarms.json` the curve that ships beside them, which is of the same seed.
"""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from etils import epath

from benchmarks import adaptive, dual_view, left_out, masked_variants, position_control
from benchmarks.dual_view import HEADLINE, PROBABILITIES, RATES_PER_DAY
from benchmarks.left_out import FOLDS
from benchmarks.masked_variants import SEEDS, MaskedSpectra, UntrainedTransformer
from eegjax import files, runtime
from eegjax.experiment.train.run import run_experiment
from eegjax.scoring.detector import Detector

RECIPE = "label_free"
KINDS = {"whole": MaskedSpectra, "untrained_transformer": UntrainedTransformer}
THRESHOLDS = np.union1d(np.geomspace(1e-4, 0.015, 20), PROBABILITIES[::2])


def folds_of(data: Path, out: Path, kind: str, seed: int) -> list[tuple[Detector, Detector]]:
    return [
        masked_variants.trained_and_untrained(
            left_out.recipe(data, out, fold, {"seed": seed}, RECIPE),
            out / f"{kind}_seed_{seed}_without_{fold}",
            KINDS[kind],
        )
        for fold in range(FOLDS)
    ]


def assess(
    data: Path, folds: Sequence[Detector], alarms_file: Path | None = None
) -> dict[str, float]:
    """Shares of seizures found. The threshold that ships is judged on alarms alone."""
    trials, shipped = left_out.trials(data), folds[0].method.config.events.threshold
    scored = dual_view.measure(trials, lambda trial: folds[trial.fold])
    thresholds = np.union1d(THRESHOLDS, shipped)
    curves = dual_view.curves_of(scored, thresholds)
    clean = left_out.without_development(trials, scored)
    curves["folds_that_informed_no_choice"] = dual_view.curves_of(clean, thresholds)[HEADLINE]
    points = {
        f"{name}_at_{rate}": curve.at_rate(rate)
        for name, curve in curves.items()
        for rate in RATES_PER_DAY
    } | {"as_shipped": curves[HEADLINE].at_threshold(shipped)}
    if alarms_file:
        unseen = "each by weights trained without that kind or person"
        files.write_json(alarms_file, dual_view.alarms_file(curves[HEADLINE], unseen))
    low, high = curves[HEADLINE].interval(RATES_PER_DAY[-1])
    return {name: point.found / point.of for name, point in points.items()} | {
        "interval_low": low,
        "interval_high": high,
        "alarms_a_day_as_shipped": points["as_shipped"].alarms_per_day,
        "threshold_at_1": points[f"{HEADLINE}_at_1"].threshold,
        "auc_within_patients": adaptive.chbmit_aucs(data, list(folds))["mean_auc"],
    }


def position(data: Path, folds: Sequence[Detector]) -> dict[str, float]:
    excerpt = left_out.excerpt_files(data)
    own = [[f for f in excerpt if left_out.fold_of_patient(f[0].case) == n] for n in range(FOLDS)]
    return {
        f"auc_with_seizures_{name}": np.mean(
            [
                position_control.by_second(detector, arrange(theirs))["auc_of_detector"]
                for detector, theirs in zip(folds, own, strict=True)
            ]
        )
        for name, arrange in (("first", list), ("last", position_control.seizures_last))
    }


def figures_of_seed(data: Path, out: Path, seed: int) -> dict[str, dict[str, float]]:
    trained, untrained = zip(*folds_of(data, out, "whole", seed), strict=True)
    alone = masked_variants.by_surprise_alone
    curve = out / "alarms.json" if seed == SEEDS[0] else None
    return {
        "label_free": assess(data, trained, curve) | position(data, trained),
        "untrained": assess(data, untrained),
        "surprise_alone": assess(data, list(map(alone, trained))),
        "untrained_surprise_alone": assess(data, list(map(alone, untrained))),
    }


def main(data: Path, out: Path) -> None:
    runtime.keep_freed_memory()
    runtime.cache_compilations()
    config = left_out.recipe(data, out, None, {}, RECIPE)
    run_experiment(config, epath.Path(out / "all"), controls=False)
    seeds = [figures_of_seed(data, out, seed) for seed in SEEDS]
    results: dict[str, Any] = {
        name: masked_variants.over_seeds([each[name] for each in seeds]) for name in seeds[0]
    }
    over_untrained, _ = zip(*folds_of(data, out, "untrained_transformer", SEEDS[0]), strict=True)
    results["head_over_untrained_transformer"] = assess(data, over_untrained)
    files.write_json(out / "results.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
