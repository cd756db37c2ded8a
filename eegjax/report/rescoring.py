"""Carrying a review's decisions through a scoring, in which any name may go to other EEG.

Both steps need the output folder's lock. No fault of a table stops the scoring.
"""

import base64
import contextlib
import json
import zlib
from collections.abc import Sequence
from pathlib import Path

from eegjax import console
from eegjax.errors import InputError
from eegjax.recordings.labels.review_table import has_version, plain_name
from eegjax.report.history import History
from eegjax.report.saved_labels import LABELS, OLD_PAGE, SavedLabels
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.archive.outputs import REPORT, SummaryRow
from eegjax.scoring.archive.records import STATE, Record
from eegjax.scoring.archive.sources import Sources


def before_scoring(out: Path, root: Path) -> None:
    """Ties what has no fingerprint to the EEG that the folder has scored, while that is known."""
    stores = _old_stores(out / REPORT)
    # A table among other recordings than the last ones is about those others.
    tables = _tables(out, root if root == Sources.load(out).last_root else None)
    if not (stores or tables):
        return
    rows = [record.row for record in Record.load_all(out)]
    folder = ScoredFolder(out, rows)
    if not folder.recordings:
        with contextlib.suppress(InputError):
            folder = ScoredFolder(out)
    labels = SavedLabels(folder)
    faults = _read_all(labels, tables)
    history, scored = History.load(out), folder.recordings.values()
    history.stores |= {x.fingerprints[0]: stores[x.name] for x in scored if x.name in stores}
    if labels.path in faults:
        history.unread = {plain_name(x.name): x.fingerprints[0] for x in scored} | history.unread
    history.save(out)
    _write(labels, tables, faults)


def after_scoring(out: Path, root: Path, rows: Sequence[SummaryRow]) -> tuple[SavedLabels, str]:
    """Returns the decisions that a new report starts from, and why it lacks any."""
    labels, tables = SavedLabels(ScoredFolder(out, rows)), _tables(out, root)
    faults = _read_all(labels, tables)
    history = History.load(out)
    history.names |= {row.fingerprint: row.recording for row in rows if row.fingerprint}
    history.save(out)
    _write(labels, tables, faults)
    labels.tell_of_set_aside()
    for fault in faults.values():
        console.warn(f"the report lacks the decisions in {fault}")
    causes = (fault.partition(f"{LABELS}: ")[2] for fault in faults.values())
    return labels, " ".join(f"{LABELS} is not loaded: {cause}" for cause in causes)


def _tables(out: Path, root: Path | None) -> list[Path]:
    """A table of this name may well be another of the user's."""
    paths = (folder / LABELS for folder in (root, out / STATE, out) if folder)
    return list(filter(has_version, paths))


def _read_all(labels: SavedLabels, tables: Sequence[Path]) -> dict[Path, str]:
    faults = {}
    for path in tables:
        try:
            labels.read(path)
        except InputError as error:
            faults[path] = str(error)
    return faults


def _write(labels: SavedLabels, tables: Sequence[Path], faults: dict[Path, str]) -> None:
    """Only over copies that were read. The table may be copied elsewhere, so it must be tied."""
    own = {path for path in (labels.path, labels.hidden) if path.exists()}
    if own and own <= set(tables) - faults.keys():
        try:
            labels.write()
        except OSError as error:  # a spreadsheet has it open
            console.warn(f"{labels.path} is not brought up to date: {error.strerror}")


def _old_stores(report: Path) -> dict[str, str]:
    """By name, the ids under which the page of an earlier release has kept its decisions."""
    with contextlib.suppress(OSError, KeyError, TypeError, ValueError, zlib.error):
        with report.open("rb") as file:
            if not OLD_PAGE.search(file.read(1024)):
                return {}
            index = file.read().rpartition(b'<script type="text/plain">')[2].partition(b"<")[0]
        recordings = json.loads(zlib.decompress(base64.b64decode(index)))["recordings"]
        return {each["name"]: each["id"] for each in recordings if "id" in each}
    return {}
