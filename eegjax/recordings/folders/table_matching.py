"""Matching the tables in a user's folder to its recordings."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from eegjax.errors import InputError
from eegjax.recordings.bids import output_stem
from eegjax.recordings.folders.discovery import MAX_LISTED, dropping, label_files
from eegjax.recordings.folders.listing import Dropped, Listing
from eegjax.recordings.folders.review_matching import ReviewMatcher
from eegjax.recordings.labels.review_table import (
    VERDICTS,
    Decision,
    decision_of,
    has_version,
    is_review,
    labels_recording,
    plain_name,
    standing_rows,
)
from eegjax.recordings.labels.seizure_tables import (
    EXPECTED_COLUMNS,
    SeizureTable,
    find_seizure_table,
)
from eegjax.recordings.labels.tables import Row

SIDE_ENDINGS = ("", "_events", "_seizures")

Reviewed = tuple[SeizureTable, dict[Decision, list[Row]]]


@dataclasses.dataclass
class Claims:
    """What the folder's tables say about one recording."""

    side_files: list[Path] = dataclasses.field(default_factory=list)
    rows: list[tuple[SeizureTable, list[Row]]] = dataclasses.field(default_factory=list)
    reviews: list[Reviewed] = dataclasses.field(default_factory=list)
    # Reviews that only reject what was not detected, and so do not label the whole recording.
    rejections: list[Reviewed] = dataclasses.field(default_factory=list)
    omitted_by: Path | None = None  # a table that covers the recording and does not name it
    in_doubt: bool = False  # labels that matched no recording might be this one's
    fault: InputError | None = None


def match_tables(source: Path, recordings: Sequence[Path], listing: Listing) -> dict[Path, Claims]:
    claims = {path: Claims() for path in recordings}
    by_name: dict[str, list[Path]] = {}
    for path in recordings:
        for name in {_fold(name) for name in (path.name, path.stem, output_stem(path))}:
            by_name.setdefault(name, []).append(path)
    matcher = ReviewMatcher()
    for path in label_files(source, r".+\.(csv|tsv|xlsx?|ods)", recordings):
        if _is_exported_workbook(path):
            continue
        names = {_fold(path.stem).removesuffix(ending) for ending in SIDE_ENDINGS}
        owners = {
            own for name in names for own in by_name.get(name, ()) if own.parent == path.parent
        }
        if owners and has_version(path):  # its rows say whose they are, whatever it is called
            owners = set()
        for owner in owners:
            claims[owner].side_files.append(path)
        if not owners:
            # A table among recordings speaks for those; one kept apart speaks for all.
            covered = [own for own in recordings if own.is_relative_to(path.parent)] or recordings
            own_claims = {own: claims[own] for own in covered}
            if not _apply_table(path, own_claims, by_name, listing, matcher):
                for own in covered:
                    claims[own].in_doubt = True
    return claims


def _apply_table(
    path: Path,
    claims: dict[Path, Claims],
    by_name: dict[str, list[Path]],
    listing: Listing,
    matcher: ReviewMatcher,
) -> bool:
    """False if the file may hold seizures that went to no recording."""
    with dropping(listing, path):
        table = find_seizure_table(path)
        if table is None:
            listing.warnings.append(f"{path.name} is not used: no columns for {EXPECTED_COLUMNS}")
            return True
        if not table.names_files:
            raise InputError(
                f"{path}: matches no recording; name it after one, or add a file column"
            )
        return _assign_rows(table, claims, by_name, listing, matcher)
    return False


def _assign_rows(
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
    if decided[Decision.REJECTED]:
        claims.rejections.append((table, decided))
    if decided[Decision.UNDECIDED]:
        claims.in_doubt = True


def _recordings_named(
    name: str, patient: str, covered: dict[Path, Claims], by_name: dict[str, list[Path]]
) -> list[Path]:
    """By file name. Folders in the cell, then the patient, tell apart files of one name."""
    *folders, last = _fold(name).replace("\\", "/").split("/")
    fitting = [path for path in by_name.get(last, ()) if path in covered]
    # Folders of a relative path must fit. A full path may come from another computer.
    is_full = bool(folders) and (not folders[0] or folders[0].endswith(":"))
    for depth, folder in enumerate(reversed([part for part in folders if part.strip(".")])):
        nearer = [path for path in fitting if _folders(path)[depth : depth + 1] == [folder]]
        if not nearer and (is_full or depth > 0):
            break
        fitting = nearer
    return [path for path in fitting if _fold(patient) in _folders(path)] or fitting


def _folders(path: Path) -> list[str]:
    return [_fold(folder.name) for folder in path.absolute().parents]


def _is_exported_workbook(path: Path) -> bool:
    exports = (path.with_suffix(suffix) for suffix in (".csv", ".tsv"))
    return path.suffix.lower() not in (".csv", ".tsv") and any(map(Path.exists, exports))


def _fold(name: str) -> str:
    """Case is ignored, and so is macOS's way of storing accents. A cell keeps single spaces."""
    return plain_name(name).casefold()
