"""Scoring a folder of detected events against labels of any kind."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eegjax.errors import InputError, require
from eegjax.evaluation.curve import measure, second_auc, trace_curve
from eegjax.evaluation.events import Comparison, score_events
from eegjax.evaluation.events_files import (
    bids_name,
    events_files,
    pair_events_files,
    reference_files,
)
from eegjax.evaluation.labelled import pair_labelled
from eegjax.evaluation.pairs import Pair, Pairing
from eegjax.evaluation.scored_recordings import list_scored
from eegjax.evaluation.stays import join_pairs
from eegjax.recordings.labels.review_table import has_version
from eegjax.scoring.archive.outputs import SUMMARY, scores_beside
from eegjax.scoring.results import RecordingScores

FORMAT_VERSION = 1
REVIEW = "labels.tsv"


def evaluate_folders(
    reference: Path,
    hypothesis: Path,
    siena_as_szcore: bool = False,
    with_curve: bool = False,
    patient_pattern: str | None = None,
) -> dict[str, Any]:
    """Returns the content of evaluation.json, which docs/reference/evaluation.md describes."""
    pairing = pair_recordings(reference, hypothesis, siena_as_szcore, patient_pattern)
    pairs = _with_scores(pairing) if with_curve else pairing.pairs
    scored = list_scored(hypothesis) if (hypothesis / SUMMARY).is_file() else []
    joined = join_pairs(pairs, {hypothesis / each.events_file: each for each in scored})
    by_file = figures_of(pairs)
    is_same = [each.subject for each in joined] == [each.subject for each in pairs]
    return {
        "format_version": FORMAT_VERSION,
        **by_file,
        "stays": {**(by_file if is_same else figures_of(joined)), "recordings": len(joined)},
        "recordings": len(pairs),
        "unreadable": pairing.unreadable,
        "warnings": pairing.unreadable + pairing.warnings,
    }


def figures_of(pairs: Sequence[Pair]) -> dict[str, Any]:
    """Returns what `score_events` does, with `as_given`, and from scores `curve` and `auc`."""
    comparisons = [pair.comparison() for pair in pairs]
    results = score_events(comparisons)
    results["as_given"] = measure(comparisons, results)
    if saved := [pair.scores for pair in pairs if pair.scores]:
        thresholds = {each.threshold for each in saved}
        results["as_given"]["threshold"] = thresholds.pop() if len(thresholds) == 1 else None
        results |= {"curve": trace_curve(pairs), "auc": second_auc(pairs)}
    return results


def pair_folders(reference: Path, hypothesis: Path) -> tuple[list[Comparison], list[str]]:
    """Returns one comparison for each labelled recording, and warnings that name a file each."""
    pairing = pair_recordings(reference, hypothesis)
    return [pair.comparison() for pair in pairing.pairs], pairing.unreadable + pairing.warnings


def pair_recordings(
    reference: Path,
    hypothesis: Path,
    siena_as_szcore: bool = False,
    patient_pattern: str | None = None,
) -> Pairing:
    """Pairs the detections with events files at the same relative path, or else other labels."""
    require(hypothesis.is_dir(), f"{hypothesis}: not a folder; give the --out of eegjax score")
    require(reference.exists(), f"{reference}: not a folder or a table; give where the labels are")
    if reference.samefile(hypothesis) and has_version(reference / REVIEW):
        reference /= REVIEW
    files = reference_files(reference, hypothesis) if reference.is_dir() else {}
    names = events_files(hypothesis, other=reference)
    unpaired = [name for name in names if name not in files and bids_name(name) not in files]
    is_laid_out = any((hypothesis / name).is_file() for name in files)
    pairing = pair_events_files(reference, files, hypothesis) if is_laid_out else Pairing()
    if unpaired:
        pair_labelled(reference, hypothesis, unpaired, pairing, siena_as_szcore, patient_pattern)
    if pairing.pairs:
        return pairing
    if files and not pairing.unreadable:
        raise InputError(
            f"{hypothesis}: no file pairs with one in {reference}.\nThe two folders must have "
            f"the same layout; expected, for one, {hypothesis / next(iter(files))}"
        )
    require(names, f"{hypothesis}: no events files; give the --out of eegjax score")
    cause = [*pairing.unreadable, *pairing.warnings][0]
    raise InputError(f"{reference}: labels no scored recording in full. For one,\n{cause}")


def _with_scores(pairing: Pairing) -> list[Pair]:
    if not any(scores_beside(pair.events_file).is_file() for pair in pairing.pairs):
        return pairing.pairs
    pairs = []
    for pair in pairing.pairs:
        path, scores = pair.events_file, None
        try:
            if path.is_file():
                scores = RecordingScores.load(scores_beside(path), keys=["score"])
        except (InputError, FileNotFoundError):
            cause = "has no readable scores; the curve keeps its events as given"
            pairing.warnings.append(f"{path}: {cause}")
        if scores and int(scores.duration_s) == int(pair.duration_s):  # SzCORE discards the others
            pair = dataclasses.replace(pair, scores=scores, start=pair.start or scores.start)
        pairs.append(pair)
    return pairs
