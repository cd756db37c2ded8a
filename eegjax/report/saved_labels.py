"""The copies of a review's table that belong to an output folder, and keeping them in step.

A browser saves the page's export wherever it is told to, also over a newer table. So whatever is
saved from here goes to a second, hidden copy too, and all copies are merged whenever one is read.
Rows go to the recording that has their fingerprint. All others are set aside: they stay in the
table, and decide nothing.
"""

import base64
import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from etils import epath

from eegjax import console, files
from eegjax.errors import InputError, require
from eegjax.recordings.channels.montage import a_few
from eegjax.recordings.labels.review_table import (
    COLUMNS,
    VERDICTS,
    Eeg,
    Mark,
    Marks,
    Review,
    fitted,
    format_review,
    has_version,
    is_review,
    read_review,
)
from eegjax.recordings.labels.reviewers import is_decision, standing
from eegjax.recordings.labels.seizure_tables import find_seizure_table
from eegjax.recordings.labels.tables import name_key
from eegjax.report.across_files import with_open_crossings
from eegjax.report.decisions import merged, table_rows
from eegjax.report.history import History
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.archive.outputs import REPORT
from eegjax.scoring.archive.records import STATE, checksum

LABELS = "labels.tsv"
OVERRUN_S = 1.0  # past the recording's end; a time may have been rounded up
_IN_PAGE = re.compile(rb'(<div id="labels" hidden>)[^<]*')
OLD_PAGE = re.compile(rb'<meta name="format-version" content="[12]">')  # knows no fingerprint


