"""What the label files of a folder say about each recording, and whose it is."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.labels.corpora.recognition import CorpusLabels
from eegjax.recordings.labels.review_table import Decision
from eegjax.recordings.labels.seizure_tables import SeizureTable
from eegjax.recordings.labels.tables import Row
from eegjax.recordings.recording import Recording, Span

Reviewed = tuple[SeizureTable, dict[Decision, list[Row]]]
HeaderReader = Callable[[Path], Recording | None]  # None for a file that cannot be opened


@dataclasses.dataclass
class Claims:
    """What the folder's labels say about one recording.

    Attributes:
        rejections: Reviews that only reject what was not detected, and so do not label the whole
            recording.
        omitted_by: A table that covers the recording and does not name it.
        in_doubt: Labels that matched no recording might be this one's.
        patient: Empty where neither a label nor a subfolder says.
        placed: Seizures that were placed on the patient's clock, by the file that gives them.
            Under the recording's own path are those of annotations that pair across files.
        continued: The parts of seizures that are labelled in the patient's other files.
        reach_s: How far the EEG goes on in the next files, from this one's first sample.
    """

    side_files: list[Path] = dataclasses.field(default_factory=list)
    rows: list[tuple[SeizureTable, list[Row]]] = dataclasses.field(default_factory=list)
    reviews: list[Reviewed] = dataclasses.field(default_factory=list)
    rejections: list[Reviewed] = dataclasses.field(default_factory=list)
    corpus: CorpusLabels | None = None
    omitted_by: Path | None = None
    in_doubt: bool = False
    fault: InputError | None = None
    patient: str = ""
    placed: dict[Path, list[Span]] = dataclasses.field(default_factory=dict)
    continued: list[Span] = dataclasses.field(default_factory=list)
    reach_s: float = 0
    warn: Callable[[str], None] = lambda _: None


def assign_patients(source: Path, claims: dict[Path, Claims]) -> None:
    """A table's patient column counts first, then the corpus, then the first-level subfolder."""
    folders = {path: path.relative_to(source).parts[:-1][:1] for path in claims}
    stated: dict[tuple[str, ...], set[str]] = {}
    spellings: dict[str, str] = {}
    for path, own in claims.items():
        names = {table.cell(row, "patient") for table, rows in own.rows for row in rows} - {""}
        if len(names) == 1:
            own.patient = spellings.setdefault(min(names).casefold(), min(names))
        if own.patient and folders[path]:
            stated.setdefault(folders[path], set()).add(own.patient)
    for path, own in claims.items():
        siblings = stated.get(folders[path], set())
        if not own.patient and len(siblings) == 1:
            own.patient = min(siblings)
        own.patient = own.patient or (own.corpus and own.corpus.patient) or "".join(folders[path])
