"""What is known of each recording in a user's folder. None of this needs TFDS."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from eegjax.recordings.folders.discovery import dropping, warning_about
from eegjax.recordings.folders.labelling import (
    from_notes,
    from_tables,
    without,
)
from eegjax.recordings.folders.listing import Dropped, Entry, Listing
from eegjax.recordings.folders.table_matching import Claims, match_tables
from eegjax.recordings.formats import open_recording
from eegjax.recordings.formats.finding import list_contents
from eegjax.recordings.labels.reader import read_recording_labels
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


def read_labels(source: Path, patient_pattern: str | None = None) -> FolderLabels:
    """The same labels, but a review counts only for the time that its rows speak of."""
    listing, recordings = Listing(), []
    implied: list[str] = []
    for path, patient, claims in _recordings(source, listing, patient_pattern):
        with dropping(listing, path):
            recording = open_recording(path)
            labels = read_recording_labels(recording, claims)
            seizures, unreviewed = (
                (labels[0], labels.unreviewed) if labels else ((), recording.segments)
            )
            if labels and labels.is_implied:
                implied.append(f"{labels.origin} does not name {path.name}")
            seizures = without(seizures, [Span(recording.duration_s, float("inf"))])
            background = without(recording.segments, seizures + unreviewed)
            recordings.append(Known(path, patient, seizures, background, unreviewed))
    _warn_of_implied(listing, implied)
    return FolderLabels(recordings, listing.dropped, listing.warnings)


def _recordings(
    source: Path, listing: Listing, patient_pattern: str | None = None
) -> Iterator[tuple[Path, str, Claims]]:
    contents = list_contents(source)
    # A warning, since what is dropped goes into the dataset's digest.
    for path, cause in list(contents.doubtful.items())[:1]:
        listing.warnings.append(
            f"files that are not read: {len(contents.doubtful)}; for one, {path.name} {cause}"
        )
    claims = match_tables(source, contents.recordings, listing, patient_pattern=patient_pattern)
    patients = _patients(claims, listing)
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


def _patients(claims: dict[Path, Claims], listing: Listing) -> dict[Path, str]:
    """Where nothing names the patient, each stay is one, and so is each file by itself."""
    patients: dict[Path, str] = {}
    spellings: dict[str, str] = {}
    for path, own in claims.items():
        name = own.patient or own.stay or path.stem
        patients[path] = spellings.setdefault(name.casefold(), name)
    cells = (t.cell(row, "patient") for x in claims.values() for t, rows in x.rows for row in rows)
    stated = {cell.casefold() for cell in cells} - {""}
    guessed = [path for path in claims if stated and patients[path].casefold() not in stated]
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
