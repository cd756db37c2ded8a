"""Seizures that run from one of a patient's files into the next."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.folders import clocks
from eegjax.recordings.folders.claims import Claims, HeaderReader
from eegjax.recordings.folders.labelling import reviewed_events, table_readings
from eegjax.recordings.labels.review_table import Decision
from eegjax.recordings.labels.seizure_notes import seizures_in_notes
from eegjax.recordings.recording import Recording, Span
from eegjax.recordings.stays.grouping import LONGEST_UNNAMED_PAUSE_S, Comparer, by_person
from eegjax.recordings.stays.overlaps import eeg_layout


def continue_seizures(
    claims: dict[Path, Claims], header_of: HeaderReader, compare: Comparer
) -> None:
    """Gives each recording its share of the others' labels, and pairs annotations across files."""
    patients: dict[str, list[Path]] = {}
    for path, own in claims.items():
        # Of the corpora's labels only BIDS's can run on, so the others' files are not opened.
        if own.corpus is None or own.corpus.files[0].name.endswith("events.tsv"):
            patients.setdefault(own.patient, []).append(path)
    for patient, paths in patients.items():
        alike: dict[object, list[Recording]] = {}
        for each in filter(None, map(header_of, paths if len(paths) > 1 else ())):
            alike.setdefault(patient or frozenset(eeg_layout(each)), []).append(each)
        max_pause_s = clocks.MAX_PAUSE_S if patient else LONGEST_UNNAMED_PAUSE_S
        for recordings in (x for own in alike.values() for x in by_person(clocks.in_order(own))):
            for series in clocks.consecutive(recordings, max_pause_s):
                if len(series) > 1:
                    _continue_within(series, claims, compare)


def _continue_within(
    series: Sequence[Recording], claims: dict[Path, Claims], compare: Comparer
) -> None:
    whole, is_unpaired = clocks.spanning(series), False
    for recording in series:
        own = claims[recording.path]
        own.stay = "" if own.patient else whole.path.stem
        own.reach_s = whole.duration_s - clocks.seconds_after(whole, recording)
        try:
            spans = _own_spans(recording, own)
            doubted, cleared = reviewed_events(recording, own.reviews + own.rejections)
        except InputError:  # it is reported when the recording's labels are read
            is_unpaired |= not _has_label_files(own)
            continue
        for other in (x for x in series if x is not recording and (spans or doubted or cleared)):
            theirs = claims[other.path]
            theirs.continued += _shares(recording, spans, other, compare)
            theirs.doubted += _shares(recording, doubted, other, compare)
            theirs.cleared += _shares(recording, cleared, other, compare)
    if is_unpaired:  # the onset may be noted in one file, and the offset in the next
        with contextlib.suppress(InputError):
            spans = seizures_in_notes(whole.path, whole.annotations)
            for recording in series:
                own, share = claims[recording.path], clocks.share_of(recording, spans, whole)
                if share and not _has_label_files(own):
                    own.placed[recording.path] = share


def _shares(
    recording: Recording, spans: Sequence[Span], other: Recording, compare: Comparer
) -> list[Span]:
    """Returns the parts in `other` of spans that leave `recording`, or lie in EEG of both."""
    shares = []
    for span in spans:
        if share := clocks.share_of(other, [span], recording):
            first, second = clocks.in_order([recording, other])
            leaves = span.start_s < 0 or span.stop_s > recording.duration_s
            if leaves or compare(first, second, clocks.seconds_after(first, second)) is not None:
                shares += share
    return shares


def _own_spans(recording: Recording, claims: Claims) -> Sequence[Span]:
    if claims.reviews and len(claims.reviews) == len(claims.rows) and not claims.side_files:
        table, rows = claims.reviews[0]
        return table.placed(rows[Decision.SEIZURE], recording, claims.reach_s)
    if readings := table_readings(recording, claims):
        return next(iter(readings.values()))
    if claims.corpus:
        return claims.corpus.read(recording, lambda _: None)
    return seizures_in_notes(recording.path, recording.annotations)


def _has_label_files(claims: Claims) -> bool:
    return bool(claims.side_files or claims.rows or claims.corpus or claims.fault)
