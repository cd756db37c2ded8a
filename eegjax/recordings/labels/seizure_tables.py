"""Tables of seizure times that users keep themselves, a row to a seizure."""

import dataclasses
import functools
import re
from collections.abc import Sequence
from pathlib import Path

from eegjax.recordings.labels.event_codes import with_codes_explained
from eegjax.recordings.labels.seizure_columns import (
    Columns,
    find_columns,
    is_seizure_header,
    time_roles,
    with_units_row,
)
from eegjax.recordings.labels.seizure_notes import merge_spans
from eegjax.recordings.labels.seizure_rows import RowReader
from eegjax.recordings.labels.seizure_times import check_ends, check_unit, place_rows
from eegjax.recordings.labels.tables import Row, Table, find_header, find_table, name_key
from eegjax.recordings.recording import Recording, Span

EXPECTED_COLUMNS = "start, and end or duration"
REVIEW_COLUMN = "eegjaxReview"

_SUMMARY_ROW = re.compile(r"(grand)?total|sum|mean|average")


@dataclasses.dataclass(frozen=True)
class SeizureTable:
    table: Table
    columns: Columns

    @functools.cached_property
    def rows(self) -> tuple[Row, ...]:
        """Without a closing row of totals."""
        rows = self.table.rows
        is_summary = rows and _SUMMARY_ROW.fullmatch(name_key(next(filter(None, rows[-1].cells))))
        return rows[:-1] if is_summary else rows

    @property
    def names_files(self) -> bool:
        return "file" in self.columns.others

    def cell(self, row: Row, role: str) -> str:
        """The row's "file", "patient" or "label"; empty if there is no such column."""
        return row.cells[self.columns.others[role]] if role in self.columns.others else ""

    def seizures(self, rows: Sequence[Row], recording: Recording) -> tuple[Span, ...]:
        """The seizures that these rows give the recording. A row without times gives none."""
        return merge_spans(self.placed(rows, recording))

    def placed(
        self, rows: Sequence[Row], recording: Recording, reach_s: float = 0
    ) -> tuple[Span, ...]:
        """Returns a span for each row that is a seizure. It may reach beyond the recording.

        Args:
            reach_s: How far the patient's next files go on, from this one's first sample.
        """
        chosen = [row for row in rows if self.is_seizure(row)]
        spans = place_rows(self.table, self.columns, chosen, recording)
        check_ends(self.table, chosen, spans, recording, reach_s)
        if not self._is_in_seconds:
            check_unit(self.table, self.columns, chosen, spans, recording)
        return spans

    def is_seizure(self, row: Row) -> bool:
        return self._reader.is_seizure(row)

    @functools.cached_property
    def _reader(self) -> RowReader:
        table = dataclasses.replace(self.table, rows=self.rows)
        return RowReader(table, self.columns, self.table.column(REVIEW_COLUMN) is not None)

    @property
    def _is_in_seconds(self) -> bool:
        """BIDS and reviews fix the unit of their onset and duration."""
        is_bids = self.table.path.name.endswith("events.tsv") and "end" not in self.columns.times
        return is_bids or self._reader.label_only


def find_seizure_table(path: Path) -> SeizureTable | None:
    """None for a text file with no columns for a start and an end or duration."""
    table = find_table(path, is_seizure_header)
    if table is None:
        return None
    table = with_codes_explained(with_units_row(table))
    return SeizureTable(table, find_columns(table))


def lacking_columns(path: Path) -> str:
    """Why a text file is no seizure table."""
    header = find_header(path, lambda names: len(names) > 1 and bool(time_roles(names)))
    if header is None:
        return f"no header row; expected columns for {EXPECTED_COLUMNS}"
    missing = "an end or a duration" if "start" in time_roles(header.cells) else "the start"
    return f"line {header.line}: the header has no column for {missing}"
