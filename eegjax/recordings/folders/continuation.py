"""Seizures that run from one of a patient's files into the next."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.folders import clocks
from eegjax.recordings.folders.claims import Claims, HeaderReader
from eegjax.recordings.folders.labelling import table_readings
from eegjax.recordings.labels.seizure_notes import seizures_in_notes
from eegjax.recordings.recording import Recording, Span

# Where nothing names the patient, files are one person's only if they follow each other closely.
MAX_UNNAMED_PAUSE_S = 10


def continue_seizures(claims: dict[Path, Claims], header_of: HeaderReader) -> None:
    """Sets each recording's `reach_s` and `continued`, and pairs annotations across files."""
    patients: dict[str, list[Path]] = {}
    for path, own in claims.items():
        # Of the corpora's labels only BIDS's can run on, so the others' files are not opened.
        if own.corpus is None or own.corpus.files[0].name.endswith("events.tsv"):
            patients.setdefault(own.patient, []).append(path)
    for patient, paths in patients.items():
        alike: dict[object, list[Recording]] = {}
        for each in filter(None, map(header_of, paths if len(paths) > 1 else ())):
            labels = tuple(channel.label for channel in each.channels)
            alike.setdefault(patient or labels, []).append(each)
        max_pause_s = clocks.MAX_PAUSE_S if patient else MAX_UNNAMED_PAUSE_S
        for recordings in alike.values():
            for series in clocks.consecutive(recordings, max_pause_s):
                if len(series) > 1:
                    _continue_within(series, claims)


def _continue_within(series: Sequence[Recording], claims: dict[Path, Claims]) -> None:
    whole, is_unpaired = clocks.spanning(series), False
    for recording in series:
        own = claims[recording.path]
        own.reach_s = whole.duration_s - clocks.seconds_after(whole, recording)
        try:
            spans = _own_spans(recording, own)
        except InputError:  # it is reported when the recording's labels are read
            is_unpaired |= not _has_label_files(own)
            continue
        crossing = [
            span for span in spans if span.start_s < 0 or span.stop_s > recording.duration_s
        ]
        for other in series if crossing else ():
            if other is not recording:
                claims[other.path].continued += clocks.share_of(other, crossing, recording)
    if is_unpaired:  # the onset may be noted in one file, and the offset in the next
        with contextlib.suppress(InputError):
            spans = seizures_in_notes(whole.path, whole.annotations)
            for recording in series:
                own, share = claims[recording.path], clocks.share_of(recording, spans, whole)
                if share and not _has_label_files(own):
                    own.placed[recording.path] = share


def _own_spans(recording: Recording, claims: Claims) -> Sequence[Span]:
    if readings := table_readings(recording, claims):
        return next(iter(readings.values()))
    if claims.corpus:
        return claims.corpus.read(recording, lambda _: None)
    return seizures_in_notes(recording.path, recording.annotations)


def _has_label_files(claims: Claims) -> bool:
    return bool(claims.side_files or claims.rows or claims.corpus or claims.fault)
