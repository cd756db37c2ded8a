"""What stands when several people review one recording. The page's reviewers.js has these rules."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from eegjax.recordings.labels.review_table import (
    CONSENSUS,
    VERDICTS,
    WHOLE,
    Decision,
    Mark,
    Marks,
    id_of,
    mark_of,
)
from eegjax.recordings.labels.seizure_tables import SeizureTable
from eegjax.recordings.labels.tables import Row
from eegjax.recordings.recording import Span

EVENTS = (Decision.SEIZURE, Decision.REJECTED, Decision.UNDECIDED)
MOST_UNSEEN_S = 5  # of an event, for a decision on other times to hold for it
DISPUTED_LABEL = "seizure? (disputed)"


class Judged(NamedTuple):
    """One event, with everybody's marks of it, and the verdict of each reviewer who has one."""

    marks: list[Mark]
    verdicts: dict[str, Decision]

    @property
    def is_disputed(self) -> bool:
        return CONSENSUS not in self.verdicts and len(set(self.verdicts.values())) > 1


def overlap_s(one: Span, other: Span) -> float:
    return max(min(one.stop_s, other.stop_s) - max(one.start_s, other.start_s), 0)


def covers(one: Span, other: Span) -> bool:
    length_s = other.stop_s - other.start_s
    return length_s - overlap_s(one, other) <= min(length_s / 2, MOST_UNSEEN_S)


def is_decision(mark: Mark) -> bool:
    """The other rows only list what was still to do, and follow from the detections."""
    return mark.decision is not Decision.UNDECIDED or bool(mark.changed)


def reviewers_of(marks: Marks) -> list[str]:
    """Lists those who have given a verdict. Rows without a name count as one reviewer's."""
    return sorted({mark.reviewer for mark in marks.values() if mark.decision in VERDICTS})


def judged_events(marks: Marks) -> list[Judged]:
    """Sorts one recording's marks into events, in order of onset."""
    events = [mark for mark in marks.values() if mark.decision in EVENTS]
    events.sort(key=lambda mark: (mark.onset_s, mark.key))
    groups = {mark.id: {mark.id} for mark in events}
    for index, one in enumerate(events):
        for other in itertools.islice(events, index + 1, None):
            if other.onset_s >= one.span.stop_s:
                break
            if _are_one_event(one, other):
                joined = groups[one.id] | groups[other.id]
                groups |= dict.fromkeys(joined, joined)
    members: dict[str, list[Mark]] = {}
    for mark in events:
        members.setdefault(min(groups[mark.id]), []).append(mark)
    cleared: dict[str, list[Mark]] = {name: [] for name in reviewers_of(marks)}
    for mark in marks.values():
        if mark.decision in (Decision.REJECTED, Decision.READ_IN_FULL):
            cleared[mark.reviewer].append(mark)
    return [Judged(own, _verdicts(own, cleared)) for own in members.values()]


def standing(marks: Marks) -> Marks:
    """Gives the mark that stands for each id, whoever made it.

    The consensus outranks all others. Without one, an event that one reviewer takes for a seizure
    and another does not is undecided, and `is_disputed`. A seizure on which they agree runs from
    the earliest onset to the latest end.
    """
    if len({mark.reviewer for mark in marks.values()}) < 2:
        return {mark.id: mark for mark in marks.values()}
    in_order = sorted(marks.values(), key=lambda x: (x.decision is not Decision.WITHDRAWN, _age(x)))
    stands = {mark.id: mark for mark in in_order}
    for event in judged_events(marks):
        stands |= {mark.id: _settled(event, mark.id) for mark in event.marks}
    return stands


def view_of(marks: Marks, reviewer: str) -> Marks:
    """Gives the marks, by id, that a reviewer works on.

    One with a name starts afresh, and gets the others' seizures as undecided events. The consensus,
    and one without a name, start from what stands.
    """
    own = {mark.id: mark for mark in marks.values() if mark.reviewer == reviewer}
    if reviewer in ("", CONSENSUS):
        kept = (mark for mark in own.values() if mark.decision is not Decision.WITHDRAWN)
        return standing(marks) | {mark.id: mark for mark in filter(is_decision, kept)}
    for event in judged_events(marks):
        seizures = [mark for mark in event.marks if mark.decision is Decision.SEIZURE]
        is_seen = reviewer in event.verdicts or any(x.reviewer == reviewer for x in event.marks)
        if seizures and not is_seen:
            own[seizures[0].id] = seizures[0]._replace(decision=Decision.UNDECIDED, note="")
    return own


