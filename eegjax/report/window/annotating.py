"""From a recording's marks to annotations in MNE's browser, and from edits there back to marks."""

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from eegjax.recordings.labels.review_table import ROUNDING_S, WHOLE, Decision, Mark, Marks, id_of
from eegjax.recordings.labels.reviewers import EVENTS, covers, overlap_s, view_of
from eegjax.recordings.labels.seizure_times import MIN_SEIZURE_S
from eegjax.recordings.labels.vocabulary import Meaning, meaning_of
from eegjax.recordings.recording import Annotation, Span
from eegjax.report.decisions import stamped, with_unsettled

# The browser offers the label that sorts first.
LABELS = {
    Decision.SEIZURE: "Seizure",
    Decision.REJECTED: "not a seizure",
    Decision.UNDECIDED: "undecided",
    Decision.NOTE: "note",
}
FROM_FILE = "~ "  # before what is shown but not saved
_MEANINGS = {
    Meaning.SEIZURE: Decision.SEIZURE,
    Meaning.NO_SEIZURE: Decision.REJECTED,
    Meaning.DOUBTFUL: Decision.UNDECIDED,
}


class _Label(NamedTuple):
    decision: Decision | None  # None for a text that decides nothing
    note: str


class Annotating:
    """Annotations have no identity, so an edit is told from the difference between two looks."""

    def __init__(
        self, detections: Sequence[Span], rows: Marks, duration_s: float, reviewer: str = ""
    ) -> None:
        """`rows` are every reviewer's marks. `marks` has those that this one works on, by id."""
        self._detections, self._duration_s, self._reviewer = detections, duration_s, reviewer
        self.marks = with_unsettled(detections, view_of(rows, reviewer))
        self._stamps = {x.id: x.changed for x in rows.values() if x.reviewer == reviewer}
        self._ids: dict[Annotation, str | None] = {}  # None for one whose mark another has taken
        taken = collections.Counter[float]()
        for mark in self.marks.values():
            if mark.decision in LABELS:
                # The Qt browser tells annotations apart by their onsets alone.
                onset_s = mark.onset_s + taken[mark.onset_s] / 1000
                taken[mark.onset_s] += 1
                text = ": ".join(filter(None, (LABELS[mark.decision], mark.note)))
                self._ids[self._tidy(Annotation(onset_s, mark.duration_s, text))] = mark.id

    @property
    def annotations(self) -> list[Annotation]:
        return list(self._ids)

    def follow(self, annotations: Iterable[Annotation]) -> Marks:
        """The marks that have changed since the last look."""
        before = dict(self.marks)
        now = {self._tidy(each) for each in annotations if not each.text.startswith(FROM_FILE)}
        gone = {old: self._ids.pop(old) for old in list(self._ids) if old not in now}
        for new in sorted(now - self._ids.keys()):
            self._ids[new] = self._place(new, gone)
        for old, own_id in gone.items():
            if own_id:
                self._delete(self.marks[own_id], _span(old))
        return self._changed_since(before)

    def read_in_full(self, is_read: bool) -> Marks:
        """The detections that a reader of the whole recording leaves standing are seizures."""
        before = dict(self.marks)
        for mark in before.values():
            is_anothers = mark.decision is Decision.SEIZURE and mark.reviewer != self._reviewer
            if is_read and (mark.decision is Decision.UNDECIDED or is_anothers):
                self._set(mark._replace(decision=Decision.SEIZURE))
        if is_read or WHOLE in before:
            decision = Decision.READ_IN_FULL if is_read else Decision.WITHDRAWN
            self._set(Mark(WHOLE, 0, self._duration_s, decision))
        return self._changed_since(before)

    def _changed_since(self, before: Marks) -> Marks:
        return {mark.key: mark for mark in self.marks.values() if mark != before.get(mark.id)}

    def _place(self, new: Annotation, gone: dict[Annotation, str | None]) -> str:
        (decision, note), span = _label(new.text), _span(new)
        if new.duration_s < MIN_SEIZURE_S:  # a click, or a point in time
            decision, note = Decision.NOTE, note or new.text
        moved = [old for old, own_id in gone.items() if own_id and overlap_s(_span(old), span)]
        own_id = None
        if moved:
            old = max(moved, key=lambda old: overlap_s(_span(old), span))
            own_id = gone.pop(old)
            if own_id and decision is None and self.marks[own_id].decision in EVENTS:
                decision = Decision.UNDECIDED
            elif decision is Decision.UNDECIDED and old.text == new.text and not note:
                decision = Decision.SEIZURE  # nobody corrects the times of a false alarm
        elif decision in EVENTS:
            own_id = self._take_over(span)
        origin = self.marks[own_id].origin if own_id else "drawn"
        if own_id is None:
            own_id = id_of(new.onset_s, new.duration_s)
            while own_id in self.marks:
                own_id += "b"
        times = new.onset_s, new.duration_s
        if moved and own_id in self.marks and span.stop_s > self._duration_s - ROUNDING_S:
            # The window ends where the file does, and so cannot show that the event goes on.
            times = new.onset_s, max(self.marks[own_id].span.stop_s - new.onset_s, new.duration_s)
        self._set(Mark(own_id, *times, decision or Decision.NOTE, "", note, origin))
        return own_id

    def _take_over(self, span: Span) -> str | None:
        """Drawing over an event is the only way to relabel it in the matplotlib browser."""
        for old, own_id in self._ids.items():
            if own_id and (mark := self.marks[own_id]).decision in EVENTS:
                is_open = mark.decision is Decision.UNDECIDED
                if covers(span, mark.span) or (is_open and overlap_s(span, mark.span)):
                    self._ids[old] = None
                    return own_id
        return None

    def _delete(self, mark: Mark, span: Span) -> None:
        """Deleting a detection, or another's seizure, rejects it. All else is taken back."""
        is_merged = any(
            covers(_span(other), span) and self.marks[own_id].decision is Decision.SEIZURE
            for other, own_id in self._ids.items()
            if own_id
        )
        is_alarm = mark.decision in (Decision.SEIZURE, Decision.UNDECIDED) and (
            mark.reviewer != self._reviewer or any(overlap_s(span, x) for x in self._detections)
        )
        is_false = is_alarm and not is_merged
        self._set(mark._replace(decision=Decision.REJECTED if is_false else Decision.WITHDRAWN))

    def _set(self, mark: Mark) -> None:
        own = mark._replace(reviewer=self._reviewer, is_disputed=False)
        self.marks[mark.id] = stamped(own._replace(changed=self._stamps.get(mark.id, "")))
        self._stamps[mark.id] = self.marks[mark.id].changed

    def _tidy(self, annotation: Annotation) -> Annotation:
        """Within the recording, and free of the rounding that MNE adds."""
        onset_s = min(max(annotation.onset_s, 0), self._duration_s - 0.01)
        stop_s = min(max(annotation.onset_s + annotation.duration_s, onset_s), self._duration_s)
        return Annotation(round(onset_s, 3), round(stop_s - onset_s, 3), annotation.text)


def as_continued(mark: Mark) -> Annotation:
    """The rest of an event that began in an earlier file, where it is edited."""
    text = f"{FROM_FILE}{LABELS[mark.decision]}, from the file before"
    return Annotation(mark.onset_s + 0.0085, mark.duration_s, text)  # an onset that no mark has


def _span(annotation: Annotation) -> Span:
    return Span(annotation.onset_s, annotation.onset_s + annotation.duration_s)


def _label(text: str) -> _Label:
    name, _, note = text.partition(": ")
    for decision, label in LABELS.items():
        if name.casefold() == label.casefold():
            return _Label(decision, note)
    return _Label(_MEANINGS.get(meaning_of(text)), text)
