"""The label files of the Temple University Hospital Seizure Corpus."""

from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.labels.seizure_notes import merge_spans
from eegjax.recordings.labels.tables import read_spaced_table, read_table
from eegjax.recordings.labels.vocabulary import TEMPLE_TYPES
from eegjax.recordings.recording import Span

RECORDING = r"([a-z]{8}|\d{8})_s\d+_t\d+\.edf"
LABEL_SUFFIXES = (".csv_bi", ".csv", ".tse_bi", ".tse")  # the first that exists is read
COLUMNS = ("start_time", "stop_time", "label")
SEIZURE_LABELS = {"seiz", *TEMPLE_TYPES}
OTHER_LABELS = {"bckg", "nesz"}  # nesz: a non-epileptic event


def files_beside(recording: Path) -> list[Path]:
    """Returns the recording's label files, the one to be read first."""
    return list(filter(Path.exists, map(recording.with_suffix, LABEL_SUFFIXES)))


def read_seizures(path: Path) -> tuple[Span, ...]:
    """Returns the union over channels. The rest is background: `bckg` rows often stop too early."""
    if path.suffix.startswith(".tse"):
        table = read_spaced_table(path, COLUMNS, preamble="version")
    else:
        table = read_table(path, COLUMNS)
    if not table.rows:
        raise InputError(f"{table.path}: has no rows; copy it again")
    spans = []
    for row in table.rows:
        start, stop, label = (table.cell(row, name) for name in COLUMNS)
        if label.lower() in SEIZURE_LABELS:
            spans.append(table.span(row, start, stop))
        elif label.lower() not in OTHER_LABELS:
            raise table.fault(row, f"unknown label {label[:40]!r}")
    return merge_spans(spans)
