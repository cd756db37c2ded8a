"""Deciding whether a row of a table is a seizure. It is one only if every cell agrees."""

import dataclasses
import enum
import functools
import re

from eegjax.errors import InputError
from eegjax.recordings.labels.column_kinds import Kind, answer_of, column_kinds, is_tick
from eegjax.recordings.labels.seizure_columns import Columns
from eegjax.recordings.labels.tables import Blank, Row, Table, quoted
from eegjax.recordings.labels.vocabulary import (
    Meaning,
    Role,
    denies_seizure,
    doubts_seizure,
    is_seizure_type,
    marks_end,
    meaning_of,
    role_of,
)
from eegjax.recordings.text import words_of

_REMEDY = "Write seizure or no seizure, or remove the row"
# As a label each of these names another event, but in a note it describes the seizure.
_SETTING = re.compile("sleep|awake|post|pre|chewing|photic|hyperventilation|eyes? open")


class Says(enum.Enum):
    """What one cell says of its row."""

    SEIZURE = enum.auto()
    NO_SEIZURE = enum.auto()
    RULED_OUT = enum.auto()  # "epileptic: no", which need not contradict the label "seizure"
    TYPE = enum.auto()  # "focal"
    UNKNOWN = enum.auto()  # a label that another cell has to explain
    OBJECTION = enum.auto()  # a note that denies or doubts the seizure
    NOTHING = enum.auto()


