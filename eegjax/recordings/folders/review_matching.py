"""Finding the recordings that a review's rows are about, by their fingerprints."""

import contextlib
import functools
from collections.abc import Sequence
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.channels.montage import a_few
from eegjax.recordings.fingerprints import (
    CLOCK,
    FILE,
    clock_fingerprint,
    file_digest,
    signal_fingerprint,
)
from eegjax.recordings.folders.listing import Listing
from eegjax.recordings.formats import open_recording
from eegjax.recordings.labels.review_table import Eeg, fingerprint_of, plain_name
from eegjax.recordings.labels.seizure_tables import SeizureTable
from eegjax.recordings.labels.tables import Row


class ReviewMatcher:
    """It takes each recording's fingerprint once, and only if a table asks for it."""

    def __init__(self) -> None:
        self._signal = functools.cache(_signal_fingerprint)
        self._file = functools.cache(file_digest)

    def owners(
        self, table: SeizureTable, recordings: Sequence[Path], listing: Listing
    ) -> dict[Row, list[Path]]:
        """The recordings with each row's EEG. Rows that are known only by a name are left out."""
        about = {
            row: Eeg(plain_name(table.cell(row, "file")), fingerprint_of(table, row))
            for row in table.rows
        }
        tied = [eeg for eeg in dict.fromkeys(about.values()) if eeg.fingerprint]
        found = {eeg: self._with_eeg(eeg, recordings) for eeg in tied}
        absent = [eeg.name for eeg in tied if not found[eeg]]
        for eeg in tied:  # a row that was added by hand goes with the others of its name
            if not found.get(Eeg(eeg.name)):
                found[Eeg(eeg.name)] = found[eeg]
        path = table.table.path
        if absent:
            listing.warnings.append(
                f"{path.name}: the decisions on {a_few(absent)} are set aside, since no recording "
                "here has the EEG that they were made on"
            )
        if table.rows and not tied:
            listing.warnings.append(
                f"{path.name} has no fingerprints, so it is matched by file name alone; eegjax "
                "review OUT --export adds them to the table in OUT"
            )
        return {row: found[eeg] for row, eeg in about.items() if eeg in found}

    def _with_eeg(self, eeg: Eeg, recordings: Sequence[Path]) -> list[Path]:
        def is_named(path: Path) -> bool:
            return plain_name(path.absolute().as_posix()).endswith(f"/{eeg.name}")

        if eeg.fingerprint.startswith(CLOCK):
            return [path for path in filter(is_named, recordings) if _has_clock(path, eeg)]
        if eeg.fingerprint.startswith(FILE):  # files that are flat in the middle share this one
            fitting = [path for path in recordings if FILE + self._file(path) == eeg.fingerprint]
            if len(set(map(self._signal, fitting))) > 1:
                return list(filter(is_named, fitting))
            return fitting
        return [path for path in recordings if self._signal(path) == eeg.fingerprint]


def _signal_fingerprint(path: Path) -> str:
    with contextlib.suppress(InputError):  # it is reported when it is read
        return signal_fingerprint(open_recording(path))
    return ""


def _has_clock(path: Path, eeg: Eeg) -> bool:
    with contextlib.suppress(InputError):
        recording = open_recording(path)
        return clock_fingerprint(eeg.name, recording.start, recording.duration_s) == eeg.fingerprint
    return False
