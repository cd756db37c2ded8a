"""The files that scoring writes. docs/reference/outputs.md describes them."""

import contextlib
import csv
import dataclasses
import io
import operator
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from eegjax import files
from eegjax.errors import InputError
from eegjax.recordings.labels.events_tsv import format_events
from eegjax.scoring.classes import format_classes, verdict_of
from eegjax.scoring.results import RecordingScores

SUMMARY, DETECTIONS, REPORT = "summary.csv", "detections.csv", "report.html"
PATIENTS, AGREEMENT, DISPUTED = "patients.csv", "agreement.csv", "disputed.csv"
EVENTS_SUFFIX, SCORES_SUFFIX = "_events.tsv", "_scores.npz"
STAGES_SUFFIX, VERDICT_SUFFIX = "_stages.tsv", "_verdict.tsv"
ANNOTATIONS_SUFFIX = "_annotations.edf"  # of eegjax review --export
TABLE_SUFFIXES = (EVENTS_SUFFIX, STAGES_SUFFIX, VERDICT_SUFFIX)
OK, FAILED, PENDING = "ok", "failed", "pending"
SUMMARY_VERSION = 1

# What the first bytes of our own files hold.
_SIGNATURES = {
    SUMMARY: b"recording,status,",
    DETECTIONS: b"recording,onset,duration,clock_start,",
    REPORT: b'name="generator" content="eegjax',
}
# A user may well have tables of these names, which are then left in place of ours.
_OPTIONAL_SIGNATURES = {
    PATIENTS: b"patient,recordings,hours_scored,",
    AGREEMENT: b"first_reviewer,second_reviewer,by,",
    DISPUTED: b"recording,patient,onset,clock_start,seizure_for,",
}


@dataclasses.dataclass(frozen=True)
class SummaryRow:
    recording: str
    status: str  # OK, FAILED or PENDING
    reason: str = ""
    warnings: str = ""
    duration: float | None = None  # in seconds
    events: int | None = None
    output: str = ""  # the stem of its files
    verdict: str = ""
    format_version: int = SUMMARY_VERSION
    format: str = ""
    start: str = ""  # by the recording's clock
    clock_until: float | None = None  # the second after which clock times are unknown
    channels_used: str = ""
    channels_left_out: str = ""
    detector: str = ""
    fingerprint: str = ""  # of the signal
    patient: str = ""
    stay: str = ""  # the name of the first of the recordings that are joined with it, or its own
    stay_offset_s: float = 0.0  # of its first sample, from that of the stay


def write_recording(out: Path, stem: str, result: RecordingScores) -> list[str]:
    """Returns the files' paths below `out`.

    The scores go first: they are what marks an events file as ours to replace.
    """
    result.save(out / (stem + SCORES_SUFFIX))
    if result.classified:
        suffix = VERDICT_SUFFIX if verdict_of(result.classified) else STAGES_SUFFIX
        table = format_classes(result.classified)
    else:
        suffix = EVENTS_SUFFIX
        table = format_events(result.events, result.duration_s, result.start)
    files.write_text(out / (stem + suffix), table)
    return [stem + SCORES_SUFFIX, stem + suffix]


def scores_beside(events_file: Path) -> Path:
    return events_file.with_name(events_file.name.removesuffix(EVENTS_SUFFIX) + SCORES_SUFFIX)


def remove_recording(out: Path, stem: str) -> None:
    """What an earlier run wrote must not pass for the result of one that failed."""
    for suffix in (*TABLE_SUFFIXES, SCORES_SUFFIX):
        if _exists(out / (stem + suffix)):
            (out / (stem + suffix)).unlink()


def refuse_to_overwrite(
    out: Path, stems: Iterable[str], is_recorded: Callable[[str, str], bool]
) -> None:
    """True labels have the same names as detections, so scoring in place would destroy them.

    Args:
        is_recorded: Whether a stem's file, by its path below `out`, is as a run left it.
    """
    foreign = [
        stem + suffix
        for stem in stems
        for suffix in TABLE_SUFFIXES
        if _exists(out / (stem + suffix))
        and not _exists(out / (stem + SCORES_SUFFIX))
        and not is_recorded(stem, stem + suffix)
    ]
    for name, signature in _SIGNATURES.items():
        with contextlib.suppress(FileNotFoundError), (out / name).open("rb") as file:
            if (beginning := file.read(256)) and signature not in beginning:
                foreign.append(name)
    if foreign:
        raise InputError(
            f"{out / foreign[0]}: not written by eegjax, so it is kept; use another --out"
        )


def is_foreign(path: Path) -> bool:
    """Whether a table that has the name of PATIENTS, AGREEMENT or DISPUTED is a user's own."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        return not file.read(256).startswith(_OPTIONAL_SIGNATURES[path.name])
    return False


def is_summary(path: Path) -> bool:
    """Whether a file, under any name, begins as one of our tables of a whole archive does."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        signatures = (*_SIGNATURES.values(), *_OPTIONAL_SIGNATURES.values())
        return file.read(256).removeprefix(b"\xef\xbb\xbf").startswith(signatures)
    return False


def withdraw_summaries(out: Path) -> None:
    own = (name for name in _OPTIONAL_SIGNATURES if not is_foreign(out / name))
    for name in (*_SIGNATURES, *own):
        (out / name).unlink(missing_ok=True)


def _exists(path: Path) -> bool:
    return os.path.lexists(path)  # Path.exists raises for a name that is too long


def write_summary(out: Path, rows: Iterable[SummaryRow]) -> None:
    columns = [field.name for field in dataclasses.fields(SummaryRow)]
    write_table(out / SUMMARY, columns, map(operator.attrgetter(*columns), rows))


def write_table(path: Path, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    buffer = io.BytesIO()
    text = io.TextIOWrapper(buffer, "utf-8", "backslashreplace", newline="", write_through=True)
    table = csv.writer(text)
    table.writerow(columns)
    table.writerows(map(as_text, row) for row in rows)
    files.write_bytes(path, buffer.getvalue())


def as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