@dataclasses.dataclass(frozen=True)
class RowReader:
    table: Table
    columns: Columns
    label_only: bool = False  # for a review, whose notes are free and whose other columns are ours

    @functools.cached_property
    def _kinds(self) -> dict[int, Kind]:
        if self.label_only:
            label = self.columns.others.get("label")
            return {} if label is None else {label: Kind.LABEL}
        return column_kinds(self.table, self.columns)

    def is_seizure(self, row: Row) -> bool:
        """Raises InputError, naming the column and the word, where the row leaves this open."""
        has_times = any(row.cells[column.position] for column in self.columns.times.values())
        said = {
            self._says(row, position, kind, has_times): position
            for position, kind in self._kinds.items()
        }
        if Says.SEIZURE in said and Says.NO_SEIZURE in said:
            raise self._contradiction(row, said[Says.SEIZURE], said[Says.NO_SEIZURE])
        if Says.NO_SEIZURE in said or Says.RULED_OUT in said:
            return False
        if Says.UNKNOWN in said and Says.SEIZURE not in said:
            raise self._unknown(row, said[Says.UNKNOWN])
        if not (has_times or Says.SEIZURE in said or Says.TYPE in said):
            self._refuse_untimed_seizure(row)
            return False
        if Says.OBJECTION in said:
            raise self.table.fault(
                row,
                f"{self._named(row, said[Says.OBJECTION])} puts the seizure in doubt; "
                "reword it, label the row no seizure, or remove the row",
            )
        if self._is_commented_out(row):
            raise self.table.fault(row, "begins with #, unlike others; remove the # or the row")
        return True

    def is_ruled_out(self, row: Row) -> bool:
        """Whether a column of yes and no, if there is one, says that the row is no seizure."""
        return any(
            self._says(row, position, kind, True) in (Says.NO_SEIZURE, Says.RULED_OUT)
            for position, kind in self._kinds.items()
            if kind in (Kind.SEIZURE, Kind.CONDITION, Kind.EXCLUSION)
        )

    def _says(self, row: Row, position: int, kind: Kind, has_times: bool) -> Says:
        cell = row.cells[position]
        if kind is Kind.UNKNOWN:
            raise self.table.fault(
                self.table.header,
                f"what does {self._column(position)} say of a row? Name it seizure if it "
                "tells seizures from other events, or else note",
            )
        if kind is Kind.DETAIL:
            return Says.OBJECTION if denies_seizure(cell) else Says.NOTHING
        if kind is Kind.NOTE:
            is_other = meaning_of(cell) is Meaning.NO_SEIZURE and not _SETTING.search(cell.lower())
            objects = is_other or denies_seizure(cell) or doubts_seizure(cell)
            return Says.OBJECTION if objects else Says.NOTHING
        if not cell:
            return self._blank(row, position, kind) if has_times else Says.NOTHING
        if kind is Kind.NUMBER:
            return Says.TYPE
        if kind is Kind.EXCLUSION:
            if (answer := answer_of(cell)) is None:
                raise self._unanswered(row, position)
            return Says.NO_SEIZURE if answer else Says.NOTHING
        says = self._label(row, position, kind)
        if kind in (Kind.LABEL, Kind.TYPE):
            return says
        if says is Says.UNKNOWN:
            raise self._unanswered(row, position)
        if kind is Kind.CHECKED and says is Says.NO_SEIZURE:
            return Says.OBJECTION
        if kind in (Kind.CONDITION, Kind.CHECKED):
            return Says.RULED_OUT if says is Says.NO_SEIZURE else Says.NOTHING
        return says

    def _label(self, row: Row, position: int, kind: Kind) -> Says:
        cell = row.cells[position]
        meaning = meaning_of(cell)
        if kind is Kind.TYPE and re.fullmatch(r"[1-9]\d*", cell):
            return Says.TYPE
        if (answer := answer_of(cell)) is not None:
            if kind is Kind.TYPE and cell[0] == "0":  # no seizure, or the first of the types
                raise self._unknown(row, position)
            return Says.SEIZURE if answer else Says.NO_SEIZURE
        if meaning is Meaning.NO_SEIZURE:
            return Says.NO_SEIZURE
        if marks_end(cell):
            raise self.table.fault(row, f"{quoted(cell)} is a marker; give each seizure one row")
        if meaning is Meaning.DOUBTFUL or doubts_seizure(cell) or denies_seizure(cell):
            if kind in (Kind.LABEL, Kind.TYPE):
                raise self._unknown(row, position)
            return Says.UNKNOWN
        if meaning is Meaning.SEIZURE:
            is_remark = role_of(cell, has_length=True) in (Role.REMARK, Role.NONE)
            return Says.UNKNOWN if is_remark and not self.label_only else Says.SEIZURE
        return Says.TYPE if kind is Kind.TYPE or is_seizure_type(cell) else Says.UNKNOWN

    def _blank(self, row: Row, position: int, kind: Kind) -> Says:
        cell, filled = row.cells[position], self._filled[position]
        written = cell.written.casefold() if isinstance(cell, Blank) else ""
        if kind is Kind.EXCLUSION or (self.label_only and not written):
            return Says.NOTHING
        is_unticked = filled and all(map(is_tick, filled)) and not words_of(written)
        if written == "none" or is_unticked:
            return {Kind.CONDITION: Says.RULED_OUT, Kind.CHECKED: Says.OBJECTION}.get(
                kind, Says.NO_SEIZURE
            )
        if kind is Kind.TYPE:  # a dash may mean that there was none
            return Says.UNKNOWN if written else Says.NOTHING
        if kind is Kind.LABEL:  # among types alone, it is a seizure of a type that is not known
            is_untyped = all(map(is_seizure_type, filled)) and (filled or not written)
            return Says.NOTHING if is_untyped else Says.UNKNOWN
        raise self._unanswered(row, position)

    @functools.cached_property
    def _filled(self) -> dict[int, set[str]]:
        rows = self.table.rows
        return {position: {row.cells[position] for row in rows} - {""} for position in self._kinds}

    def _refuse_untimed_seizure(self, row: Row) -> None:
        """Such a row would otherwise declare its recording seizure-free."""
        for position in self._kinds:
            if meaning_of(row.cells[position]) in (Meaning.SEIZURE, Meaning.DOUBTFUL):
                cause = f"has no times, but {self._named(row, position)} speaks of a seizure"
                raise self.table.fault(row, f"{cause}; add its times, or reword it")

    def _is_commented_out(self, row: Row) -> bool:
        if not row.cells[0].startswith("#") or self.columns.others.get("file") == 0:
            return False
        return any(other.cells[0][:1] not in ("", "#") for other in self.table.rows)

    def _unknown(self, row: Row, position: int) -> InputError:
        cause = f"is {quoted(row.cells[position])} a seizure? {_REMEDY}"
        return self.table.fault(row, f"{cause} (see {self._column(position)})")

    def _unanswered(self, row: Row, position: int) -> InputError:
        cause = f"{self._named(row, position)} is neither yes nor no"
        return self.table.fault(row, f"{cause}; write one of them, or remove the row")

    def _contradiction(self, row: Row, yes: int, no: int) -> InputError:
        cause = f"{self._named(row, yes)} says seizure, but {self._named(row, no)} does not"
        return self.table.fault(row, f"{cause}; correct one of them")

    def _named(self, row: Row, position: int) -> str:
        return f"{quoted(row.cells[position])} in {self._column(position)}"

    def _column(self, position: int) -> str:
        name = self.table.header.cells[position]
        return f"the column {quoted(name) if name else position + 1}"
