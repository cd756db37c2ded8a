"""Whose each recording of an archive is, by the same rules as for labels."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from eegjax.errors import InputError
from eegjax.recordings.folders.discovery import label_files
from eegjax.recordings.folders.listing import Listing
from eegjax.recordings.folders.table_matching import LABEL_FILES, UNMATCHED_NAMES, match_tables
from eegjax.recordings.labels.review_table import has_version
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.outputs import DETECTIONS, SUMMARY, TABLE_SUFFIXES
from eegjax.scoring.archive.records import STATE
from eegjax.scoring.archive.sources import root_of


def find_patients(
    paths: Sequence[Path], inputs: Sequence[Input], pattern: str | None = None
) -> tuple[dict[Path, str], list[str]]:
    """Returns each recording's patient, empty where nothing says; and warnings. None is opened.

    Args:
        paths: As the user gave them. Tables count if they lie in these folders or beside these
            files.
    """
    recordings = [each.path for each in inputs if not each.refusal]
    tables: list[Path] = []
    for path in (Path(os.path.normpath(each.absolute())) for each in paths):
        if path.is_dir() and path not in recordings:
            tables += label_files(path, LABEL_FILES, (x for x in recordings if path in x.parents))
    named = {Path(os.path.normpath(each.absolute())) for each in paths} & set(recordings)
    for folder in sorted({path.parent for path in named}):
        names = sorted(each.name for each in folder.glob("[!.~]*"))
        tables += [folder / name for name in names if re.fullmatch(LABEL_FILES, name, re.I)]
    listing, root = Listing(), root_of(inputs[0].path, inputs[0].name)
    tables = [path for path in dict.fromkeys(tables) if _may_name_patients(path)]
    claims = match_tables(root, recordings, listing, tables, _unopened, patient_pattern=pattern)
    warnings = [each for each in listing.warnings if each.startswith(UNMATCHED_NAMES)]
    return {path: own.patient for path, own in claims.items()}, warnings


def _may_name_patients(table: Path) -> bool:
    """Outputs must not count, or a rerun could find other patients than the first run did."""
    is_output = (table.parent / STATE).exists() and table.stem.startswith(
        (Path(SUMMARY).stem, Path(DETECTIONS).stem, "patients")
    )
    is_events = table.name.endswith(TABLE_SUFFIXES)
    return os.path.isfile(table) and not (is_output or is_events or has_version(table))  # noqa: PTH113 - never raises


def _unopened(path: Path) -> NoReturn:
    raise InputError(f"{path}: is not opened")
