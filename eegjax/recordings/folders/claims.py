"""What the label files of a folder say about each recording, and whose it is."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.folders.patient_pattern import PatientPattern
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
        rejections: Reviews that only reject what was not detected, or leave events undecided, and
            so do not label the whole recording.
        omitted_by: A table that covers the recording and does not name it.
        in_doubt: Labels that matched no recording might be this one's.
        patient: Empty where neither a label nor a subfolder says.
        stay: The name of the first of the files that it follows closely, where `patient` is empty.
        placed: Seizures that were placed on the patient's clock, by the file that gives them.
            Under the recording's own path are those of annotations that pair across files.
        continued: The parts of seizures that are labelled in the patient's other files.
        doubted, cleared: The same for a review's undecided and rejected events.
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
    stay: str = ""
    placed: dict[Path, list[Span]] = dataclasses.field(default_factory=dict)
    continued: list[Span] = dataclasses.field(default_factory=list)
    doubted: list[Span] = dataclasses.field(default_factory=list)
    cleared: list[Span] = dataclasses.field(default_factory=list)
    reach_s: float = 0
    warn: Callable[[str], None] = lambda _: None


def assign_patients(
    source: Path, claims: dict[Path, Claims], pattern: PatientPattern | None = None
) -> None:
    """A table's column counts first, then the pattern, the corpus and the first-level subfolder.

    What a table says of some recordings holds for the others that those three put with them.
    """
    groups, spellings = {}, dict[str, str]()
    stated: dict[str, set[str]] = {}
    for path, own in claims.items():
        name = path.relative_to(source)
        matched = pattern.patient_of(name) if pattern else ""
        groups[path] = (
            matched or (own.corpus and own.corpus.patient) or "".join(name.parts[:-1][:1])
        )
        names = {table.cell(row, "patient") for table, rows in own.rows for row in rows} - {""}
        if len({each.casefold() for each in names}) > 1:
            own.fault = InputError(f"its rows name several patients: {', '.join(sorted(names))}")
        elif names:
            own.patient = spellings.setdefault(min(names).casefold(), min(names))
        if own.patient and groups[path]:
            stated.setdefault(groups[path].casefold(), set()).add(own.patient)
    for path, own in claims.items():
        siblings = stated.get(groups[path].casefold(), set())
        patient = own.patient or (min(siblings) if len(siblings) == 1 else groups[path])
        own.patient = spellings.setdefault(patient.casefold(), patient)
