"""The seizures that a user's tables and annotations give one recording."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.folders.table_matching import Claims, Reviewed
from eegjax.recordings.labels.review_table import ROUNDING_S, Decision
from eegjax.recordings.labels.seizure_notes import merge_spans, seizures_in_notes
from eegjax.recordings.labels.seizure_tables import find_seizure_table, lacking_columns
from eegjax.recordings.labels.seizure_times import place_rows
from eegjax.recordings.recording import Recording, Span
from eegjax.recordings.text import words_of

SEIZURE_FREE_NOTE = re.compile("seizure free|no seizures|bckg")
AGREEMENT_S = 1.0  # two tables of the same seizures may round them differently


def from_tables(recording: Recording, claims: Claims) -> tuple[Span, ...] | None:
    if claims.fault:
        raise claims.fault
    readings = {path: _read_side_file(path, recording) for path in claims.side_files}
    readings |= {table.table.path: table.seizures(rows, recording) for table, rows in claims.rows}
    return _agreed(readings) if readings else None


def from_review(
    recording: Recording, claims: Claims
) -> tuple[tuple[Span, ...], tuple[Span, ...]] | None:
    """The seizures and the unreviewed time. None unless reviews are all that labels it."""
    if claims.fault or claims.side_files or not 0 < len(claims.reviews) == len(claims.rows):
        return None
    return reviewed_time(recording, claims.reviews + claims.rejections, len(claims.reviews))


def reviewed_time(
    recording: Recording, reviews: Sequence[Reviewed], agreeing: int = 1
) -> tuple[tuple[Span, ...], tuple[Span, ...]]:
    """The seizures, on which the first `agreeing` reviews must agree, and the unreviewed time."""
    readings = {}
    cleared: list[Span] = []
    doubted: list[Span] = []
    for table, rows in reviews:
        readings[table.table.path] = table.seizures(rows[Decision.SEIZURE], recording)
        doubted += place_rows(table.table, table.columns, rows[Decision.UNDECIDED], recording)
        for row in rows[Decision.REJECTED] + rows[Decision.READ_IN_FULL]:
            if any(row.cells[column.position] for column in table.columns.times.values()):
                cleared += place_rows(table.table, table.columns, [row], recording)
            else:
                cleared += recording.segments
    seizures = _agreed(dict(list(readings.items())[:agreeing]))
    unreviewed = without(recording.segments, seizures + without(merge_spans(cleared), doubted))
    return seizures, tuple(span for span in unreviewed if span.stop_s - span.start_s > ROUNDING_S)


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


def _read_side_file(path: Path, recording: Recording) -> tuple[Span, ...]:
    table = find_seizure_table(path)
    if table is None:
        raise InputError(f"{path}: {lacking_columns(path)}")
    if len({table.cell(row, "file") for row in table.rows} - {""}) > 1:
        raise InputError(f"{path}: is named after one recording but lists several; rename it")
    return table.seizures(table.rows, recording)


def from_notes(recording: Recording, warn: Callable[[str], None]) -> tuple[Span, ...] | None:
    """Notes that mention no seizure do not show that anyone looked for one."""
    if seizures := seizures_in_notes(recording.path, recording.annotations, warn):
        return seizures
    texts = (words_of(note.text) for note in recording.annotations)
    return () if any(map(SEIZURE_FREE_NOTE.fullmatch, texts)) else None
