"""What is known of each recording in a user's folder. None of this needs TFDS."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from eegjax.errors import InputError
from eegjax.recordings.folders.discovery import dropping, warning_about
from eegjax.recordings.folders.labelling import (
    from_notes,
    from_review,
    from_tables,
    reviewed_time,
    without,
)
from eegjax.recordings.folders.listing import Dropped, Entry, Listing
from eegjax.recordings.folders.table_matching import Claims, match_tables
from eegjax.recordings.formats import open_recording
from eegjax.recordings.formats.finding import list_contents
from eegjax.recordings.recording import Recording, Span


class Known(NamedTuple):
    """The three kinds of span share no time, and the last two hold no gap. Each is in order."""

    path: Path
    patient: str
    seizures: tuple[Span, ...]
    background: tuple[Span, ...]  # known to be seizure-free
    unreviewed: tuple[Span, ...]  # empty if the whole recording is labelled


class FolderLabels(NamedTuple):
    recordings: list[Known]
    dropped: list[Dropped]
    warnings: list[str]


def list_folder(source: Path) -> Listing:
    """For training, where a recording is labelled as a whole or not at all."""
    listing = Listing()
    implied: list[str] = []
    for path, case, claims in _recordings(source, listing):
        with dropping(listing, path):
            seizures = _all_seizures(open_recording(path), claims, listing, implied)
            listing.entries.append(Entry(path, f"folder/{case}", case, seizures))
    _warn_of_implied(listing, implied)
    unlabelled = [entry.path for entry in listing.entries if entry.seizures is None]
    if 0 < len(unlabelled) < len(listing.entries):
        listing.warnings.append(
            f"recordings without labels: {len(unlabelled)}; for one, {unlabelled[0].name}"
        )
    return listing


def read_labels(source: Path) -> FolderLabels:
    """The same labels, but a review counts only for the time that its rows speak of."""
    listing, recordings = Listing(), []
    implied: list[str] = []
    for path, patient, claims in _recordings(source, listing):
        with dropping(listing, path):
            recording = open_recording(path)
            if (reviewed := from_review(recording, claims)) is not None:
                seizures, unreviewed = reviewed
            elif (labelled := _all_seizures(recording, claims, listing, implied)) is not None:
                seizures, unreviewed = labelled, ()
            elif claims.rejections:
                seizures, unreviewed = reviewed_time(recording, claims.rejections)
            else:
                seizures, unreviewed = (), recording.segments
            seizures = without(seizures, [Span(recording.duration_s, float("inf"))])
            background = without(recording.segments, seizures + unreviewed)
            recordings.append(Known(path, patient, seizures, background, unreviewed))
    _warn_of_implied(listing, implied)
    return FolderLabels(recordings, listing.dropped, listing.warnings)


def _recordings(source: Path, listing: Listing) -> Iterator[tuple[Path, str, Claims]]:
    contents = list_contents(source)
    # A warning, since what is dropped goes into the dataset's digest.
    for path, cause in list(contents.doubtful.items())[:1]:
        listing.warnings.append(
            f"files that are not read: {len(contents.doubtful)}; for one, {path.name} {cause}"
        )
    claims = match_tables(source, contents.recordings, listing)
    patients = _patients(source, claims, listing)
    return ((path, patients[path], own) for path, own in claims.items())


def _all_seizures(
    recording: Recording, claims: Claims, listing: Listing, implied: list[str]
) -> tuple[Span, ...] | None:
    seizures = from_tables(recording, claims)
    if seizures is None:
        seizures = from_notes(recording, warning_about(listing, recording.path))
    if seizures is None and claims.omitted_by and not claims.in_doubt:
        implied.append(f"{claims.omitted_by.name} does not name {recording.path.name}")
        return ()
    return seizures


def _warn_of_implied(listing: Listing, implied: list[str]) -> None:
    if implied:
        listing.warnings.append(
            f"recordings taken as seizure-free: {len(implied)}; for one, {implied[0]}"
        )


def _patients(source: Path, claims: dict[Path, Claims], listing: Listing) -> dict[Path, str]:
    """By a table's patient column, else the first-level subfolder, else the file."""
    groups, stated = {}, {}
    stated_in_group: dict[str, set[str]] = {}
    for path, own in claims.items():
        first, *below = path.relative_to(source).parts
        groups[path] = first if below else path.stem
        names = {table.cell(row, "patient") for table, rows in own.rows for row in rows} - {""}
        if len(names) > 1:
            own.fault = InputError(f"its rows name several patients: {', '.join(sorted(names))}")
        elif names:
            stated[path] = names.pop()
            stated_in_group.setdefault(groups[path], set()).add(stated[path])
    patients, guessed = {}, []
    spellings: dict[str, str] = {}
    for path, group in groups.items():
        siblings = stated_in_group.get(group, set())
        name = stated.get(path) or (next(iter(siblings)) if len(siblings) == 1 else group)
        patients[path] = spellings.setdefault(name.casefold(), name)
        if stated and path not in stated and len(siblings) != 1:
            guessed.append(path)
    if guessed:
        listing.warnings.append(
            f"recordings that the patient column does not cover: {len(guessed)}; for one, "
            f"{guessed[0].name} counts as patient {patients[guessed[0]]}"
        )
    if len(spellings) == 1 and len({path.parent for path in claims}) > 1 and not stated:
        listing.warnings.append(
            f"all recordings count as one patient, {next(iter(spellings.values()))}; "
            "if its subfolders are patients, give that folder as the source"
        )
    return patients
