"""Tables that give each seizure's patient and clock time, and no file."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.folders import clocks
from eegjax.recordings.folders.claims import Claims, HeaderReader
from eegjax.recordings.folders.listing import Dropped, Listing
from eegjax.recordings.labels.seizure_tables import SeizureTable
from eegjax.recordings.labels.seizure_times import OutsideError, check_ends
from eegjax.recordings.labels.tables import Row, name_key
from eegjax.recordings.labels.times import parse_stamp
from eegjax.recordings.recording import Recording, Span


def apply_diary(
    diary: SeizureTable,
    source: Path,
    claims: dict[Path, Claims],
    header_of: HeaderReader,
    listing: Listing,
) -> bool:
    """Gives each row to the recordings in which it lies. False if a patient matches none."""
    path, has_patients = diary.table.path, "patient" in diary.columns.others
    if not has_patients and not _is_dated(diary, diary.rows):
        raise InputError(f"{path}: matches no recording; name it after one, or add a file column")
    if not has_patients and len({own.patient for own in claims.values()}) > 1:
        raise InputError(f"{path}: lies above several patients; add a patient or a file column")
    by_patient: dict[str, list[Row]] = {}
    for row in diary.rows:
        if has_patients and not diary.cell(row, "patient"):
            raise diary.table.fault(row, "names no patient; repeat the name on every row")
        by_patient.setdefault(_key(diary.cell(row, "patient")), []).append(row)
    names = {recording: _names_of(recording, source, own) for recording, own in claims.items()}
    is_matched = True
    for key, rows in by_patient.items():
        own = _of_patient(key, names, claims) if has_patients else claims
        patient = diary.cell(rows[0], "patient")
        if not own:
            cause = f"line {rows[0].line}: no folder or file is named after the patient {patient}"
            listing.dropped.append(Dropped(path, cause))
            is_matched = False
        elif len(own) == 1 and not _is_dated(diary, rows):
            next(iter(own.values())).rows.append((diary, rows))
        else:
            try:
                _place(diary, rows, own, header_of, listing)
            except InputError as fault:
                for each in own.values():
                    each.fault = fault
        for each in own.values():
            each.patient = patient or each.patient
    for each in claims.values() if by_patient else ():
        each.omitted_by = path
    return is_matched


def _place(
    diary: SeizureTable,
    rows: Sequence[Row],
    claims: dict[Path, Claims],
    header_of: HeaderReader,
    listing: Listing,
) -> None:
    """One patient's rows."""
    path = diary.table.path
    if not (rows := list(filter(diary.is_seizure, rows))):
        return
    ordered = clocks.in_order(filter(None, map(header_of, claims)))
    if not ordered:
        raise diary.table.fault(rows[0], "the recordings have no clock; add a file column")
    for recording in claims.keys() - {each.path for each in ordered}:
        claims[recording].in_doubt = True
    stay, clashing = clocks.spanning(ordered), clocks.clashing(ordered)
    series_of = {each.path: series for series in clocks.consecutive(ordered) for each in series}
    for row, span in _on_the_clock(diary, rows, stay).items():
        shares = [(each, clocks.share_of(each, [span] if span else [], stay)) for each in ordered]
        hit = [(each, share) for each, share in shares if share]
        if span is None or not hit:
            where = "between" if span else "outside"
            cause = f"line {row.line}: the seizure lies {where} the patient's recordings"
            listing.warnings.append(f"{path.name}: {cause}, and is not used")
            for own in () if span else claims.values():  # its date may be mistyped
                own.in_doubt = True
            continue
        if disputed := [each.path.name for each, _ in hit if each.path in clashing]:
            cause = f"{disputed[0]} claims the same time as another file; add a file column"
            raise diary.table.fault(row, cause)
        series = clocks.spanning(series_of[hit[0][0].path])
        shift_s = clocks.seconds_after(stay, series)
        check_ends(diary.table, [row], [Span(0, span.stop_s - shift_s)], series, 0)
        for each, share in hit:
            own = claims[each.path]
            if path not in own.placed:
                own.rows.append((diary, [row]))
            own.placed.setdefault(path, []).extend(share)


def _on_the_clock(
    diary: SeizureTable, rows: Sequence[Row], stay: Recording
) -> dict[Row, Span | None]:
    """Seconds from the stay's start, or None for a row outside it."""
    times = {role: each._replace(is_clock=True) for role, each in diary.columns.times.items()}
    if diary.columns.times["start"].is_clock is False:
        raise diary.table.fault(rows[0], "elapsed times need a file column; add one")
    diary = dataclasses.replace(diary, columns=diary.columns._replace(times=times))
    try:  # together, since one row's date can settle how the others' are written
        return dict(zip(rows, diary.placed(rows, stay), strict=True))
    except OutsideError:
        if len(rows) == 1:
            return {rows[0]: None}
    return {row: _on_the_clock(diary, [row], stay)[row] for row in rows}


def _is_dated(diary: SeizureTable, rows: Sequence[Row]) -> bool:
    """Whether the times are plainly those of a clock."""
    start = diary.columns.times["start"]
    stamps = [(row, parse_stamp(row.cells[start.position])) for row in rows]
    return any(
        stamp and (start.is_clock or stamp.is_time_of_day or diary.cell(row, "date"))
        for row, stamp in stamps
    )


def _names_of(recording: Path, source: Path, claims: Claims) -> tuple[set[str], set[str]]:
    """What may name its patient: a label or a folder; and, less surely, how its name begins."""
    folders = (source.absolute().name, *recording.relative_to(source).parts[:-1])
    stem = recording.stem
    beginnings = (stem[: mark.start()] for mark in re.finditer(r"[\W_]|$", stem))
    named = [claims.patient] if claims.patient else folders
    return set(map(_key, named)), set(map(_key, beginnings))


def _of_patient(
    key: str, names: dict[Path, tuple[set[str], set[str]]], claims: dict[Path, Claims]
) -> dict[Path, Claims]:
    for rank in (0, 1):
        if own := {path: claims[path] for path in claims if key in names[path][rank]}:
            return own
    return {}


def _key(name: str) -> str:
    """A spreadsheet strips the zeros from 007, and BIDS puts sub- before it."""
    key = name_key(re.sub(r"(?i)^sub-", "", name))
    return key.lstrip("0") or key if key.isdigit() else key
