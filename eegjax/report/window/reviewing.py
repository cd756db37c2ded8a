"""What `eegjax review` does: it opens a whole recording in MNE's browser."""

import collections
import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path

from eegjax import console
from eegjax.errors import InputError, require
from eegjax.recordings.channels.choice import ChannelChoice
from eegjax.recordings.fingerprints import SIGNAL, signal_fingerprint
from eegjax.recordings.formats import open_recording
from eegjax.recordings.labels.review_table import CONSENSUS, Decision, Marks, reviewer_name
from eegjax.recordings.labels.reviewers import reviewers_of, standing, view_of
from eegjax.recordings.recording import Annotation, Recording
from eegjax.report.across_files import continued
from eegjax.report.decisions import is_read_in_full, table_rows, unsettled
from eegjax.report.exporting import export_events
from eegjax.report.montages import Montages
from eegjax.report.saved_labels import SavedLabels
from eegjax.report.scored_folder import Scored, ScoredFolder
from eegjax.report.unit_tables import update_tables
from eegjax.report.window.annotating import Annotating, as_continued
from eegjax.report.window.browser_window import browse, require_display
from eegjax.report.window.lazy_raw import Traces, View
from eegjax.scoring.archive.derived import is_export
from eegjax.scoring.archive.outputs import ANNOTATIONS_SUFFIX
from eegjax.scoring.archive.sources import Sources, root_of

LEAD_IN_S = 3
SAME_LENGTH_S = 0.01
HOW_TO = (
    "Press A in the window to edit, and ? for all keys. Drag to add a seizure, drag an edge to "
    "move it, and right-click to delete. Each change is saved at once."
)


def review(
    out: Path,
    name: str | None,
    *,
    root: Path | None,
    tables: Sequence[Path],
    view: View,
    read_in_full: bool | None,
    unit: str | None,
    choice: ChannelChoice,
    reviewer: str = "",
    at_s: float | None = None,
) -> None:
    """With no `unit` or `choice`, those of the scoring hold."""
    folder, sources = ScoredFolder(out), Sources.load(out)
    scored = folder.named(name) if name else None
    if scored and at_s is not None:
        require(at_s < scored.duration_s, f"--at: {scored.name} lasts {scored.duration_s:g} s")
    require_display()
    if scored is None:
        labels = SavedLabels.open(folder, root or sources.last_root, tables)
        scored = _next_to_read(labels, _as_spelt(labels, reviewer))
    sources = sources._replace(
        unit=unit or sources.unit, choice=choice if any(choice) else sources.choice
    )
    recording, root = _find(folder, sources, scored, root, name)
    labels = SavedLabels.open(folder, root, tables)
    traces = Traces(Montages.of(recording), folder.scores(scored.name), view)
    for warning in filter(None, (*recording.warnings, traces.caveat)):
        console.warn(f"{scored.name}: {warning}")
    reviewer, rows = _as_spelt(labels, reviewer), labels.rows(scored.name)
    editing = Annotating(folder.detections(scored.name), rows, scored.duration_s, reviewer)
    saving = _Saving(labels, scored.name)
    onsets_s = [
        each.onset_s for each in editing.marks.values() if each.decision is Decision.UNDECIDED
    ]
    console.say(f"Opening {recording.path}\n{HOW_TO}")

    def look(annotations: list[Annotation]) -> None:
        saving.add(editing.follow(annotations))

    try:
        title = f"{console.printable(scored.name)} (negative up) - eegjax"
        start_s = (min(onsets_s, default=0) if at_s is None else at_s) - LEAD_IN_S
        earlier = continued(folder, labels.review, scored.name)
        shown = [*editing.annotations, *map(as_continued, earlier)]
        browse(recording, traces, shown, title, start_s, look)
        if read_in_full is None and not is_read_in_full(editing.marks):
            read_in_full = _ask_if_read(editing.marks)
        if read_in_full is not None:
            saving.add(editing.read_in_full(read_in_full))
    finally:
        saving.finish()
    if is_export(out / (scored.stem + ANNOTATIONS_SUFFIX)):
        export_events(labels, scored)
    console.say(_outcome(labels, scored.name, root))


class _Saving:
    """A full disk or a table in mid-edit must not close the window. The next look tries again."""

    def __init__(self, labels: SavedLabels, name: str) -> None:
        self._labels, self._name = labels, name
        self._unsaved: Marks = {}
        self._has_failed = False

    def add(self, changes: Marks) -> None:
        self._unsaved |= changes
        if not self._unsaved:
            return
        try:
            self._labels.save(self._name, self._unsaved)
            self._unsaved, self._has_failed = {}, False
        except (InputError, OSError) as error:
            if not self._has_failed:
                console.warn(f"not saved yet, so keep the window open: {error}")
            self._has_failed = True

    def finish(self) -> None:
        if self._unsaved:
            self._labels.save(self._name, self._unsaved)
        self._labels.update_page()
        try:
            update_tables(self._labels)
        except OSError as error:  # a spreadsheet has it open
            console.warn(f"{error.filename} is not brought up to date: {error.strerror}")