def standing_rows(table: SeizureTable, rows: Sequence[Row]) -> list[Row]:
    """Gives one recording's rows as `standing` leaves them."""
    has_names = table.table.column("reviewer") is not None
    parsed = [mark_of(table, row) for row in rows] if has_names else []
    if len({mark.reviewer for mark in parsed}) < 2:
        return list(rows)
    marks: Marks = {}
    sources: dict[str, Row] = {}
    for row, mark in zip(rows, parsed, strict=True):
        if mark.key in marks:  # a row that was copied and edited
            mark = mark._replace(id=id_of(mark.onset_s, mark.duration_s))
        if mark.key not in marks or mark.changed >= marks[mark.key].changed:
            marks[mark.key], sources[mark.key] = mark, row
    stands = standing(marks).values()
    return [_rewritten(table, sources[mark.key], marks[mark.key], mark) for mark in stands]


def _rewritten(table: SeizureTable, row: Row, written: Mark, mark: Mark) -> Row:
    if mark == written:
        return row
    cells = list(row.cells)
    label = DISPUTED_LABEL if mark.is_disputed else mark.decision
    texts = {"onset": f"{mark.onset_s:.2f}", "duration": f"{mark.duration_s:.2f}"}
    for column, text in (texts | {"eventType": label}).items():
        if (position := table.table.column(column)) is not None:
            cells[position] = text
    return row._replace(cells=tuple(cells))


def _are_one_event(one: Mark, other: Mark) -> bool:
    """Any overlap joins two seizures. A rejection may be long, so most of it must be shared."""
    least_s = max(x.duration_s / 2 * (x.decision is Decision.REJECTED) for x in (one, other))
    return one.reviewer != other.reviewer and overlap_s(one.span, other.span) > least_s


def _verdicts(event: Sequence[Mark], cleared: dict[str, list[Mark]]) -> dict[str, Decision]:
    """Whoever has no mark of it has rejected it by reading in full, or within a longer stretch."""
    verdicts = {}
    for name, stretches in cleared.items():
        own = {mark.decision for mark in event if mark.reviewer == name}
        if Decision.SEIZURE in own:
            verdicts[name] = Decision.SEIZURE
        elif Decision.REJECTED in own or (
            not any(mark.changed for mark in event if mark.reviewer == name)
            and any(x.id == WHOLE or covers(x.span, y.span) for x in stretches for y in event)
        ):
            verdicts[name] = Decision.REJECTED
    return verdicts


def _settled(event: Judged, own_id: str) -> Mark:
    own = [mark for mark in event.marks if mark.id == own_id]
    seizures = [mark for mark in own if mark.decision is Decision.SEIZURE]
    latest = max(seizures or [x for x in own if x.decision in VERDICTS] or own, key=_age)
    if verdict := event.verdicts.get(CONSENSUS):
        agreed = [x for x in event.marks if x.reviewer == CONSENSUS and x.decision in VERDICTS]
        if same := [mark for mark in agreed if mark.id == own_id]:
            return same[0]
        if verdict is Decision.REJECTED or latest.decision is Decision.REJECTED:
            return latest._replace(decision=Decision.REJECTED)
        seizures = [mark for mark in agreed if mark.decision is verdict][:1]
    if not seizures:
        return latest
    onset_s = min(mark.onset_s for mark in seizures)
    return latest._replace(
        onset_s=onset_s,
        duration_s=max(mark.onset_s - onset_s + mark.duration_s for mark in seizures),
        decision=Decision.UNDECIDED if event.is_disputed else Decision.SEIZURE,
        is_disputed=event.is_disputed,
    )


def _age(mark: Mark) -> tuple[str, str]:
    return mark.changed, mark.reviewer
