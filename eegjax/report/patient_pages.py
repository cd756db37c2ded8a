"""The folder of patients' pages: writing them, and keeping them up to date."""

import contextlib
import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from eegjax import __version__, console, files
from eegjax.recordings.fingerprints import digest
from eegjax.report.onsets import load_onsets
from eegjax.report.patients import Patient, patients_of
from eegjax.report.saved_labels import SavedLabels
from eegjax.scoring.archive.edits import keep_edited
from eegjax.scoring.archive.records import STATE, checksum

FORMAT_VERSION = 1
PAGES = "patients"
WRITTEN = (
    f"{STATE}/patient_pages"  # by patient: what a page was made from, and its files' checksums
)
LONGEST_NAME = 50


def write_pages(labels: SavedLabels, wanted: Collection[str] = ()) -> None:
    """Writes these patients' pages, and renews the outdated ones of others. Needs the lock."""
    out = labels.folder.out
    written = _written(out)
    if not (wanted or written):
        return
    from eegjax.report.patient_page import patient_files  # scoring need not import matplotlib

    patients = {each.name: each for each in patients_of(labels)}
    names = sorted({*wanted, *written})
    with console.progress_bar("Writing pages", len(names)) as advance:
        for name in names:
            patient, old = patients.get(name), written.get(name, {"key": "", "files": {}})
            key = _key(labels, patient) if patient else ""
            if key != old["key"] or name in wanted:
                made = patient_files(labels, patient) if patient else {}
                stem = _stem(name, patients)
                sums = _replace(out / PAGES, old["files"], {stem + x: made[x] for x in made})
                written[name] = {"key": key, "files": sums}
                pages = {each: own for each, own in written.items() if own["files"]}
                files.write_json(out / WRITTEN, {"format_version": FORMAT_VERSION, "pages": pages})
            advance(1)


def _replace(folder: Path, checksums: dict[str, str], contents: dict[str, bytes]) -> dict[str, str]:
    """A figure may have been retouched for a paper, so what is not as it was written is kept."""
    for name in checksums.keys() | contents.keys():
        path = folder / Path(name).name
        if path.is_file() and path.read_bytes() != contents.get(name):
            path.unlink() if checksum(path) == checksums.get(name) else keep_edited(path)
        if name in contents:
            files.write_bytes(path, contents[name])
    return {name: checksum(folder / name) for name in contents}


def _written(out: Path) -> dict[str, Any]:
    with contextlib.suppress(FileNotFoundError, KeyError, TypeError, ValueError):
        saved = json.loads((out / WRITTEN).read_bytes())
        if saved["format_version"] == FORMAT_VERSION:
            return dict(saved["pages"])
    return {}


def _key(labels: SavedLabels, patient: Patient) -> str:
    folder = labels.folder
    rows = [(x.recording, x.status, x.fingerprint, x.detector, x.start) for x in patient.rows]
    scored = [(x.recording, x.stay_offset_s) for stay in patient.stays for x in stay.rows]
    results = [
        (folder.findings(name), load_onsets(folder, name), sorted(labels.rows(name).values()))
        for name, _ in scored
    ]
    thresholds = [folder.scores(stay.rows[0].recording).threshold for stay in patient.stays]
    return digest(__version__, rows, scored, results, thresholds)


def _stem(name: str, others: Collection[str]) -> str:
    """Any file system takes it, and no two patients share it, even where case does not count."""
    plain = re.sub(r"[^\w-]+", "_", name)[:LONGEST_NAME]
    is_reserved = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d|", plain, re.IGNORECASE)
    is_shared = sum(each.casefold() == name.casefold() for each in others) > 1
    return (
        name if plain == name and not (is_reserved or is_shared) else f"{plain}_{digest(name)[:6]}"
    )