class SavedLabels:
    """`review` has what `read` has merged so far. `read` and `write` need the folder's lock."""

    def __init__(self, folder: ScoredFolder) -> None:
        self.folder, self.path = folder, folder.out / LABELS
        self.hidden = folder.out / STATE / LABELS
        self.review: Review = {}
        self._copies: dict[Path, Review] = {}
        self._seen: set[tuple[Eeg, Mark]] = set()  # in those copies, before any merging
        self._mentioned: set[tuple[Eeg, Mark]] = set()
        self._set_aside: dict[
            str, Eeg
        ] = {}  # by fingerprint, with the first name that it came with
        self._further_columns: list[str] = []

    @classmethod
    def open(
        cls, folder: ScoredFolder, root: Path | None, given: Sequence[Path] = ()
    ) -> "SavedLabels":
        """Merges every copy, and those `given`. `root` is the folder that was scored, if known."""
        labels = cls(folder)
        # Among the recordings, a table of this name may well be another of the user's.
        among_recordings = [root / LABELS] if root and has_version(root / LABELS) else []
        labels._save({}, among_recordings, given)
        labels.tell_of_set_aside()
        labels.update_page()
        return labels

    def marks(self, name: str) -> Marks:
        """The marks that stand for a scored recording."""
        return standing(self.rows(name))

    def rows(self, name: str) -> Marks:
        """Every reviewer's marks of a scored recording."""
        return self.review.get(self.folder.eeg(name), {})

    def save(self, name: str, changes: Marks) -> None:
        self._save({self.folder.eeg(name): changes}, (), ())

    def read(self, path: Path) -> None:
        table = find_seizure_table(path) if has_version(path) or not path.is_file() else None
        if table is None or not is_review(table):
            raise InputError(
                f"{path}: lacks the columns of a review's table ({', '.join(COLUMNS[:5])}); "
                "mend it, or move it away"
            )
        history, placed = History.load(self.folder.out), []
        is_own = path in (self.path, self.hidden)
        for eeg, marks in history.tied(read_review(table), self.folder, is_own=is_own).items():
            placed.append(self._placed(path, eeg, marks))
        if path == self.path:
            history.unread, known = {}, {"", *map(name_key, COLUMNS)}
            self._further_columns = [
                x for x in table.table.header.cells if name_key(x) not in known
            ]
        self._copies[path] = copy = _merge(placed)
        history.note_set_aside(copy, self.folder)
        history.save(self.folder.out)
        self._seen.update(*map(_all_marks, placed))
        self.review = _merge([self.review, self._without_listed(copy)])

    def write(self) -> None:
        """Writes both copies, and tells of each decision that gives way to another."""
        for message in self._differences():
            console.warn(message)
        self._mentioned |= _all_marks(self.review)
        rows = self.review | {
            eeg: table_rows(self.folder.detections(eeg.name), marks)
            for eeg, marks in self.review.items()
            if self.folder.has_events(eeg)
        }
        rows = with_open_crossings(self.folder, rows)
        if self._further_columns:
            kept = self.path.with_stem(f"labels_{checksum(self.path)[:8]}").with_suffix(".txt")
            files.write_bytes(kept, self.path.read_bytes())
            console.warn(
                f"{self.path} has no room for your column {a_few(self._further_columns)}, so the "
                f"table as it was is kept as {kept.name}. Write remarks in the column note"
            )
        for path in (self.hidden, self.path) if rows else ():
            files.write_text(path, format_review(rows))
        self._copies, self._seen, self._further_columns = {}, set(), []

    def tell_of_set_aside(self) -> None:
        aside = [eeg for eeg in self.review if not self.folder.with_eeg(eeg)]
        replaced = {eeg.name for eeg in aside if self.folder.with_eeg(Eeg(eeg.name))}
        if replaced:
            console.warn(
                f"decisions on {a_few(sorted(replaced))} were made on other EEG than now has that "
                f"name. They are set aside in {LABELS}, and apply again when that EEG is scored"
            )
        if absent := {eeg.name for eeg in aside} - replaced:
            console.warn(f"{self.path} keeps rows for what is not scored here: {a_few(absent)}")

    def update_page(self) -> None:
        path = self.folder.out / REPORT
        with files.exclusive(epath.Path(self.folder.out / STATE), wait=True):
            page = path.read_bytes() if self.review and path.exists() else b""
            table = format_review(self.review)
            if OLD_PAGE.search(page):
                scored = filter(self.folder.with_eeg, self.review)
                table = format_review({eeg: standing(self.review[eeg]) for eeg in scored}, 2)
            block = packed(table).encode()
            if (updated := _IN_PAGE.sub(lambda old: old[1] + block, page, count=1)) != page:
                files.write_bytes(path, updated)

    def _save(self, changes: Review, before: Sequence[Path], after: Sequence[Path]) -> None:
        with files.exclusive(epath.Path(self.hidden.parent), wait=True):
            for path in [*before, *[self.hidden] * self.hidden.exists()]:
                self.read(path)
            self.review = _merge([self.review, changes])
            if changes:  # safe, whatever has become of the visible table
                files.write_text(self.hidden, format_review(self.review))
            for path in [*[self.path] * self.path.exists(), *after]:
                self.read(path)
            self.write()

    def _placed(self, path: Path, eeg: Eeg, marks: Marks) -> Review:
        """Under the name and fingerprint that their EEG has here."""
        if not (scored := self.folder.with_eeg(eeg)):
            return {self._set_aside.setdefault(eeg.fingerprint or eeg.name, eeg): marks}
        placed, reach_s = {}, self.folder.reach_s(scored.name)
        for mark in (fitted(each, scored.duration_s) for each in marks.values()):
            if mark.onset_s >= scored.duration_s or (
                mark.span.stop_s > reach_s + OVERRUN_S and not self._was_saved(eeg, mark)
            ):
                require(
                    path == self.hidden and mark.onset_s < scored.duration_s,
                    f"{path}: {_described(mark)} lies outside {scored.name}, which lasts "
                    f"{scored.duration_s:g} s; mend that row, unless the table is of other files",
                )
                mark = mark._replace(duration_s=scored.duration_s - mark.onset_s)
            placed[mark.key] = mark
        return {self.folder.eeg(scored.name): placed}

    def _was_saved(self, eeg: Eeg, mark: Mark) -> bool:
        """A seizure that ran on into the next file stays whole, though that file is now gone."""
        with contextlib.suppress(InputError, OSError):
            if eeg.fingerprint and (table := find_seizure_table(self.hidden)):
                saved = _all_marks(read_review(table))
                return (eeg.fingerprint, mark.span) in {(x.fingerprint, y.span) for x, y in saved}
        return False

    def _without_listed(self, review: Review) -> Review:
        """Rows that only list what is left to do stay where no detections can remake them."""
        return review | {
            eeg: {key: mark for key, mark in marks.items() if is_decision(mark)}
            for eeg, marks in review.items()
            if self.folder.has_events(eeg)
        }

    def _differences(self) -> Iterator[str]:
        for eeg, mark in sorted(self._seen - self._mentioned):
            kept = self.review[eeg].get(mark.key, mark)
            if mark.decision in VERDICTS and _described(mark) != _described(kept):
                yield f"{eeg.name}: {_described(mark)} gives way to the later {_described(kept)}"
        visible = self._copies.get(self.path, {})
        restored = [
            eeg.name
            for eeg, mark in _all_marks(self._copies.get(self.hidden, {})) - self._mentioned
            if is_decision(mark) and mark.key not in visible.get(eeg, {})
        ]
        if restored:
            yield (
                f"{self.path} lacked {len(restored)} of the rows saved earlier, of "
                f"{a_few(sorted(set(restored)))}; they are back. To remove one, write withdrawn"
            )


def packed(table: str) -> str:
    """Base64 keeps any name from being read as markup."""
    return base64.b64encode(json.dumps(table).encode()).decode()


def _merge(reviews: Sequence[Review]) -> Review:
    whole: Review = {}
    for review in reviews:
        whole |= {eeg: merged(whole.get(eeg, {}), marks) for eeg, marks in review.items()}
    return whole


def _all_marks(review: Review) -> set[tuple[Eeg, Mark]]:
    return {(eeg, mark) for eeg, marks in review.items() for mark in marks.values()}


def _described(mark: Mark) -> str:
    return f"{mark.decision} at {mark.span.start_s:.2f}-{mark.span.stop_s:.2f} s"
