"""Telling whether a user has edited a table that scoring wrote, so that no rerun destroys it."""

import contextlib
import itertools
import json
import os
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegjax import console, files
from eegjax.errors import InputError
from eegjax.recordings.labels.events_tsv import format_events, read_events
from eegjax.scoring.archive.outputs import (
    AGREEMENT,
    DETECTIONS,
    DISPUTED,
    EVENTS_SUFFIX,
    PATIENTS,
    SCORES_SUFFIX,
    SUMMARY,
    TABLE_SUFFIXES,
)
from eegjax.scoring.archive.overview import Overview
from eegjax.scoring.archive.records import STATE, Record, checksum, overview_name
from eegjax.scoring.results import RecordingScores

CHECKSUMS = f"{STATE}/checksums"  # of the tables of the whole archive
ARCHIVE_TABLES = (SUMMARY, DETECTIONS, PATIENTS, AGREEMENT, DISPUTED)


def refuse_if_edited(out: Path, stem: str) -> None:
    if name := edited_table(out, stem):
        raise InputError(
            f"{out / name}: has been edited since eegjax wrote it, and this run would replace it; "
            "move it away, or use another --out"
        )


def edited_table(out: Path, stem: str) -> str | None:
    """The path below `out` of a recording's table, if it is not as it was written."""
    for name in (stem + suffix for suffix in TABLE_SUFFIXES):
        if os.path.isfile(out / name) and _is_edited(out, stem, name):  # noqa: PTH113 - never raises
            return name
    return None


@contextlib.contextmanager
def writing_summaries(out: Path, names: Sequence[str] = (SUMMARY,)) -> Iterator[None]:
    """Were this cut short, old checksums would make the new tables look edited."""
    keep_edited_summaries(out, names)
    checksums = {name: each for name, each in saved_checksums(out).items() if name not in names}
    files.write_json(out / CHECKSUMS, {"format_version": 1, "checksums": checksums})
    yield
    for name in names:
        with contextlib.suppress(FileNotFoundError):  # another shard has withdrawn it already
            checksums[name] = checksum(out / name)
    files.write_json(out / CHECKSUMS, {"format_version": 1, "checksums": checksums})


def keep_edited_summaries(out: Path, names: Sequence[str] = ()) -> None:
    """Every run writes these anew, so an edited one gets another name. Call it under the lock."""
    for name, written in saved_checksums(out).items():
        if name in (names or ARCHIVE_TABLES) and (out / name).is_file():
            with contextlib.suppress(FileNotFoundError):
                if checksum(out / name) != written:
                    keep_edited(out / name)


def keep_edited(path: Path, finding: str = "has been edited") -> None:
    free = (path.with_stem(f"{path.stem}_edited_{n}") for n in itertools.count(1))
    kept = path.rename(next(each for each in free if not each.exists()))
    console.warn(f"{path} {finding}, so it is kept as {kept.name}")


def saved_checksums(out: Path) -> dict[str, str]:
    with contextlib.suppress(FileNotFoundError, KeyError, TypeError, ValueError):
        return dict(json.loads((out / CHECKSUMS).read_bytes())["checksums"])
    return {}


def _is_edited(out: Path, stem: str, name: str) -> bool:
    record = Record.load(out, stem)
    if record and name in record.checksums:
        return checksum(out / name) != record.checksums[name] and not _fits_scores(out, stem, name)
    if record and name in record.sizes:  # of version 1
        return not (record.vouches_for(out, name) and _fits_overview(out, stem, name))
    return _fits_scores(out, stem, name) is False


def _fits_scores(out: Path, stem: str, name: str) -> bool | None:
    """A run may have been cut short before it wrote its record. None if that cannot be told."""
    if not name.endswith(EVENTS_SUFFIX):
        return None
    try:
        scores = RecordingScores.load(out / (stem + SCORES_SUFFIX))
    except (InputError, OSError):
        return None
    expected = format_events(scores.events, scores.duration_s, scores.start)
    return (out / name).read_bytes() == expected.encode("utf-8", "backslashreplace")


def _fits_overview(out: Path, stem: str, name: str) -> bool:
    """For an edit that kept the size. An earlier release may have laid the table out otherwise."""
    if not name.endswith(EVENTS_SUFFIX):
        return True
    try:
        findings = Overview.load(out / overview_name(stem)).findings
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return _fits_scores(out, stem, name) is not False
    try:
        spans = read_events(out / name).seizures
    except InputError:
        return False
    return len(spans) == len(findings) and all(
        abs(span.start_s - onset_s) + abs(span.stop_s - onset_s - duration_s) < 0.03
        for span, (onset_s, duration_s, *_) in zip(spans, findings, strict=True)
    )
