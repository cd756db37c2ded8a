"""Whose each recording of an archive is, and where it lies in that patient's stay."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from eegjax.errors import InputError
from eegjax.recordings.channels.choice import ChannelChoice
from eegjax.recordings.fingerprints import digest
from eegjax.recordings.folders.discovery import label_files
from eegjax.recordings.folders.listing import Listing
from eegjax.recordings.folders.table_matching import LABEL_FILES, UNMATCHED_NAMES, match_tables
from eegjax.recordings.labels.review_table import has_version
from eegjax.recordings.stays.grouping import MONTAGE_CHANGED, Series
from eegjax.recordings.stays.headers import stays_of_files
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.outputs import TABLE_SUFFIXES, is_summary
from eegjax.scoring.archive.sources import root_of


class Place(NamedTuple):
    patient: str
    stay: str  # the name of its first recording
    offset_s: float = 0.0
    warning: str = ""
    series: Series = ()  # empty if it is scored by itself


def find_places(
    inputs: Sequence[Input],
    patients: Mapping[Path, str],
    unit: str | None,
    choice: ChannelChoice,
    joins: bool = True,
) -> dict[Path, Place]:
    """Only the inputs decide these, so all shards agree. `patients` are from `find_patients`."""
    sources = {each.path: each for each in inputs}
    places = {x.path: Place(patients.get(x.path) or x.stem, x.name) for x in inputs}
    if not joins:
        return places
    keys = {each.path: digest(each.name, each.parts, each.sample) for each in inputs}
    archive = digest("headers", str(root_of(inputs[0].path, inputs[0].name)), unit, choice)
    found = stays_of_files(patients, lambda path: sources[path].open(unit, choice), keys, archive)
    for stay in found.stays:
        first = places[stay[0][0].header.path]
        for number, series in enumerate(stay):
            for member in series:
                places[member.header.path] = first._replace(
                    offset_s=round(member.offset_s, 6),
                    warning=MONTAGE_CHANGED if number and member is series[0] else "",
                    series=series if len(series) > 1 else (),
                )
    for path, warning in found.warnings.items():
        places[path] = places[path]._replace(warning=warning)
    return places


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
    if not os.path.isfile(table) or table.name.endswith(TABLE_SUFFIXES):  # noqa: PTH113 - never raises
        return False
    return not (is_summary(table) or has_version(table))


def _unopened(path: Path) -> NoReturn:
    raise InputError(f"{path}: is not opened")
