"""The tables that follow a review: detections, patients, and the reviewers' agreement."""

import csv
import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from etils import epath

from eegjax import console, files
from eegjax.recordings.labels.review_table import Decision
from eegjax.recordings.labels.reviewers import judged_events
from eegjax.report import patients
from eegjax.report.agreement import Counts, agreement
from eegjax.report.onsets import EventOnset, load_onsets
from eegjax.report.patient_pages import write_pages
from eegjax.report.patients import ACCEPTED, HOUR_S, UNDECIDED, Patient, clock_at, decision_on
from eegjax.report.saved_labels import SavedLabels
from eegjax.scoring.archive import edits, outputs
from eegjax.scoring.archive.outputs import AGREEMENT, DETECTIONS, DISPUTED, PATIENTS, SummaryRow
from eegjax.scoring.archive.records import STATE

UNNAMED = "unnamed"
_BURDEN = ("seizures_per_day", "total_duration_s", "longest_duration_s", "highest_hourly_burden_s")
COLUMNS = {
    DETECTIONS: (
        *("recording", "onset", "duration", "clock_start", "clock_end", "peak", "channels"),
        *("patient", "decision", "reviewed_onset", "reviewed_duration"),
        *("onset_channels", "onset_side"),
    ),
    PATIENTS: (
        *("patient", "recordings", "hours_scored", "hours_not_scored", "failed_files"),
        *("pending_files", "files_read_in_full", "accepted", "undecided", "disputed", "rejected"),
        *_BURDEN,
        *(f"{name}_with_undecided" for name in _BURDEN),
    ),
    AGREEMENT: ("first_reviewer", "second_reviewer", "by", *Counts._fields, "agreement", "kappa"),
    DISPUTED: ("recording", "patient", "onset", "clock_start", "seizure_for", "no_seizure_for"),
}

Cells = Sequence[object]


def update_tables(labels: SavedLabels, pages: Collection[str] = ()) -> None:
    """Writes the tables, and these patients' pages, after a review."""
    out = labels.folder.out
    with files.exclusive(epath.Path(out / STATE), wait=True):
        if DETECTIONS not in edits.saved_checksums(out):
            _keep_if_unlike(out / DETECTIONS, list(_detections(labels)))
        write_tables(labels)
        write_pages(labels, pages)


def write_tables(labels: SavedLabels) -> None:
    """Needs the folder's lock. Those on reviewers are written only where there are several."""
    out, tables = labels.folder.out, {DETECTIONS: list(_detections(labels))}
    tables[PATIENTS] = list(map(_patient, patients.patients_of(labels)))
    tables[AGREEMENT], tables[DISPUTED] = list(_agreement(labels)), list(_disputed(labels))
    edits.keep_edited_summaries(out, list(tables))
    names = [x for x in tables if x == DETECTIONS or not outputs.is_foreign(out / x)]
    with edits.writing_summaries(out, names):
        for name, rows in tables.items():
            is_wanted = name in (DETECTIONS, PATIENTS) or tables[AGREEMENT]
            if name in names and is_wanted:
                outputs.write_table(out / name, COLUMNS[name], rows)
            elif name in names:
                (out / name).unlink(missing_ok=True)
            elif is_wanted:
                console.warn(f"{out / name} is your own, so it is kept; move it to get eegjax's")


def _detections(labels: SavedLabels) -> Iterator[Cells]:
    for name, row in labels.folder.rows.items():
        if row.status != outputs.OK:
            continue
        marks, folder = labels.marks(name), labels.folder
        findings, saved = folder.findings(name), load_onsets(folder, name)
        onsets = saved.events if saved else [EventOnset("")] * len(findings)
        for finding, span, onset in zip(findings, folder.detections(name), onsets, strict=True):
            state, reviewed = decision_on(span, marks)
            times_s = (reviewed.start_s, reviewed.stop_s - reviewed.start_s) if reviewed else ()
            yield (
                *(name, finding.onset_s, round(finding.duration_s, 3)),
                *(_clock(row, edge_s) for edge_s in span),
                *(f"{finding.peak:.4g}", ", ".join(finding.channels), row.patient, state),
                *((round(each, 2) for each in times_s) if times_s else ("", "")),
                *(", ".join(onset.channels), onset.side),
            )


def _patient(patient: Patient) -> Cells:
    statuses = [row.status for row in patient.rows]
    cells = [patient.name, len(statuses)]
    cells += [round(max(x, 0) / HOUR_S, 4) for x in (patient.scored_s, patient.unscored_s)]
    cells += [statuses.count(outputs.FAILED), statuses.count(outputs.PENDING), patient.read_in_full]
    if not patient.stays:  # which must not read as free of seizures
        return cells + [""] * (len(COLUMNS[PATIENTS]) - len(cells))
    undecided = (UNDECIDED, patients.DISPUTED)
    cells += [patient.count(ACCEPTED), patient.count(*undecided), patient.count(patients.DISPUTED)]
    cells.append(sum(stay.rejected for stay in patient.stays))
    figures = (*patient.burden(ACCEPTED), *patient.burden(ACCEPTED, *undecided))
    return cells + [round(float(each), 2) for each in figures]


def _agreement(labels: SavedLabels) -> Iterator[Cells]:
    scored = ((marks, labels.folder.with_eeg(eeg)) for eeg, marks in labels.review.items())
    for pair, own in agreement((marks, x.duration_s) for marks, x in scored if x).items():
        for by, counts in own.items():
            shares = (
                "" if math.isnan(x) else round(x, 4) for x in (counts.agreement, counts.kappa)
            )
            yield *(name or UNNAMED for name in pair), by, *counts, *shares


def _disputed(labels: SavedLabels) -> Iterator[Cells]:
    folder = labels.folder
    for name in (name for name in folder.recordings if folder.eeg(name).name == name):
        for marks, verdicts in (x for x in judged_events(labels.rows(name)) if x.is_disputed):
            onset_s = min(mark.onset_s for mark in marks if mark.decision is Decision.SEIZURE)
            sides = (
                "; ".join(each or UNNAMED for each in verdicts if verdicts[each] is verdict)
                for verdict in (Decision.SEIZURE, Decision.REJECTED)
            )
            yield (
                name,
                folder.rows[name].patient,
                onset_s,
                _clock(folder.rows[name], onset_s),
                *sides,
            )


def _clock(row: SummaryRow, time_s: float) -> str:
    moment = clock_at(row, time_s)
    return moment.isoformat(" ", "seconds") if moment else ""


def _keep_if_unlike(path: Path, rows: Sequence[Cells]) -> None:
    """Earlier releases kept no checksum of their table, whose columns are the first of ours."""
    if path.is_file():
        with path.open(newline="", encoding="utf-8", errors="replace") as file:
            old = list(csv.reader(file))
        new = [[str(outputs.as_text(x)) for x in row] for row in (COLUMNS[DETECTIONS], *rows)]
        if old != [row[: len(old[0]) if old else 0] for row in new]:
            edits.keep_edited(path)
