"""Events files of BIDS, and SzCORE's stricter form of them."""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from eegjax.recordings.bids import output_stem
from eegjax.recordings.labels.event_codes import with_codes_explained
from eegjax.recordings.labels.seizure_columns import Columns
from eegjax.recordings.labels.seizure_notes import merge_spans, seizures_in_notes
from eegjax.recordings.labels.seizure_rows import RowReader
from eegjax.recordings.labels.tables import Table, read_table
from eegjax.recordings.labels.vocabulary import Meaning, Role, denies_seizure, meaning_of, role_of
from eegjax.recordings.recording import Annotation, Span

COLUMNS = (
    "onset",
    "duration",
    "eventType",
    "confidence",
    "channels",
    "dateTime",
    "recordingDuration",
)
ABSENT = "n/a"


class Event(NamedTuple):
    """A detected seizure."""

    onset_s: float
    duration_s: float
    confidence: float | None = None  # 0 to 1
    channels: tuple[str, ...] = ()


class EventsFile(NamedTuple):
    seizures: tuple[Span, ...]  # in time order, overlaps merged
    duration_s: float | None  # of the recording, where the file gives it


def events_name(recording_path: Path | str) -> str:
    return f"{output_stem(recording_path)}_events.tsv"


def format_events(
    events: Iterable[Event], duration_s: float, start: datetime.datetime | None
) -> str:
    """The text of an SzCORE events file. A recording with no event gets one `bckg` row."""
    start_text = start.replace(tzinfo=None).isoformat(" ", "seconds") if start else ABSENT
    # SzCORE floors the duration, and discards a file whose result differs from the reference's.
    duration_text = f"{min(duration_s, math.floor(duration_s) + 0.99):.2f}"
    rows = [
        (
            f"{event.onset_s:.2f}",
            f"{event.duration_s:.2f}",
            "sz",
            _confidence_cell(event.confidence),
            _channels_cell(event.channels),
        )
        for event in events
    ] or [("0.00", duration_text, "bckg", ABSENT, ABSENT)]
    table = [COLUMNS, *((*row, start_text, duration_text) for row in rows)]
    return "".join("\t".join(row) + "\n" for row in table)


def read_events(path: Path, warn: Callable[[str], None] = lambda _: None) -> EventsFile:
    """The seizures of an events file. Its other events, such as `impd`, are passed over."""
    table = with_codes_explained(read_table(path, COLUMNS[:2]))
    reader = RowReader(table, Columns({}, {}))
    label_columns = _label_columns(table)
    has_event_type = table.column("eventType") is not None
    # SzCORE's types are a closed list, so one that is not known there is a fault.
    is_szcore = has_event_type and table.column("recordingDuration") is not None
    spans, notes, unknown = [], [], set()
    for row in table.rows:
        onset, duration = table.cell(row, "onset"), table.cell(row, "duration")
        labels = [row.cells[column] for column in label_columns]
        meanings = set(map(meaning_of, labels))
        text = min(labels, key=role_of)  # the most telling
        role = role_of(text)
        names_seizure = role not in (Role.NONE, Role.BARE_END)
        if (
            meanings == {Meaning.UNKNOWN}
            and role is Role.NONE
            and (is_szcore or (has_event_type and not labels[0]))
        ):
            raise table.fault(row, f"unknown eventType {labels[0][:40]!r}; write sz or bckg")
        if meanings == {Meaning.UNKNOWN} and role is Role.NONE:
            unknown |= set(filter(None, labels))
        if (not names_seizure and not onset) or (names_seizure and reader.is_ruled_out(row)):
            continue
        if role is Role.SEIZURE and (denial := next(filter(denies_seizure, labels), None)):
            raise table.fault(row, f"{denial[:40]!r} puts the seizure in doubt; write sz or bckg")
        onset_s = table.number(row, onset)
        duration_s = table.number(row, duration or "0")
        if not duration and role is Role.SEIZURE and (offset := table.cell(row, "offset")):
            duration_s = table.number(row, offset) - onset_s
        if names_seizure and duration_s < 0:
            raise table.fault(row, f"the duration, {duration_s:g} s, is negative")
        # Outside SzCORE's files, a row of no length is a mark that waits for its end.
        is_whole = duration and (is_szcore or duration_s > 0) and role not in (Role.START, Role.END)
        if has_event_type and re.match("sz(_|$)", labels[0]) and is_whole:
            spans.append(Span(onset_s, onset_s + duration_s))
        else:
            notes.append(Annotation(onset_s, duration_s, text))
    seizures = merge_spans([*spans, *seizures_in_notes(path, notes, warn)])
    if unknown and not seizures:
        listed = ", ".join(repr(label[:40]) for label in sorted(unknown)[:5])
        warn(f"not taken for seizures: {listed}; if one is, say so in the Levels of events.json")
    return EventsFile(seizures, _recording_duration(table))


def _label_columns(table: Table) -> list[int]:
    """SzCORE's column; else those of BIDS, and any of the dataset's own that names seizures."""
    if (column := table.column("eventType")) is not None:
        return [column]
    standard = [table.column(name) for name in ("trial_type", "value")]
    telling = (Meaning.SEIZURE, Meaning.NO_SEIZURE)
    columns = [
        column
        for column in range(len(table.header.cells))
        if column in standard
        or any(
            (meaning_of(cell) in telling or role_of(cell) is Role.START)
            and "/" not in cell
            and "." not in cell  # no file name
            for cell in {row.cells[column] for row in table.rows}
        )
    ]
    if table.rows and not columns:
        raise table.fault(
            table.header, "no column says which rows are seizures; add eventType, with sz or bckg"
        )
    return columns


def _recording_duration(table: Table) -> float | None:
    column = table.column("recordingDuration")
    if column is None:
        return None
    row = next((row for row in table.rows if row.cells[column]), None)
    if row is None:
        return None
    duration_s = table.number(row, row.cells[column])
    if duration_s < 0:
        raise table.fault(row, f"the recordingDuration, {duration_s:g} s, is negative")
    return duration_s


def _confidence_cell(confidence: float | None) -> str:
    return ABSENT if confidence is None or math.isnan(confidence) else f"{confidence:.2f}"


def _channels_cell(channels: Sequence[str]) -> str:
    # SzCORE's reader knows no escapes, so what would need one is replaced. Spreadsheets may also
    # split at commas and semicolons, so no name, first or not, may start like a formula.
    names = (re.sub(r'[\s\x00-\x1f\x7f",;]+', " ", name).strip() for name in channels)
    return ",".join(re.sub(r"^(?=[=+@-])", "'", name) for name in names if name) or ABSENT
