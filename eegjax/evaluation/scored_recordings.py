"""What an output folder knows of its recordings, for labels that are kept apart from the EEG."""

import contextlib
import csv
import datetime
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from eegjax.errors import InputError
from eegjax.evaluation.events_files import events_files
from eegjax.recordings.fingerprints import SIGNAL, clock_fingerprint
from eegjax.recordings.folders.review_matching import ReviewMatcher
from eegjax.recordings.labels.events_tsv import read_events
from eegjax.recordings.labels.review_table import Eeg, plain_name
from eegjax.recordings.recording import Recording, Span
from eegjax.scoring.archive.outputs import EVENTS_SUFFIX, SUMMARY, as_text


class Scored(NamedTuple):
    name: str  # below the folder that was scored
    events_file: Path  # below the output folder
    duration_s: float | None  # None if scoring failed
    start: datetime.datetime | None = None
    clock_until_s: float = math.inf
    fingerprint: str = ""
    patient: str = ""
    stay: str = ""
    stay_offset_s: float = 0


def list_scored(out: Path) -> list[Scored]:
    """Returns the summary's recordings, or without one an EDF file for each events file."""
    if not (out / SUMMARY).is_file():
        return [
            Scored(
                name.as_posix().removesuffix(".tsv").removesuffix("_events") + ".edf",
                name,
                _duration_s(out / name),
            )
            for name in events_files(out, other=out)
        ]
    try:
        with (out / SUMMARY).open(newline="", encoding="utf-8-sig") as file:
            return list(map(_scored, csv.DictReader(file)))
    except (csv.Error, KeyError, TypeError, ValueError):
        raise InputError(
            f"{out / SUMMARY}: not as eegjax wrote it; delete it and run eegjax score again"
        ) from None


def _duration_s(events_file: Path) -> float | None:
    with contextlib.suppress(InputError):
        return read_events(events_file).duration_s
    return None


def _scored(row: dict[str, str]) -> Scored:
    name, stem, patient = (
        cell[1:] if as_text(cell[1:]) == cell else cell
        for cell in (row["recording"], row["output"], row.get("patient", ""))
    )
    return Scored(
        name,
        Path((stem or name) + EVENTS_SUFFIX),
        float(row["duration"]) if row["duration"] else None,
        datetime.datetime.fromisoformat(row["start"]) if row.get("start") else None,
        float(row.get("clock_until") or math.inf),
        row.get("fingerprint", ""),
        patient,
        row.get("stay", ""),
        float(row.get("stay_offset_s") or 0),
    )


class StandIns(ReviewMatcher):
    """Recordings that have a length, a clock and a fingerprint, but no samples."""

    def __init__(self, scored: dict[Path, Scored]) -> None:
        super().__init__()
        self._scored = scored

    def open(self, path: Path) -> Recording:
        own = self._scored[path]
        if own.duration_s is None:
            raise InputError("its length is unknown; score it, or give the folder that holds it")

        def read(*_: object) -> NoReturn:
            raise InputError(f"{path}: is absent; give the folder that holds the recordings")

        whole = (Span(0.0, own.duration_s),)
        return Recording(path, (), whole, read, own.start, clock_until_s=own.clock_until_s)

    def _with_eeg(self, eeg: Eeg, recordings: Sequence[Path]) -> list[Path]:
        return [path for path in recordings if _fits(self._scored[path], eeg)]


def _fits(own: Scored, eeg: Eeg) -> bool:
    if eeg.fingerprint.startswith(SIGNAL) or plain_name(own.name) != eeg.name:
        return own.fingerprint == eeg.fingerprint
    return eeg.fingerprint == clock_fingerprint(eeg.name, own.start, own.duration_s or 0)