def _as_spelt(labels: SavedLabels, typed: str) -> str:
    """A name that is typed in another case is still the same reviewer's."""
    name = reviewer_name(typed)
    known = (each for marks in labels.review.values() for each in reviewers_of(marks))
    return next((each for each in known if each.lower() == name.lower()), name)


def _next_to_read(labels: SavedLabels, reviewer: str) -> Scored:
    recordings = labels.folder.recordings
    views = {name: view_of(labels.rows(name), reviewer) for name in recordings}
    if reviewer == CONSENSUS:
        for name, marks in views.items():
            if any(mark.is_disputed for mark in marks.values()):
                return recordings[name]
    unread = [name for name in recordings if not is_read_in_full(views[name])]
    undecided = (
        name for name in unread if any(unsettled(labels.folder.detections(name), views[name]))
    )
    name = next(undecided, None) or (unread or list(recordings))[0]
    if len(recordings) > 1:
        console.say(
            f"{len(unread)} of {len(recordings)} recordings are not read in full. "
            "To open another than this one, name it after the folder."
        )
    return recordings[name]


def _find(
    folder: ScoredFolder, sources: Sources, scored: Scored, root: Path | None, given: str | None
) -> tuple[Recording, Path]:
    """Every ward has a night.edf, so the one that is opened must have the EEG that was scored."""

    def is_original(recording: Recording) -> bool:
        if scored.fingerprints[0].startswith(SIGNAL):
            return signal_fingerprint(recording, sources.unit) == scored.fingerprints[0]
        is_same = sources.is_original(scored.name, recording.path)
        return recording.start == folder.scores(scored.name).start if is_same is None else is_same

    def opened(path: Path) -> Recording:
        recording = open_recording(path, unit=sources.unit, choice=sources.choice)
        require(
            abs(recording.duration_s - scored.duration_s) <= SAME_LENGTH_S,
            f"{path}: lasts {recording.duration_s:g} s, but the one that was scored "
            f"{scored.duration_s:g} s; score it again",
        )
        return recording

    if root is None and given and given != scored.name and Path(given).exists():
        path = Path(given).absolute()
        root = root_of(path, scored.name) if path.as_posix().endswith(f"/{scored.name}") else None
    if root is not None:
        recording = opened(root / scored.name)
        require(
            is_original(recording),
            f"{recording.path}: is not the EEG that was scored under this name; score it again, "
            "or give the right folder as --recordings",
        )
        sources.remember(root)
        return recording, root
    for guess in sources.likely_roots():
        with contextlib.suppress(InputError, OSError):
            path = guess / scored.name
            if path.exists() and is_original(recording := opened(path)):
                sources.remember(guess)
                return recording, guess
    raise InputError(
        f"{scored.name}: not found as it was scored; add --recordings=DIR, the folder that holds it"
    )


def _ask_if_read(marks: Marks) -> bool | None:
    if not (sys.stdin and sys.stdin.isatty()):
        return None
    counts = collections.Counter(mark.decision for mark in marks.values())
    left = counts[Decision.UNDECIDED]
    try:
        answer = input(
            f"Did you read all of it? Then its only seizures are the {counts[Decision.SEIZURE]} "
            f"marked{f' and the {left} undecided' * bool(left)}. [y/N] "
        )
    except EOFError:
        return None
    return answer.strip().lower() in ("y", "yes") or None


def _outcome(labels: SavedLabels, name: str, root: Path) -> str:
    marks = labels.marks(name)
    if not marks:
        return f"{name}: nothing was changed. Add --read-in-full if you read all of it."
    rows = standing(table_rows(labels.folder.detections(name), labels.rows(name))).values()
    counts = collections.Counter(mark.decision for mark in rows)
    disputed = sum(mark.is_disputed for mark in rows)
    extent = "read in full" if is_read_in_full(marks) else "not read in full"
    notes = f", {counts[Decision.NOTE]} notes that label nothing" * bool(counts[Decision.NOTE])
    return (
        f"{name}: {counts[Decision.SEIZURE]} accepted, {counts[Decision.REJECTED]} rejected, "
        f"{counts[Decision.UNDECIDED]} undecided{f' ({disputed} disputed)' * bool(disputed)}"
        f"{notes}; {extent}.\n"
        f"Saved in {labels.path}. To train or adapt on it, copy it into {root}"
    )
