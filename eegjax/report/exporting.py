"""What `eegjax review` writes with no window: EDF+ annotations, tables and patients' pages."""

from collections.abc import Sequence
from pathlib import Path

from eegjax import console, files
from eegjax.errors import require
from eegjax.report.across_files import continued, listed
from eegjax.report.edf_annotations import format_annotations
from eegjax.report.patient_pages import PAGES
from eegjax.report.saved_labels import SavedLabels
from eegjax.report.scored_folder import Scored, ScoredFolder
from eegjax.report.unit_tables import update_tables
from eegjax.scoring.archive.derived import is_export, keep_if_edited, sealed
from eegjax.scoring.archive.outputs import ANNOTATIONS_SUFFIX, DETECTIONS, PATIENTS
from eegjax.scoring.archive.sources import Sources


def export(
    out: Path, name: str | None, tables: Sequence[Path], *, with_events: bool, with_pages: bool
) -> None:
    """Writes those of one recording and its patient, or of all. The tables are always whole."""
    folder = ScoredFolder(out)
    chosen = [folder.named(name)] if name else list(folder.recordings.values())
    folder.scores(chosen[0].name)  # which refuses a classifier's
    labels = SavedLabels.open(folder, Sources.load(out).last_root, tables)
    if with_events:
        for each in chosen:
            export_events(labels, each)
        console.say(f"Wrote {len(chosen)} EDF+ files, *{ANNOTATIONS_SUFFIX}, in {out}")
    rows = [folder.rows[chosen[0].name]] if name else folder.rows.values()
    patients = {row.patient for row in rows if with_pages}
    update_tables(labels, patients)
    if patients:
        console.say(f"Wrote {len(patients)} page{'s' * (len(patients) > 1)} in {out / PAGES}")
    console.say(f"{PATIENTS} and {DETECTIONS} are up to date")


def export_events(labels: SavedLabels, scored: Scored) -> None:
    folder = labels.folder
    start = folder.scores(scored.name).start
    marks = [
        *continued(folder, labels.review, scored.name),
        *listed(folder, labels.review, scored.name).values(),
    ]
    within = (
        x._replace(duration_s=min(x.duration_s, scored.duration_s - x.onset_s)) for x in marks
    )
    content = format_annotations((mark for mark in within if mark.duration_s >= 0), start)
    path = folder.out / (scored.stem + ANNOTATIONS_SUFFIX)
    require(not path.exists() or is_export(path), f"{path}: not written by eegjax; move it away")
    keep_if_edited(path, content)
    files.write_bytes(path, sealed(content))
