"""detections.csv: all of an archive's events in one table, with their clock times."""

import datetime
from collections.abc import Iterable, Iterator
from pathlib import Path

from eegjax.scoring.archive.outputs import DETECTIONS, SummaryRow, write_table
from eegjax.scoring.archive.overview import Overview
from eegjax.scoring.archive.records import overview_name

COLUMNS = (
    "recording",
    "onset",
    "duration",
    "clock_start",
    "clock_end",
    "peak",
    "channels",
    "patient",
)


def write_detections(out: Path, rows: Iterable[SummaryRow]) -> None:
    events = (event for row in rows if row.events for event in _events(out, row))
    write_table(out / DETECTIONS, COLUMNS, events)


def _events(out: Path, row: SummaryRow) -> Iterator[tuple[object, ...]]:
    findings = Overview.load(out / overview_name(row.output)).findings
    for onset_s, duration_s, peak, _, channels in findings:
        times = (_clock(row, onset_s), _clock(row, onset_s + duration_s))
        strength = (f"{peak:.4g}", ", ".join(channels))
        yield row.recording, onset_s, round(duration_s, 3), *times, *strength, row.patient


def _clock(row: SummaryRow, time_s: float) -> str:
    if not row.start or (row.clock_until is not None and time_s >= row.clock_until):
        return ""
    try:
        moment = datetime.datetime.fromisoformat(row.start) + datetime.timedelta(seconds=time_s)
    except OverflowError:
        return ""
    return moment.isoformat(" ", "seconds")
