"""The seizures that a series of notes marks."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.labels.vocabulary import Role, role_of
from eegjax.recordings.recording import Annotation, Span
from eegjax.recordings.text import words_of

_REMEDY = "mark its onset and offset, or remove the note"
_NEAR_S = 120
# Persyst begins its own comments so, as in "@SeizureDetected(P14)". Exports to EDF+ keep them.
_AUTOMATIC = re.compile(r"\W*(Comment/)?(Persyst\W*)?@[A-Za-z]")


def seizures_in_notes(
    path: Path, notes: Iterable[Annotation], warn: Callable[[str], None] = lambda _: None
) -> tuple[Span, ...]:
    """Seizures given as notes with a duration, or as a note at the start and one at the end.

    Args:
        warn: Hears of each remark on a seizure that lies in none, where others are marked.

    Raises:
        InputError: A note speaks of a seizure, lies in none, and does not itself settle one.
    """
    spans: list[Span] = []
    unsettled, remarks = [], []
    opening: Annotation | None = None
    for note in sorted(_by_people(notes, warn), key=lambda note: note.onset_s):
        role, words = role_of(note.text, note.duration_s > 1), words_of(note.text)
        if opening and role in (Role.END, Role.BARE_END):
            spans.append(Span(opening.onset_s, note.onset_s))
            opening = None
        elif role is Role.END or (role is Role.BARE_END and words == "offset"):
            unsettled.append((note, "ends a seizure that has no start; mark its onset"))
        elif role is Role.DOUBT:
            unsettled.append((note, f"may or may not be a seizure; {_REMEDY}"))
        elif role is Role.REMARK:
            remarks.append(note)
        elif role not in (Role.START, Role.SEIZURE):
            continue
        elif note.duration_s > 0 and role is Role.SEIZURE:
            spans.append(Span(note.onset_s, note.onset_s + note.duration_s))
        elif any(start_s <= note.onset_s < stop_s for start_s, stop_s in spans):
            continue
        elif opening is None:
            opening = note
        elif role is Role.START and role_of(opening.text) is Role.SEIZURE and "clinic" not in words:
            remarks.append(opening)  # a plain "sz" gives way to a stated onset
            opening = note
        elif note.onset_s > opening.onset_s and words == words_of(opening.text):
            # A second "onset" is another seizure; "clinical onset" after "EEG onset" is not.
            _close_by_duration(opening, spans, unsettled)
            opening = note
    if opening:
        _close_by_duration(opening, spans, unsettled)

    def is_outside(note: Annotation) -> bool:
        return not any(start_s <= note.onset_s <= stop_s for start_s, stop_s in spans)

    if not spans:
        unsettled += [(note, f"speaks of a seizure but marks none; {_REMEDY}") for note in remarks]
    for note, fault in unsettled:
        # A press of the button, or "offset" after "clinical offset", is of the seizure beside it.
        is_aside = role_of(note.text) in (Role.DOUBT, Role.BARE_END) and _is_near(note, spans)
        if is_aside:
            remarks += [note] * (role_of(note.text) is Role.DOUBT)
        elif is_outside(note):
            raise InputError(f"{path}: {note.text[:40]!r} at {note.onset_s:g} s {fault}")
    for note in filter(is_outside, remarks):
        warn(f"the remark on a seizure at {note.onset_s:g} s is not taken for one")
    return merge_spans(spans)


def _by_people(notes: Iterable[Annotation], warn: Callable[[str], None]) -> list[Annotation]:
    """Leaves out the notes that a vendor's detector wrote."""
    notes = list(notes)
    automatic = {note for note in notes if _AUTOMATIC.match(note.text)}
    if count := sum(role_of(note.text, True) is not Role.NONE for note in automatic):
        warn(f"notes of a vendor's seizure detector are not taken for labels ({count})")
    return [note for note in notes if note not in automatic]


def _is_near(note: Annotation, spans: Iterable[Span]) -> bool:
    return any(start_s - _NEAR_S <= note.onset_s <= stop_s + _NEAR_S for start_s, stop_s in spans)


def merge_spans(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The union from second 0 on, in time order and without empty spans."""
    merged: list[Span] = []
    for start_s, stop_s in sorted(spans):
        start_s = max(start_s, 0.0)
        if stop_s <= start_s:
            continue
        if merged and start_s <= merged[-1].stop_s:
            merged[-1] = Span(merged[-1].start_s, max(merged[-1].stop_s, stop_s))
        else:
            merged.append(Span(start_s, stop_s))
    return tuple(merged)


def _close_by_duration(
    opening: Annotation, spans: list[Span], unsettled: list[tuple[Annotation, str]]
) -> None:
    # Some systems give every point marker a nominal length, of one sample or one second.
    if opening.duration_s > 1:
        spans.append(Span(opening.onset_s, opening.onset_s + opening.duration_s))
    else:
        unsettled.append((opening, "starts a seizure that has no end; mark its offset"))
