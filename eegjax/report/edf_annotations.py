"""Events as an EDF+ file of annotations alone, which clinical viewers lay over a recording."""

import datetime
import io
from collections.abc import Iterable

import edfio

from eegjax import console
from eegjax.recordings.labels.review_table import Decision, Mark
from eegjax.recordings.labels.reviewers import DISPUTED_LABEL
from eegjax.scoring.archive.derived import SIGNATURE

TEXTS = {Decision.SEIZURE: "seizure", Decision.UNDECIDED: "seizure? (eegjax)", Decision.NOTE: ""}
NO_EVENT = "eegjax: no event"  # the format needs one annotation
YEARS = range(1985, 2085)  # that the header can hold


def format_annotations(marks: Iterable[Mark], start: datetime.datetime | None) -> bytes:
    """Onsets count from the recording's first sample, which is the file's start."""
    annotations = [
        edfio.EdfAnnotation(round(mark.onset_s, 3), round(mark.duration_s, 3), _text(mark))
        for mark in sorted(_once_each(marks), key=lambda mark: mark.span)
    ]
    is_dated = start is not None and start.year in YEARS
    edf = edfio.Edf(
        [],
        recording=edfio.Recording(
            startdate=start.date() if start and is_dated else None, equipment_code=SIGNATURE
        ),
        starttime=start.time() if start else None,
        annotations=annotations or [edfio.EdfAnnotation(0, None, NO_EVENT)],
    )
    buffer = io.BytesIO()
    edf.write(buffer)
    return buffer.getvalue()


def _once_each(marks: Iterable[Mark]) -> list[Mark]:
    """Two reviewers who each drew a seizure have marked one seizure."""
    kept: list[Mark] = []
    for mark in sorted((x for x in marks if x.decision in TEXTS), key=lambda x: (_text(x), x.span)):
        if kept and _text(last := kept[-1]) == _text(mark) and mark.onset_s < last.span.stop_s:
            stop_s = max(last.span.stop_s, mark.span.stop_s)
            kept[-1] = last._replace(duration_s=stop_s - last.onset_s)
        else:
            kept.append(mark)
    return kept


def _text(mark: Mark) -> str:
    """Control characters delimit the format's fields."""
    note = console.printable(" ".join(mark.note.split()))
    label = DISPUTED_LABEL if mark.is_disputed else TEXTS[mark.decision]
    return ": ".join(filter(None, (label, note))) or "note"
