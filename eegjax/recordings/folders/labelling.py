"""The seizures that a user's tables and annotations give one recording."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.folders.claims import Claims, Reviewed
from eegjax.recordings.labels.review_table import ROUNDING_S, Decision
from eegjax.recordings.labels.seizure_notes import merge_spans, seizures_in_notes
from eegjax.recordings.labels.seizure_tables import (
    SeizureTable,
    find_seizure_table,
    lacking_columns,
)
from eegjax.recordings.labels.seizure_times import place_rows
from eegjax.recordings.recording import Recording, Span
from eegjax.recordings.text import words_of

SEIZURE_FREE_NOTE = re.compile("seizure free|no seizures|bckg")
AGREEMENT_S = 1.0  # two tables of the same seizures may round them differently


def from_tables(recording: Recording, claims: Claims) -> tuple[Span, ...] | None:
    """Returns the seizures that label files give the whole recording, or None if none do.

    A user's tables outrank a corpus's own labels. Seizures that run on from the patient's other
    files are added, also where the rest is labelled by annotations or implied to be background.
    """
    if claims.doubted and claims.reviews:
        raise InputError("an undecided or disputed event runs into it from another file")
    seizures = None
    if readings := table_readings(recording, claims):
        seizures = _agreed({path: merge_spans(spans) for path, spans in readings.items()})
    elif claims.corpus:
        seizures = claims.corpus.read(recording, claims.warn)
    elif recording.path in claims.placed:
        seizures = merge_spans(claims.placed[recording.path])
    elif claims.continued:
        seizures = from_notes(recording, claims.warn)
        if seizures is None and claims.omitted_by and not claims.in_doubt:
            seizures = ()
    return None if seizures is None else _continued(recording, seizures, claims)


def table_readings(recording: Recording, claims: Claims) -> dict[Path, Sequence[Span]]:
    """Returns the seizures by each of the user's tables. They may reach beyond the recording."""
    if claims.fault:
        raise claims.fault
    beside = [(table, table.rows) for table in map(_side_table, claims.side_files)]
    return {
        table.table.path: claims.placed.get(table.table.path)
        or table.placed(rows, recording, claims.reach_s)
        for table, rows in [*beside, *claims.rows]
    }


def _continued(recording: Recording, seizures: Sequence[Span], claims: Claims) -> tuple[Span, ...]:
    last_s = max(recording.duration_s, claims.reach_s)
    if seizures and (over_s := seizures[-1].stop_s - last_s) > AGREEMENT_S:
        claims.warn(f"a seizure ends {over_s:g} s after the EEG stops, and is cut short")
    for start_s, stop_s in merge_spans(claims.continued):
        claims.warn(f"{start_s:g}-{stop_s:g} s is part of a seizure labelled in another file")
    return merge_spans([*seizures, *claims.continued])


def from_review(
    recording: Recording, claims: Claims
) -> tuple[tuple[Span, ...], tuple[Span, ...]] | None:
    """The seizures and the unreviewed time. None unless reviews are all that labels it.

    A seizure that runs on into a recording with no labels leaves the rest unreviewed too.
    """
    if claims.continued and not (claims.reviews or _has_other_labels(recording, claims)):
        seizures = _continued(recording, (), claims)
        return seizures, reviewed_time(recording, claims)[1]
    if claims.fault or claims.side_files or not 0 < len(claims.reviews) == len(claims.rows):
        return None
    return reviewed_time(recording, claims)


def _has_other_labels(recording: Recording, claims: Claims) -> bool:
    return from_tables(recording, dataclasses.replace(claims, warn=lambda _: None)) is not None


def reviewed_time(
    recording: Recording, claims: Claims
) -> tuple[tuple[Span, ...], tuple[Span, ...]]:
    """The seizures, on which all reviews that label it must agree, and the unreviewed time."""
    readings = {
        table.table.path: merge_spans(
            table.placed(rows[Decision.SEIZURE], recording, claims.reach_s)
        )
        for table, rows in claims.reviews
    }
    seizures = merge_spans([*(_agreed(readings) if readings else ()), *claims.continued])
    doubted, cleared = reviewed_events(recording, claims.reviews + claims.rejections, whole=True)
    known = without(merge_spans(cleared + claims.cleared), doubted + claims.doubted)
    unreviewed = without(recording.segments, seizures + known)
    return seizures, tuple(span for span in unreviewed if span.stop_s - span.start_s > ROUNDING_S)


def reviewed_events(
    recording: Recording, reviews: Sequence[Reviewed], *, whole: bool = False
) -> tuple[list[Span], list[Span]]:
    """Returns the undecided events, and the rejected ones with what was read in full.

    Args:
        whole: Whether rows without times count, which stand for all of the recording.
    """
    doubted: list[Span] = []
    cleared: list[Span] = []
    for table, rows in reviews:
        doubted += place_rows(table.table, table.columns, rows[Decision.UNDECIDED], recording)
        for row in rows[Decision.REJECTED] + rows[Decision.READ_IN_FULL]:
            if any(row.cells[column.position] for column in table.columns.times.values()):
                cleared += place_rows(table.table, table.columns, [row], recording)
            elif whole:
                cleared += recording.segments
    return doubted, cleared


def without(spans: Iterable[Span], holes: Iterable[Span]) -> tuple[Span, ...]:
    kept, merged = [], merge_spans(holes)
    for start_s, stop_s in spans:
        for hole in merged:
            if hole.start_s < stop_s and hole.stop_s > start_s:
                kept.append(Span(start_s, hole.start_s))
                start_s = hole.stop_s
        kept.append(Span(start_s, stop_s))
    return tuple(span for span in kept if span.stop_s > span.start_s)


def _agreed(readings: dict[Path, tuple[Span, ...]]) -> tuple[Span, ...]:
    (first, seizures), *others = readings.items()
    for path, other in others:
        if len(other) != len(seizures) or any(
            max(abs(a.start_s - b.start_s), abs(a.stop_s - b.stop_s)) > AGREEMENT_S
            for a, b in zip(seizures, other, strict=True)
        ):
            raise InputError(f"{first.name} and {path.name} give different seizures; keep one")
    return seizures


def _side_table(path: Path) -> SeizureTable:
    table = find_seizure_table(path)
    if table is None:
        raise InputError(f"{path}: {lacking_columns(path)}")
    if len({table.cell(row, "file") for row in table.rows} - {""}) > 1:
        raise InputError(f"{path}: is named after one recording but lists several; rename it")
    return table


def from_notes(recording: Recording, warn: Callable[[str], None]) -> tuple[Span, ...] | None:
    """Notes that mention no seizure do not show that anyone looked for one."""
    if seizures := seizures_in_notes(recording.path, recording.annotations, warn):
        return seizures
    texts = (words_of(note.text) for note in recording.annotations)
    return () if any(map(SEIZURE_FREE_NOTE.fullmatch, texts)) else None
