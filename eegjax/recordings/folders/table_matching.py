"""Matching the labels in a user's folder to its recordings."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.bids import output_stem
from eegjax.recordings.folders.claims import Claims, assign_patients
from eegjax.recordings.folders.continuation import continue_seizures
from eegjax.recordings.folders.diaries import apply_diary
from eegjax.recordings.folders.discovery import dropping, label_files, warning_about
from eegjax.recordings.folders.file_column import assign_rows, fold_name
from eegjax.recordings.folders.listing import Listing
from eegjax.recordings.folders.patient_pattern import PatientPattern
from eegjax.recordings.folders.review_matching import ReviewMatcher
from eegjax.recordings.formats import open_recording
from eegjax.recordings.labels.corpora.recognition import CorpusFinder
from eegjax.recordings.labels.review_table import (
    has_version,
)
from eegjax.recordings.labels.seizure_tables import (
    EXPECTED_COLUMNS,
    find_seizure_table,
)
from eegjax.recordings.recording import Recording
from eegjax.recordings.stays.headers import header_of
from eegjax.recordings.stays.overlaps import repeated_from_s

UNMATCHED_NAMES = "recordings whose name the patient pattern does not match"
SIDE_ENDINGS = ("", "_events", "_seizures")
_CASE_LISTS = r".+-summary\.txt|seizures-list-.+\.txt"
LABEL_FILES = rf".+\.(csv|tsv|xlsx?|ods)|{_CASE_LISTS}"
_SIDECARS = r"(sub-.*_)?(participants|sessions|scans|channels|electrodes)\.tsv|subject_info\.csv"


def match_tables(
    source: Path,
    recordings: Sequence[Path],
    listing: Listing,
    files: Sequence[Path] | None = None,
    opener: Callable[[Path], Recording] = open_recording,
    matcher: ReviewMatcher | None = None,
    siena_as_szcore: bool = False,
    patient_pattern: str | None = None,
) -> dict[Path, Claims]:
    """Returns what the labels of every kind say about each recording below a folder.

    Args:
        listing: Gets the warnings, and the files and rows that match no recording.
        files: The label files to use, where not all those below the folder.
        opener: Gives a recording's length, clock and annotations.
        patient_pattern: Replaces the `PatientPattern` that the folder may keep.
    """
    files = label_files(source, LABEL_FILES, recordings) if files is None else files
    finder, matcher = CorpusFinder(files, siena_as_szcore), matcher or ReviewMatcher()
    claims = {
        path: Claims(corpus=finder.labels_of(path), warn=warning_about(listing, path))
        for path in recordings
    }
    by_name: dict[str, list[Path]] = {}
    for path in recordings:
        for name in {fold_name(name) for name in (path.name, path.stem, output_stem(path))}:
            by_name.setdefault(name, []).append(path)
    diaries = []
    for path in _users_tables(files, claims):
        names = {fold_name(path.stem).removesuffix(ending) for ending in SIDE_ENDINGS}
        owners = {
            own for name in names for own in by_name.get(name, ()) if own.parent == path.parent
        }
        if owners and not has_version(path):  # a review's rows say whose they are
            for owner in owners:
                claims[owner].side_files.append(path)
            continue
        # A table among recordings speaks for those; one kept apart speaks for all.
        below = {own: claims[own] for own in recordings if own.is_relative_to(path.parent)}
        covered = below or claims
        with _doubting(path, covered, listing):
            table = find_seizure_table(path)
            if table is None:
                listing.warnings.append(
                    f"{path.name} is not used: no columns for {EXPECTED_COLUMNS}"
                )
            elif not table.names_files:
                diaries.append((table, covered))
            elif not assign_rows(table, covered, by_name, listing, matcher):
                _doubt(covered)
    pattern = PatientPattern.of(source, patient_pattern)
    assign_patients(source, claims, pattern)
    if pattern and (
        odd := [x for x in recordings if not pattern.patient_of(x.relative_to(source))]
    ):
        listing.warnings.append(f"{UNMATCHED_NAMES}: {len(odd)}; for one, {odd[0].name}")
    headers = functools.cache(functools.partial(_header, opener))
    for table, covered in diaries:
        with _doubting(table.table.path, covered, listing):
            if not apply_diary(table, source, covered, headers, listing):
                _doubt(covered)
    continue_seizures(claims, headers, functools.partial(_repeated_from_s, opener))
    return claims


def _users_tables(files: Sequence[Path], claims: dict[Path, Claims]) -> list[Path]:
    of_corpora = {
        path.absolute() for own in claims.values() if own.corpus for path in own.corpus.files
    }
    return [
        path
        for path in files
        if path.absolute() not in of_corpora
        and not re.fullmatch(_CASE_LISTS, path.name, re.IGNORECASE)
        and not _is_exported_workbook(path)
        and not (of_corpora and re.fullmatch(_SIDECARS, path.name))
    ]


@contextlib.contextmanager
def _doubting(table: Path, covered: dict[Path, Claims], listing: Listing) -> Iterator[None]:
    """A table that cannot be read may hold the seizures of any recording that it covers."""
    with dropping(listing, table):
        try:
            yield
        except InputError:
            _doubt(covered)
            raise


def _doubt(covered: dict[Path, Claims]) -> None:
    for own in covered.values():
        own.in_doubt = True


def _header(opener: Callable[[Path], Recording], path: Path) -> Recording | None:
    try:
        return header_of(opener(path))
    except (InputError, OSError):  # it is reported when it is read
        return None


def _repeated_from_s(
    opener: Callable[[Path], Recording], first: Recording, second: Recording, shift_s: float
) -> float | None:
    with contextlib.suppress(InputError, OSError):  # it is reported when the file is read
        return repeated_from_s(opener(first.path), opener(second.path), shift_s)
    return None


def _is_exported_workbook(path: Path) -> bool:
    exports = (path.with_suffix(suffix) for suffix in (".csv", ".tsv"))
    return path.suffix.lower() not in (".csv", ".tsv") and any(map(Path.exists, exports))
