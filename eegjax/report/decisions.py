"""A reviewer's marks beside a detector's events. The page's decisions.js has the same rules."""

import datetime
from collections.abc import Iterable, Iterator, Sequence

from eegjax.recordings.labels.review_table import (
    WHOLE,
    Decision,
    Mark,
    Marks,
    id_of,
    labels_recording,
    stamp_of,
)
from eegjax.recordings.labels.reviewers import EVENTS, covers, standing
from eegjax.recordings.recording import Span


def is_read_in_full(marks: Marks) -> bool:
    return WHOLE in marks and marks[WHOLE].decision is Decision.READ_IN_FULL


def unsettled(detections: Iterable[Span], marks: Marks) -> Iterator[Mark]:
    events = {mark.id: mark.span for mark in marks.values() if mark.decision in EVENTS}
    for span in detections:
        times = span.start_s, span.stop_s - span.start_s
        own_id = id_of(*times)
        if own_id not in events and not any(covers(each, span) for each in events.values()):
            mark = Mark(own_id, *times, Decision.UNDECIDED)
            withdrawn = marks.get(own_id, mark)  # whose row this one takes the place of
            yield mark._replace(changed=withdrawn.changed, reviewer=withdrawn.reviewer)


def with_unsettled(detections: Iterable[Span], marks: Marks) -> Marks:
    return marks | {mark.id: mark for mark in unsettled(detections, marks)}


def table_rows(detections: Sequence[Span], marks: Marks) -> Marks:
    """What is left to do is listed, so that training knows a review that is half done."""
    marks = {
        key: mark._replace(origin="")  # a later scoring has detected it
        if mark.origin and any(covers(mark.span, span) for span in detections)
        else mark
        for key, mark in marks.items()
    }
    latest = standing(marks)
    is_begun = any(labels_recording(mark.decision, mark.origin) for mark in latest.values())
    if not is_begun or is_read_in_full(latest):
        return marks
    return marks | {mark.key: mark for mark in unsettled(detections, latest)}


def merged(older: Marks, newer: Marks) -> Marks:
    """Of two versions of a mark the later stands. If they tie, `newer` was edited by hand."""
    return older | {
        key: mark
        for key, mark in newer.items()
        if key not in older or mark.changed >= older[key].changed
    }


def stamped(mark: Mark) -> Mark:
    """Later than the version that it replaces, even where another computer's clock was ahead."""
    moment = datetime.datetime.now(datetime.UTC)
    if mark.changed:
        previous = datetime.datetime.fromisoformat(mark.changed)
        moment = max(moment, previous + datetime.timedelta(milliseconds=1))
    return mark._replace(changed=stamp_of(moment))
