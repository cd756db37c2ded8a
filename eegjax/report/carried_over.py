"""What a new report takes over from the earlier scorings and reviews of its folder."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from eegjax.recordings.labels.review_table import Decision, Eeg
from eegjax.recordings.labels.reviewers import overlap_s
from eegjax.recordings.recording import Span
from eegjax.report.history import History
from eegjax.report.saved_labels import SavedLabels
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.archive.outputs import SCORES_SUFFIX
from eegjax.scoring.archive.overview import Finding
from eegjax.scoring.results import RecordingScores


def marked_findings(labels: SavedLabels, name: str, shown: Sequence[Finding]) -> Iterator[Finding]:
    """The recording's accepted and half-edited events that none of those `shown` overlaps."""
    folder = labels.folder
    if name not in folder.recordings:
        return
    taken = [Span(each.onset_s, each.onset_s + each.duration_s) for each in shown]
    spans = [
        mark.span
        for mark in labels.marks(name).values()
        if mark.decision in (Decision.SEIZURE, Decision.UNDECIDED)
        and not any(overlap_s(mark.span, span) for span in taken)
    ]
    if not (spans and folder.has_events(folder.eeg(name))):
        return
    scores = RecordingScores.load(folder.out / (folder.recordings[name].stem + SCORES_SUFFIX))
    for span in spans:
        during = scores.scores["score"][int(span.start_s) : math.ceil(span.stop_s)]
        if np.isfinite(during).any():  # else it lies in a gap
            onset_s, duration_s, _, channels = scores.event_at(span)
            yield Finding(onset_s, duration_s, float(np.nanmax(during)), 0, channels)


def earlier_eeg(history: History, folder: ScoredFolder) -> dict[str, Any]:
    """For the page's index: the EEG that was scored here once, and the rows that were tied."""
    gone = (Eeg(name, fingerprint) for fingerprint, name in sorted(history.names.items()))
    return {
        "earlier": [eeg._asdict() for eeg in gone if not folder.with_eeg(eeg)],
        "ties": history.ties,
    }
