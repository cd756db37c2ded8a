"""Scoring recordings that are said to be one stay, into one result."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegjax.errors import InputError, require
from eegjax.methods.parts.timeline import count_seconds
from eegjax.recordings.folders.clocks import has_clock
from eegjax.recordings.labels.events_tsv import Event
from eegjax.recordings.recording import Recording
from eegjax.recordings.stays.grouping import MONTAGE_CHANGED, Series, find_stays
from eegjax.recordings.stays.headers import header_of
from eegjax.recordings.stays.overlaps import repeated_from_s
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import NOTHING_SCORED, Opener, score_recordings
from eegjax.scoring.results import RecordingScores
from eegjax.scoring.series import SeriesTask, score_series

REMEDY = "give them one at a time"


class StayScores(NamedTuple):
    result: RecordingScores
    events: list[Event]  # none crosses a change of montage, as those of `result` may
    offsets_s: tuple[float, ...]  # of each recording


def score_stay(detector: Detector, openers: Sequence[Opener]) -> StayScores:
    """Scores one patient's recordings, in any order. Times count from the earliest sample.

    Raises:
        InputError: They do not make one stay, or one of them cannot be read.
    """
    if len(openers) == 1:
        (only,) = score_recordings(detector, openers)
        if isinstance(only, Exception):
            raise only
        return StayScores(only, only.events, (0.0,))
    by_path: dict[Path, Opener] = {}
    headers = []
    for number, opener in enumerate(openers):
        header = header_of(opener())
        require(has_clock(header), f"{header.path}: its clock times are not known; {REMEDY}")
        path = Path(f"{header.path} [{number}]") if header.path in by_path else header.path
        by_path[path] = opener
        headers.append(dataclasses.replace(header, path=path))
    stay = _one_stay(headers, by_path)
    tasks = [SeriesTask(series, lambda path: by_path[path]()) for series in stay]
    parts = []
    for task, scores in zip(tasks, score_series(detector, tasks), strict=True):
        if isinstance(scores, Exception):
            raise scores
        parts.append((task.series[0].offset_s, task.whole(detector, scores)))
    result = parts[0][1] if len(parts) == 1 else _side_by_side(parts, stay)
    require(np.isfinite(result.scores["score"]).any(), NOTHING_SCORED)
    events = [x._replace(onset_s=x.onset_s + at_s) for at_s, each in parts for x in each.events]
    offsets_s = {each.header.path: each.offset_s for series in stay for each in series}
    return StayScores(result, events, tuple(offsets_s[path] for path in by_path))


def _one_stay(headers: Sequence[Recording], openers: dict[Path, Opener]) -> list[Series]:
    def compare(first: Recording, second: Recording, shift_s: float) -> float | None:
        return repeated_from_s(openers[first.path](), openers[second.path](), shift_s)

    found = find_stays(headers, dict.fromkeys(openers, "one patient"), compare)
    for path, warning in found.warnings.items():
        raise InputError(f"{path}: {warning}; {REMEDY}")
    if len(found.stays) > 1:
        later = found.stays[1][0][0].header.path
        raise InputError(f"{later}: starts over a day after those before it have ended; {REMEDY}")
    return found.stays[0]


def _side_by_side(
    parts: Sequence[tuple[float, RecordingScores]], stay: Sequence[Series]
) -> RecordingScores:
    """Lays the results of several montages on one clock, with NaN where a channel is absent."""
    first, duration_s = parts[0][1], max(at_s + each.duration_s for at_s, each in parts)
    channels = tuple(dict.fromkeys(name for _, each in parts for name in each.channels))
    scores = {"score": np.full(count_seconds(duration_s), np.nan, np.float32)}
    if "channel_score" in first.scores:
        scores["channel_score"] = np.full((len(scores["score"]), len(channels)), np.nan, np.float32)
    for at_s, each in parts:
        own = slice(round(at_s), round(at_s) + len(each.scores["score"]))
        count = len(scores["score"][own])
        scores["score"][own] = each.scores["score"][:count]
        if "channel_score" in scores:
            columns = [channels.index(name) for name in each.channels]
            scores["channel_score"][own, columns] = each.highest_by_channel(1)[:count]
    warnings = [note for _, each in parts for note in each.warnings]
    warnings += [f"{series[0].header.path.name}: {MONTAGE_CHANGED}" for series in stay[1:]]
    return dataclasses.replace(
        first,
        scores=scores,
        channels=channels,
        duration_s=duration_s,
        warnings=tuple(dict.fromkeys(warnings)),
        channel_seconds=None,
    )
