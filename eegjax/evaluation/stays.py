"""Joining the pairs of a stay's files, so that a seizure which crosses files counts once."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from eegjax.evaluation.events import Comparison, Spans
from eegjax.evaluation.pairs import Pair
from eegjax.evaluation.scored_recordings import Scored
from eegjax.recordings.folders import clocks
from eegjax.recordings.labels.seizure_notes import merge_spans
from eegjax.recordings.recording import Recording, Span
from eegjax.recordings.stays.headers import unread

MERGED_PAUSE_S = 90  # SzCORE merges events that are nearer than this
EDGE_S = 1  # a label this near a file's end reaches it

Placed = tuple[float, Pair]  # with the time of its first sample


@dataclasses.dataclass(frozen=True)
class _JoinedPair(Pair):
    parts: Sequence[Placed] = ()

    def comparison(self, threshold: float | None = None) -> Comparison:
        detected = _union([(at_s, each.comparison(threshold)[2]) for at_s, each in self.parts])
        return self.subject, self.true, detected, self.duration_s


def join_pairs(pairs: Sequence[Pair], scored: Mapping[Path, Scored]) -> list[Pair]:
    """Returns a pair for each run of files with no long pause. Short pauses take no time in it.

    Args:
        scored: By events file. Where it names no stay, a subject's files are joined by clock.
    """
    stays: dict[object, list[Placed]] = {}
    by_subject: dict[str, dict[Path, Pair]] = {}
    for pair in pairs:
        own = scored.get(pair.events_file)
        if own and own.patient and pair.events_file.name.startswith(f"{pair.subject}_events."):
            pair = dataclasses.replace(pair, subject=own.patient)  # only its name had said
        if own and own.stay:
            stays.setdefault(own.stay, []).append((own.stay_offset_s, pair))
        else:
            stays[pair.events_file] = [(0, pair)]
            by_subject.setdefault(pair.subject, {})[pair.events_file] = pair
    for by_file in by_subject.values():
        headers = (
            Recording(path, (), (Span(0, pair.duration_s),), unread, pair.start)
            for path, pair in by_file.items()
        )
        for first, *rest in clocks.consecutive(headers):
            for each in rest:
                del stays[each.path]
                stays[first.path].append((clocks.seconds_after(first, each), by_file[each.path]))
    return [_joined(run) for placed in stays.values() for run in _runs(placed)]


def _runs(placed: Sequence[Placed]) -> Iterator[list[Placed]]:
    """Yields the files from one long pause to the next, with the short pauses taken out."""
    run: list[Placed] = []
    end_s, shift_s = -math.inf, 0.0
    for offset_s, pair in sorted(placed, key=lambda each: (each[0], -each[1].duration_s)):
        pause_s = max(offset_s - end_s, 0)
        if run and pause_s >= MERGED_PAUSE_S and not _is_crossed(run[-1][1], pair, pause_s):
            yield run
            run = []
        if run and pause_s:
            at_s, last = run[-1]
            true = [(a, max(b - pause_s, min(b, last.duration_s))) for a, b in last.true]
            run[-1] = at_s, dataclasses.replace(last, true=true)
        shift_s = shift_s + pause_s if run else offset_s
        run.append((offset_s - shift_s, pair))
        end_s = max(end_s, offset_s + pair.duration_s)
    yield run


def _is_crossed(first: Pair, second: Pair, pause_s: float) -> bool:
    return (
        pause_s <= clocks.MAX_PAUSE_S
        and any(stop_s >= first.duration_s - EDGE_S for _, stop_s in first.true)
        and any(start_s <= EDGE_S for start_s, _ in second.true)
    )


def _joined(parts: Sequence[Placed]) -> Pair:
    first = parts[0][1]
    if len(parts) == 1:
        return first
    duration_s = round(max(at_s + each.duration_s for at_s, each in parts), 2)
    score, scores = np.full(math.ceil(duration_s), np.nan, np.float32), None
    for at_s, saved in ((at_s, each.scores) for at_s, each in parts if each.scores):
        place = score[round(at_s) :][: len(saved.scores["score"])]
        place[:] = saved.scores["score"][: len(place)]
        scores = dataclasses.replace(
            saved, scores={"score": score}, duration_s=duration_s, context=None
        )
    true = _union([(at_s, each.true) for at_s, each in parts])
    detected = _union([(at_s, each.detected) for at_s, each in parts])
    return _JoinedPair(
        first.subject, true, detected, duration_s, first.events_file, first.start, scores, parts
    )


def _union(placed: Sequence[tuple[float, Spans]]) -> Spans:
    """Tables have two decimals, and the parts of one event must meet."""
    return merge_spans(
        Span(round(at_s + start_s, 1), round(at_s + stop_s, 1))
        for at_s, spans in placed
        for start_s, stop_s in spans
    )
