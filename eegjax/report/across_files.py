"""Events that run from one of a stay's files into the next. The page's stays.js has these rules."""

import itertools
from collections.abc import Iterator

from eegjax.recordings.labels.review_table import ROUNDING_S, Decision, Mark, Marks, Review
from eegjax.recordings.labels.reviewers import standing
from eegjax.report.decisions import is_read_in_full, unsettled, with_unsettled
from eegjax.report.scored_folder import ScoredFolder


def listed(folder: ScoredFolder, review: Review, name: str) -> Marks:
    """Gives the marks that stand for a recording, and its detections that are still undecided."""
    marks = standing(review.get(folder.eeg(name), {}))
    return marks if is_read_in_full(marks) else with_unsettled(folder.detections(name), marks)


def continued(folder: ScoredFolder, review: Review, name: str) -> Iterator[Mark]:
    """Yields the parts in a recording of the possible seizures that began earlier in its stay."""
    own = folder.rows[name]
    for row in itertools.takewhile(lambda row: row is not own, folder.stay_of(name)):
        shift_s = row.stay_offset_s - own.stay_offset_s
        for mark in listed(folder, review, row.recording).values():
            start_s = max(mark.onset_s + shift_s, 0)
            stop_s = min(mark.span.stop_s + shift_s, own.duration or 0)
            is_open = mark.decision in (Decision.SEIZURE, Decision.UNDECIDED)
            if is_open and stop_s > start_s + ROUNDING_S:
                yield mark._replace(onset_s=start_s, duration_s=stop_s - start_s)


def with_open_crossings(folder: ScoredFolder, review: Review) -> Review:
    """Lists each undecided detection that runs out of its file, once its stay's review has begun.

    Otherwise training would take its rest for background, if the next file alone is reviewed.
    """
    scored = filter(None, (folder.with_eeg(eeg) for eeg, marks in review.items() if marks))
    firsts = {folder.stay_of(each.name)[0].recording for each in scored}
    review = dict(review)
    for row in (row for first in sorted(firsts) for row in folder.stay_of(first)[:-1]):
        eeg, end_s = folder.eeg(row.recording), (row.duration or 0) + ROUNDING_S
        marks = standing(review.get(eeg, {}))
        if folder.has_events(eeg) and not is_read_in_full(marks):
            crossing = (span for span in folder.detections(row.recording) if span.stop_s > end_s)
            if rows := {mark.key: mark for mark in unsettled(crossing, marks)}:
                review[eeg] = review.get(eeg, {}) | rows
    return review
