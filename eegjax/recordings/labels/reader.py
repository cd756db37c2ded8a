"""A recording's labels, of whichever kind: a table, a review, a corpus's own, or annotations."""

from typing import NamedTuple

from eegjax.recordings.folders.claims import Claims
from eegjax.recordings.folders.labelling import from_notes, from_review, from_tables, reviewed_time
from eegjax.recordings.recording import Recording, Span


class Labels(NamedTuple):
    seizures: tuple[Span, ...]  # in order and apart; the last may end after the recording
    origin: str  # for a message, such as "seizures.csv" or "the annotations"
    unreviewed: tuple[Span, ...] = ()  # time that may hold a seizure which is not labelled
    is_implied: bool = False  # seizure-free only because a table names other recordings


def read_recording_labels(recording: Recording, claims: Claims) -> Labels | None:
    """Returns the labels of a recording, or None if it has none.

    Args:
        claims: What `match_tables` found for it. Its `warn` hears of what was tolerated.

    Raises:
        InputError: The labels cannot be understood, or contradict each other.
    """
    if (reviewed := from_review(recording, claims)) is not None:
        return Labels(reviewed[0], _origin(claims), reviewed[1])
    if (seizures := from_tables(recording, claims)) is not None:
        return Labels(seizures, _origin(claims))
    if (seizures := from_notes(recording, claims.warn)) is not None:
        return Labels(seizures, "the annotations")
    if claims.omitted_by and not claims.in_doubt:
        return Labels((), claims.omitted_by.name, is_implied=True)
    if claims.rejections or claims.cleared:
        seizures, unreviewed = reviewed_time(recording, claims)
        names = [table.table.path.name for table, _ in claims.rejections]
        return Labels(seizures, names[0] if names else _origin(claims), unreviewed)
    return None


def _origin(claims: Claims) -> str:
    files = [*claims.side_files, *(table.table.path for table, _ in claims.rows)]
    if files or claims.corpus:
        return [*files, *(claims.corpus.files if claims.corpus else ())][0].name
    return "the annotations" if claims.placed else "the labels of the patient's other files"
