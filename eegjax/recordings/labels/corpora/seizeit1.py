"""The annotation files of SeizeIT1."""

from pathlib import Path

from eegjax.recordings.labels.seizure_notes import merge_spans
from eegjax.recordings.labels.tables import read_spaced_table
from eegjax.recordings.recording import Span

RECORDING = r"(P_ID\d+)_r\d+\.edf"
LABEL_ENDING = "_a1.tsv"
ASSUMED_DURATION_S = 30  # for seizures whose stop is `None`, as in SzCORE


def read_seizures(path: Path) -> tuple[tuple[Span, ...], int]:
    """Every row is a seizure, whatever its type. Also gives how many have no stop."""
    table = read_spaced_table(path, ("start", "stop"), preamble="#")
    spans, without_stop = [], 0
    for row in table.rows:
        start, stop = row.cells
        if stop.lower() == "none":
            start_s = table.number(row, start)
            spans.append(Span(start_s, start_s + ASSUMED_DURATION_S))
            without_stop += 1
        else:
            spans.append(table.span(row, start, stop))
    return merge_spans(spans), without_stop
