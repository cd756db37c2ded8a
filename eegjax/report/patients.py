"""Each patient's seizures after a review, laid on the time of their stays."""

import datetime
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from eegjax.recordings.labels.review_table import ROUNDING_S, Decision, Mark, Marks, id_of
from eegjax.recordings.labels.reviewers import EVENTS, covers, overlap_s
from eegjax.recordings.recording import Span, time_within
from eegjax.report.across_files import listed
from eegjax.report.decisions import is_read_in_full
from eegjax.report.saved_labels import SavedLabels
from eegjax.scoring.archive.outputs import OK, SummaryRow

ACCEPTED, DISPUTED, UNDECIDED, REJECTED = STATES = "accepted", "disputed", "undecided", "rejected"
HOUR_S = 3600


class Seizure(NamedTuple):
    span: Span  # in its stay
    state: str  # one of STATES
    row: SummaryRow  # of the recording in which it starts


class Stay(NamedTuple):
    """Its times are in seconds from its first sample."""

    rows: list[SummaryRow]
    scored: list[Span]
    seizures: list[Seizure]  # in order; none is rejected, and none overlaps another
    rejected: int  # detections

    @property
    def span(self) -> Span:
        return Span(
            self.rows[0].stay_offset_s, max(x.stay_offset_s + (x.duration or 0) for x in self.rows)
        )

    @property
    def start(self) -> datetime.datetime | None:
        """None unless all of it has clock times."""
        if any(not row.start or row.clock_until is not None for row in self.rows):
            return None
        return clock_at(self.rows[0], -self.rows[0].stay_offset_s)


class Patient(NamedTuple):
    name: str
    rows: list[SummaryRow]  # failed and pending ones too
    stays: list[Stay]
    read_in_full: int  # recordings

    @property
    def scored_s(self) -> float:
        return sum(stop_s - start_s for stay in self.stays for start_s, stop_s in stay.scored)

    @property
    def unscored_s(self) -> float:
        return sum(stay.span.stop_s - stay.span.start_s for stay in self.stays) - self.scored_s

    def spans(self, *states: str) -> list[list[Span]]:
        """The seizures in these states, for each stay."""
        return [[x.span for x in stay.seizures if x.state in states] for stay in self.stays]

    def count(self, *states: str) -> int:
        return sum(map(len, self.spans(*states)))

    def burden(self, *states: str) -> tuple[float, float, float, float]:
        """Gives seizures a day; and in seconds their total, the longest, and the worst hour."""
        by_stay = self.spans(*states)
        lengths_s = [stop_s - start_s for spans in by_stay for start_s, stop_s in spans]
        # The hour that holds the most can always be moved to begin with a seizure.
        starts_s = (np.array([span.start_s for span in spans]) for spans in by_stay)
        hours_s = [
            time_within(spans, at_s, at_s + HOUR_S).max(initial=0)
            for spans, at_s in zip(by_stay, starts_s, strict=True)
        ]
        per_day = len(lengths_s) * 24 * HOUR_S / self.scored_s
        return per_day, sum(lengths_s), max(lengths_s, default=0), float(max(hours_s))


def patients_of(labels: SavedLabels) -> list[Patient]:
    """Copies of one EEG count once for a patient. A classifier's recordings make no stay."""
    folder, by_name, patients = labels.folder, dict[str, list[SummaryRow]](), []
    for row in folder.rows.values():
        by_name.setdefault(row.patient, []).append(row)
    for name, rows in by_name.items():
        stays: dict[str, list[SummaryRow]] = {}
        seen = set()
        scored = (row for row in rows if row.status == OK)
        for row in sorted(scored, key=lambda row: -len(folder.stay_of(row.recording))):
            eeg = folder.eeg(row.recording)
            is_copy = eeg in seen and len(folder.stay_of(row.recording)) == 1
            if not is_copy and folder.has_events(eeg):
                stays.setdefault(row.stay, []).append(row)
            seen.add(eeg)
        own = sorted((_stay(labels, each) for each in stays.values()), key=_order)
        read = sum(is_read_in_full(labels.marks(x.recording)) for stay in own for x in stay.rows)
        patients.append(Patient(name, rows, own, read))
    return patients


def state_of(mark: Mark) -> str:
    states = {Decision.SEIZURE: ACCEPTED, Decision.REJECTED: REJECTED}
    return DISPUTED if mark.is_disputed else states.get(mark.decision, UNDECIDED)


def decision_on(detection: Span, marks: Marks) -> tuple[str, Span | None]:
    """Gives a detection's state, and if it is accepted the times that the review gave it."""
    own_id = id_of(detection.start_s, detection.stop_s - detection.start_s)
    events = [mark for mark in marks.values() if mark.decision in EVENTS]
    deciding = [x for x in events if x.id == own_id or covers(x.span, detection)]
    if not deciding and is_read_in_full(marks):
        deciding = [x for x in events if overlap_s(x.span, detection)]
    if not deciding:
        return REJECTED if is_read_in_full(marks) else UNDECIDED, None
    mark = min(deciding, key=lambda mark: STATES.index(state_of(mark)))
    return state_of(mark), mark.span if state_of(mark) == ACCEPTED else None


def clock_at(row: SummaryRow, time_s: float) -> datetime.datetime | None:
    if not row.start or (row.clock_until is not None and time_s >= row.clock_until):
        return None
    try:
        return datetime.datetime.fromisoformat(row.start) + datetime.timedelta(seconds=time_s)
    except OverflowError:
        return None


def _order(stay: Stay) -> tuple[str, str]:
    return stay.rows[0].start, stay.rows[0].recording


def _stay(labels: SavedLabels, rows: Sequence[SummaryRow]) -> Stay:
    folder, rows = labels.folder, sorted(rows, key=lambda row: row.stay_offset_s)
    marked, scored, rejected = [], [], 0
    for row in rows:
        name, marks = row.recording, labels.marks(row.recording)
        scored += [Seizure(_in_stay(row, span), "", row) for span in folder.scored_spans(name)]
        rejected += sum(decision_on(x, marks)[0] == REJECTED for x in folder.detections(name))
        for mark in (
            each for each in listed(folder, labels.review, name).values() if each.decision in EVENTS
        ):
            span = Span(mark.onset_s, min(mark.span.stop_s, folder.reach_s(name)))
            marked.append(Seizure(_in_stay(row, span), state_of(mark), row))
    seizures: list[Seizure] = []
    for state in (ACCEPTED, DISPUTED, UNDECIDED):  # each stands for any twin in a later state
        own = (each for each in marked if each.state == state)
        seizures += _united(x for x in own if not any(overlap_s(x.span, y.span) for y in seizures))
    seizures.sort(key=lambda each: each.span)
    return Stay(rows, [each.span for each in _united(scored)], seizures, rejected)


def _in_stay(row: SummaryRow, span: Span) -> Span:
    return Span(span.start_s + row.stay_offset_s, span.stop_s + row.stay_offset_s)


def _united(parts: Iterable[Seizure]) -> list[Seizure]:
    """Joins those that overlap, or that meet where one file gives way to the next."""
    whole: list[Seizure] = []
    for each in sorted(parts, key=lambda each: each.span):
        last = whole[-1] if whole else each
        slack_s = ROUNDING_S * (last.row is not each.row)
        if whole and each.span.start_s < last.span.stop_s + slack_s:
            stop_s = max(last.span.stop_s, each.span.stop_s)
            whole[-1] = last._replace(span=last.span._replace(stop_s=stop_s))
        else:
            whole.append(each)
    return whole
