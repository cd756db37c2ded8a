"""labels.tsv, which a review's decisions are kept in. The page's table.js is its other reader."""

import datetime
import enum
import math
import re
import unicodedata
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from eegjax.errors import InputError
from eegjax.recordings import fingerprints
from eegjax.recordings.labels.seizure_tables import SeizureTable
from eegjax.recordings.labels.tables import Row, find_header, has_columns
from eegjax.recordings.labels.vocabulary import Meaning, meaning_of
from eegjax.recordings.recording import Span
from eegjax.recordings.text import words_of

FORMAT_VERSION = 3
VERSION_COLUMN = "eegjaxReview"  # it also says that recordings without a row are unreviewed
COLUMNS = (
    *("file", "onset", "duration", "eventType", VERSION_COLUMN),  # version 1
    *("id", "changed", "note"),
    *("fingerprint", "origin", "reviewer"),  # version 3
)
WHOLE = "whole"  # the id of the row that says whether a recording was read in full
CONSENSUS = "consensus"  # the reviewer whose rows settle what others dispute
ROUNDING_S = 0.02  # times are cut to hundredths


class Decision(enum.StrEnum):
    """As the column eventType spells it."""

    SEIZURE = "sz"
    REJECTED = "bckg"
    UNDECIDED = "seizure?"
    READ_IN_FULL = "read in full"
    WITHDRAWN = "withdrawn"  # stays in the table, so that an older copy cannot bring the row back
    NOTE = "note"


VERDICTS = (Decision.SEIZURE, Decision.REJECTED, Decision.READ_IN_FULL)


class Mark(NamedTuple):
    """One row."""

    id: str  # the times that it first had, so that it is known again after a move
    onset_s: float
    duration_s: float
    decision: Decision
    changed: str = ""  # in UTC, to the millisecond; empty where that is unknown
    note: str = ""
    origin: str = ""  # "candidate" or "drawn"; empty for a detection
    reviewer: str = ""
    is_disputed: bool = False  # only in what `reviewers.standing` gives, never in a table

    @property
    def key(self) -> str:
        """Each reviewer has a row of their own for an event."""
        return f"{self.id} {self.reviewer}".rstrip()

    @property
    def span(self) -> Span:
        return Span(self.onset_s, self.onset_s + self.duration_s)


class Eeg(NamedTuple):
    """What rows are about. The name only counts where there is no fingerprint."""

    name: str
    fingerprint: str = ""


Marks = dict[str, Mark]  # by key
Review = dict[Eeg, Marks]


def id_of(onset_s: float, duration_s: float) -> str:
    return f"{_seconds(onset_s)}+{_seconds(duration_s)}"


def stamp_of(moment: datetime.datetime) -> str:
    """These sort as their times do. A time with no zone is in UTC."""
    if moment.tzinfo:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return moment.isoformat(timespec="milliseconds") + "Z"


def plain_name(name: str) -> str:
    """What is left of a recording's name after a spreadsheet and another file system.

    A byte that is not UTF-8 is a surrogate in a path, its escape in a file, and U+FFFD in a page.
    """
    name = re.sub(r"[\udc80-\udcff]|\\udc[89a-f][0-9a-f]", "\ufffd", name)
    return " ".join(unicodedata.normalize("NFC", name).split()).removeprefix("./")


