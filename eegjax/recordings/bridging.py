"""A recording as scoring sees it: whole across small jumps of its clock, and with short pauses.

A jump of the time stamps would otherwise cut a network's context as a pause does, and the seconds
of a long pause would cost as much memory as those with signal.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float32, Int
from numpy.typing import ArrayLike

from eegjax.recordings.recording import Recording, Span

SHORTEST_PAUSE_S = 1.0  # anything shorter is a jump of the clock
KEPT_PAUSE_S = 60.0  # of a longer one; no detector looks this far across a pause
LARGEST_DRIFT_S = 0.5  # between a training sample and its labels
_ROUNDING_S = 1e-6


class Bridged(NamedTuple):
    """A recording on a clock that leaves out its jumps, and most of each long pause.

    Attributes:
        recording: Has the same samples as `original`, which has the true times.
        onsets_s: Where each of the original's segments starts on the new clock.
    """

    recording: Recording
    original: Recording
    onsets_s: Sequence[float]

    def bridged_s(self, true_s: ArrayLike) -> np.ndarray:
        """Returns the times on the new clock. One in a pause becomes that of the pause's start."""
        return _moved(true_s, np.array(self.original.segments), np.array(self.onsets_s))

    def true_s(self, bridged_s: ArrayLike) -> np.ndarray:
        """The inverse of `bridged_s`."""
        segments, onsets_s = np.array(self.original.segments), np.array(self.onsets_s)
        moved = segments - segments[:, :1] + onsets_s[:, None]
        return _moved(bridged_s, moved, segments[:, 0])

    def true_seconds(self) -> tuple[Int[np.ndarray, " n"], Int[np.ndarray, " n"]]:
        """Returns the true seconds that have signal, and the second of the new clock for each."""
        segments, onsets_s = np.array(self.original.segments), np.array(self.onsets_s)
        true, sources = [], []
        for run in _between_pauses(self.original):
            starts_s, own_s = segments[run, 0], onsets_s[run]
            stop_s = segments[run[-1], 1]
            next_s = segments[run.stop, 0] if run.stop < len(segments) else _started(stop_s)
            # One more, which the last sample may reach into once it is resampled.
            seconds = np.arange(int(starts_s[0]), min(_started(stop_s) + 1, int(next_s)))
            segment = np.maximum(np.searchsorted(starts_s, seconds + 0.5, "right") - 1, 0)
            middles_s = seconds + 0.5 - starts_s[segment] + own_s[segment]
            end = _started(own_s[-1] + stop_s - starts_s[-1])
            within = np.floor(middles_s).astype(int).clip(int(own_s[0]), end - 1)
            true.append(seconds)
            sources.append(np.where(seconds < _started(stop_s), within, end))
        last = _started(self.recording.duration_s) - 1
        return np.concatenate(true), np.minimum(np.concatenate(sources), last)


def bridge(recording: Recording) -> Bridged:
    """Join the segments that only a jump separates, and shorten long pauses by whole seconds."""
    segments = recording.segments
    onsets_s: list[float] = []
    firsts: list[int] = []  # of the segments that begin a joined one
    end_s = 0.0
    for index, (start_s, stop_s) in enumerate(segments):
        gap_s = start_s - segments[index - 1].stop_s if index else math.inf
        if is_pause(gap_s):
            surplus_s = start_s - end_s - min(gap_s, KEPT_PAUSE_S)
            onsets_s.append(start_s - math.floor(surplus_s + _ROUNDING_S) if index else start_s)
        else:
            onsets_s.append(end_s)
        if not index or _may_be_pause(recording, index):
            firsts.append(index)
        end_s = onsets_s[-1] + stop_s - start_s
    if len(firsts) == len(segments) and np.allclose(onsets_s, np.array(segments)[:, 0], 0, 1e-6):
        return Bridged(recording, recording, onsets_s)
    return Bridged(_joined(recording, firsts, onsets_s), recording, onsets_s)


def close_jumps(recording: Recording) -> Recording:
    """Joins the segments that only a jump separates, as long as all samples keep near their times.

    Labels then hold as they are, which they do not on the clock of `bridge`.
    """
    segments, firsts, end_s = recording.segments, [0], recording.segments[0].stop_s
    for index, (start_s, stop_s) in enumerate(segments[1:], start=1):
        if abs(start_s - end_s) > LARGEST_DRIFT_S or _may_be_pause(recording, index):
            firsts.append(index)
            end_s = start_s
        end_s += stop_s - start_s
    if len(firsts) == len(segments):
        return recording
    return _joined(recording, firsts, [span.start_s for span in segments])


def _may_be_pause(recording: Recording, index: int) -> bool:
    """Says so of the time before a segment. A pause of unknown length has none on the clock."""
    start_s = recording.segments[index].start_s
    gap_s = start_s - recording.segments[index - 1].stop_s
    is_unknown = abs(gap_s) < _ROUNDING_S and start_s > recording.clock_until_s - _ROUNDING_S
    return is_pause(gap_s) or is_unknown


def _joined(recording: Recording, firsts: Sequence[int], onsets_s: Sequence[float]) -> Recording:
    """Returns it with a segment for each of `firsts`, which has the samples up to the next."""
    joined = [range(*ends) for ends in itertools.pairwise([*firsts, len(recording.segments)])]
    lengths_s = np.diff(recording.segments)[:, 0]
    edges_s = [np.append(0, lengths_s[run].cumsum()) for run in joined]
    spans = tuple(
        Span(onsets_s[run.start], onsets_s[run.start] + float(edges[-1]))
        for run, edges in zip(joined, edges_s, strict=True)
    )

    def read(
        channels: Sequence[int], segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, "time channel"]:
        edges = np.round(edges_s[segment] * recording.channels[channels[0]].rate_hz).astype(int)
        edges[-1] = result.sample_count(channels[0], segment)
        samples = np.full((len(channels), stop - start), np.nan, np.float32).T
        for part in range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)):
            index, first = joined[segment][part], int(edges[part])
            low, high = max(start, first), min(stop, int(edges[part + 1]))
            # Rounding can leave a part a sample short of its place. Then its last is repeated.
            if (count := recording.sample_count(channels[0], index)) and high > low:
                own = min(low - first, count - 1), min(high - first, count)
                found = recording.read(channels, index, *own)
                samples[low - start : high - start] = found[-1]
                samples[low - start : low - start + len(found)] = found
        return samples

    result = dataclasses.replace(recording, segments=spans, read=read)
    return result


def _moved(times_s: ArrayLike, spans: np.ndarray, onsets_s: np.ndarray) -> np.ndarray:
    """Returns the times as they are once each (start, stop) of `spans` is moved to its onset."""
    times_s = np.asarray(times_s, float)
    index = np.maximum(np.searchsorted(spans[:, 0], times_s + _ROUNDING_S) - 1, 0)
    return np.minimum(times_s, spans[index, 1]) - spans[index, 0] + onsets_s[index]


def is_pause(gap_s: float) -> bool:
    return gap_s > SHORTEST_PAUSE_S - _ROUNDING_S


def _between_pauses(recording: Recording) -> Iterator[range]:
    """Yields the indices of the segments from one pause to the next."""
    pairs = enumerate(itertools.pairwise(recording.segments), start=1)
    firsts = [index for index, (one, other) in pairs if is_pause(other.start_s - one.stop_s)]
    for first, stop in itertools.pairwise([0, *firsts, len(recording.segments)]):
        yield range(first, stop)


def _started(time_s: float) -> int:
    return max(math.ceil(time_s - _ROUNDING_S), 1)
