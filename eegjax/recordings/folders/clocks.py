"""Laying a patient's files on one clock, so that a label can lie in more than one of them."""

import dataclasses
import datetime
import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from eegjax.recordings.recording import Recording, Span

MAX_PAUSE_S = 300  # between two files that one seizure runs through


def has_clock(recording: Recording) -> bool:
    return recording.start is not None and math.isinf(recording.clock_until_s)


def seconds_after(origin: Recording, recording: Recording) -> float:
    """Returns the time from the first sample of `origin` to that of `recording`."""
    return (_start(recording) - _start(origin)).total_seconds()


def in_order(recordings: Iterable[Recording]) -> list[Recording]:
    """Returns those that have a clock, the earliest first."""
    return sorted(filter(has_clock, recordings), key=_start)


def clashing(ordered: Sequence[Recording]) -> set[Path]:
    """Returns the files that claim much the same time as another, as anonymised ones do."""
    found: set[Path] = set()
    for index, first in enumerate(ordered):
        for second in itertools.islice(ordered, index + 1, None):
            overlap_s = first.duration_s - seconds_after(first, second)
            if overlap_s <= 0:
                break
            if overlap_s > min(first.duration_s, second.duration_s) / 2:
                found |= {first.path, second.path}
    return found


def consecutive(
    recordings: Iterable[Recording], max_pause_s: float = MAX_PAUSE_S
) -> list[list[Recording]]:
    """Returns the series of files that follow each other, without those whose clocks clash."""
    ordered = in_order(recordings)
    left_out = clashing(ordered)
    series: list[list[Recording]] = []
    for each in (each for each in ordered if each.path not in left_out):
        last = series[-1][-1] if series else None
        if last and seconds_after(last, each) - last.duration_s <= max_pause_s:
            series[-1].append(each)
        else:
            series.append([each])
    return series


def spanning(ordered: Sequence[Recording]) -> Recording:
    """Returns a header for all the files' time, with all their annotations. It cannot be read."""
    first = ordered[0]
    offsets_s = [seconds_after(first, each) for each in ordered]
    pairs = list(zip(ordered, offsets_s, strict=True))
    notes = (
        note._replace(onset_s=note.onset_s + offset_s)
        for each, offset_s in pairs
        for note in each.annotations
    )
    whole = Span(0.0, max(offset_s + each.duration_s for each, offset_s in pairs))
    return dataclasses.replace(first, segments=(whole,), annotations=tuple(notes))


def share_of(recording: Recording, spans: Iterable[Span], origin: Recording) -> list[Span]:
    """Returns the parts that lie in `recording`, in its own seconds, of spans in `origin`'s."""
    offset_s = seconds_after(origin, recording)
    moved = (
        Span(round(max(a - offset_s, 0), 6), round(min(b - offset_s, recording.duration_s), 6))
        for a, b in spans
    )
    return [span for span in moved if span.stop_s > span.start_s]


def _start(recording: Recording) -> datetime.datetime:
    assert recording.start is not None
    return recording.start.replace(tzinfo=None)