def reviewer_name(text: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", text).split()).lstrip("'")
    return CONSENSUS if name.lower() == CONSENSUS else name


def labels_recording(decision: Decision, origin: str) -> bool:
    """To reject what was never detected says nothing of the rest of the recording."""
    return decision in VERDICTS and not (decision is Decision.REJECTED and origin)


def has_version(path: Path) -> bool:
    """Whether a file has the column of a review's table. False if it is absent, or no text."""
    try:
        return find_header(path, partial(has_columns, [VERSION_COLUMN])) is not None
    except InputError:
        return False


def is_review(table: SeizureTable) -> bool:
    if table.table.column(VERSION_COLUMN) is None:
        return False
    for row in table.rows:
        if _version(table, row) > FORMAT_VERSION:
            raise InputError(f"{table.table.path}: written by a newer eegjax; upgrade to open it")
    return True


def decision_of(table: SeizureTable, row: Row) -> Decision:
    if not (label := table.cell(row, "label")):
        raise table.table.fault(row, "has no eventType; write sz or bckg")
    if words_of(label) in (Decision.READ_IN_FULL, Decision.WITHDRAWN, Decision.NOTE):
        return Decision(words_of(label))
    if meaning_of(label) is Meaning.DOUBTFUL:
        return Decision.UNDECIDED
    return Decision.SEIZURE if table.is_seizure(row) else Decision.REJECTED


def fingerprint_of(table: SeizureTable, row: Row) -> str:
    """Empty in versions 1 and 2, and in a row that was added by hand."""
    cell = table.table.cell(row, "fingerprint").lower()
    if cell and not fingerprints.PATTERN.fullmatch(cell):
        raise table.table.fault(row, "the fingerprint is damaged; copy it from summary.csv")
    return cell


def read_review(table: SeizureTable) -> Review:
    """The rows as they are written. `fitted` completes them once their recording is known."""
    review: Review = {}
    for row in table.rows:
        if not (name := table.cell(row, "file").removeprefix("./")):
            raise table.table.fault(row, "names no file; repeat the name on every row")
        mark = mark_of(table, row)
        marks = review.setdefault(Eeg(name, fingerprint_of(table, row)), {})
        if mark.key in marks:  # a row that was copied and edited
            mark = mark._replace(id=id_of(mark.onset_s, mark.duration_s))
        if marks.setdefault(mark.key, mark)[:4] != mark[:4]:
            raise table.table.fault(
                row, "has the id of an earlier row; empty that cell, or drop it"
            )
    return review


def fitted(mark: Mark, duration_s: float) -> Mark:
    """Version 1 marked a recording as read by rejecting the whole of it."""
    is_whole = mark.onset_s == 0 and mark.duration_s >= duration_s - ROUNDING_S
    if mark.decision is Decision.REJECTED and is_whole and not mark.changed:
        return mark._replace(id=WHOLE, decision=Decision.READ_IN_FULL)
    return mark


def format_review(review: Review, version: int = FORMAT_VERSION) -> str:
    rows: list[Sequence[str]] = [COLUMNS]
    for (name, fingerprint), marks in sorted(review.items()):
        for mark in sorted(marks.values(), key=lambda mark: mark.span):
            times = _seconds(mark.onset_s), _seconds(mark.duration_s)
            texts = (mark.note, fingerprint, mark.origin, mark.reviewer)
            cells = (mark.decision, str(version), mark.id, mark.changed)
            rest = (_text_cell(" ".join(text.split()), "'") for text in texts)
            rows.append((_text_cell(name, "./"), *times, *cells, *rest))
    return "".join("\t".join(row) + "\n" for row in rows)


def mark_of(table: SeizureTable, row: Row) -> Mark:
    def cell(column: str) -> str:
        return table.table.cell(row, column)

    onset_s, duration_s = (table.table.number(row, cell(name)) for name in ("onset", "duration"))
    if onset_s < 0 or duration_s < 0:
        raise table.table.fault(row, "has a negative time")
    try:
        changed = cell("changed") and stamp_of(datetime.datetime.fromisoformat(cell("changed")))
    except (OverflowError, ValueError):
        cause = "write changed as 2024-01-31T23:59:30.000Z, or empty it"
        raise table.table.fault(row, cause) from None
    decision = decision_of(table, row)
    own_id = cell("id") if re.fullmatch(r"\w[\w.+]*", cell("id")) else id_of(onset_s, duration_s)
    own_id = WHOLE if decision is Decision.READ_IN_FULL else own_id
    # A reviewer's initials may be NA, which a table takes for an empty cell.
    reviewer = reviewer_name(getattr(cell("reviewer"), "written", cell("reviewer")))
    texts = cell("note"), cell("origin"), reviewer
    return Mark(own_id, onset_s, duration_s, decision, changed, *texts)


def _version(table: SeizureTable, row: Row) -> int:
    """A row that was added by hand may have none."""
    digits = re.match(r"[0-9]{1,9}", table.table.cell(row, VERSION_COLUMN))
    return int(digits[0]) if digits else 1


def _seconds(value: float) -> str:
    return f"{math.floor(value * 100 + 1e-6) / 100:.2f}"


def _text_cell(text: str, prefix: str) -> str:
    """No spreadsheet takes a cell with either prefix for a formula."""
    text = text if text[:1].isalnum() or not text else prefix + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[\t\r\n",;]', text) else text
