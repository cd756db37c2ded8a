"""Matching the rows of a table to the recordings that its file column names."""

from pathlib import Path, PurePosixPath

from eegjax.errors import InputError
from eegjax.recordings.folders.claims import Claims
from eegjax.recordings.folders.discovery import MAX_LISTED
from eegjax.recordings.folders.listing import Dropped, Listing
from eegjax.recordings.folders.review_matching import ReviewMatcher
from eegjax.recordings.labels.review_table import (
    VERDICTS,
    Decision,
    decision_of,
    is_review,
    labels_recording,
    plain_name,
)
from eegjax.recordings.labels.reviewers import standing_rows
from eegjax.recordings.labels.seizure_tables import (
    SeizureTable,
)
from eegjax.recordings.labels.tables import Row


def assign_rows(
    table: SeizureTable,
    claims: dict[Path, Claims],
    by_name: dict[str, list[Path]],
    listing: Listing,
    matcher: ReviewMatcher,
) -> bool:
    path = table.table.path
    rows: dict[Path, list[Row]] = {}
    unmatched: dict[str, Row] = {}
    previous: list[Path] = []
    reviewed = is_review(table)  # its paths are exact, and it speaks only for those it names
    owners = matcher.owners(table, list(claims), listing) if reviewed else {}
    for row in table.rows:
        name = table.cell(row, "file")
        if not name:  # merged cells are saved like this, but so is a name that was forgotten
            fault = table.table.fault(row, "names no file; repeat the name on every row")
            for recording in previous:
                claims[recording].fault = fault
            unmatched[f"line {row.line}"] = row
            continue
        previous = _recordings_named(name, table.cell(row, "patient"), claims, by_name)
        if reviewed and path.parent / name in claims:
            previous = [path.parent / name]
        if row in owners:
            for recording in owners[row]:
                rows.setdefault(recording, []).append(row)
            for namesake in () if owners[row] else previous:  # it may be another export of that EEG
                claims[namesake].in_doubt = True
            continue
        if not previous:
            unmatched.setdefault(name, row)
        for recording in previous:
            rows.setdefault(recording, []).append(row)
            if len(previous) > 1:
                claims[recording].fault = table.table.fault(
                    row, f"{len(previous)} recordings are named {name}; add the folder or suffix"
                )
    for recording, own in claims.items():
        if recording in rows and reviewed:
            _assign_review(table, rows[recording], own)
        elif recording in rows:
            own.rows.append((table, rows[recording]))
        elif rows and not reviewed:  # an empty table is more likely a template than a finding
            own.omitted_by = path
    faults = [
        Dropped(
            path.parent / PurePosixPath(name).name,
            f"{path.name}: line {row.line}: matches no recording",
        )
        for name, row in unmatched.items()
    ]
    if len(faults) > MAX_LISTED:
        listing.warnings.append(f"{faults[0].reason}; nor do {len(faults) - 1} other names there")
    else:
        listing.dropped += faults
    return not unmatched


def _assign_review(table: SeizureTable, rows: list[Row], claims: Claims) -> None:
    decided: dict[Decision, list[Row]] = {decision: [] for decision in Decision}
    try:
        for row in standing_rows(table, rows):
            decided[decision_of(table, row)].append(row)
    except InputError as fault:
        claims.fault = fault
    if any(
        labels_recording(verdict, table.table.cell(row, "origin"))
        for verdict in VERDICTS
        for row in decided[verdict]
    ):
        claims.reviews.append((table, decided))
        claims.rows.append((table, decided[Decision.SEIZURE] + decided[Decision.UNDECIDED]))
        return
    if decided[Decision.REJECTED] or decided[Decision.UNDECIDED]:
        claims.rejections.append((table, decided))
    if decided[Decision.UNDECIDED]:
        claims.in_doubt = True


def _recordings_named(
    name: str, patient: str, covered: dict[Path, Claims], by_name: dict[str, list[Path]]
) -> list[Path]:
    """By file name. Folders in the cell, then the patient, tell apart files of one name."""
    *folders, last = fold_name(name).replace("\\", "/").split("/")
    fitting = [path for path in by_name.get(last, ()) if path in covered]
    # Folders of a relative path must fit. A full path may come from another computer.
    is_full = bool(folders) and (not folders[0] or folders[0].endswith(":"))
    for depth, folder in enumerate(reversed([part for part in folders if part.strip(".")])):
        nearer = [path for path in fitting if _folders(path)[depth : depth + 1] == [folder]]
        if not nearer and (is_full or depth > 0):
            break
        fitting = nearer
    return [path for path in fitting if fold_name(patient) in _folders(path)] or fitting


def _folders(path: Path) -> list[str]:
    return [fold_name(folder.name) for folder in path.absolute().parents]


def fold_name(name: str) -> str:
    """Case is ignored, and so is macOS's way of storing accents. A cell keeps single spaces."""
    return plain_name(name).casefold()
