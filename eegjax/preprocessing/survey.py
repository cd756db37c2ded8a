"""What is unusable and what is suspicious in a recording, from the statistics of each second."""

import bisect
import dataclasses
import itertools
import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from eegjax.errors import InputError
from eegjax.preprocessing.derivation import RateGroup, values_per_second
from eegjax.preprocessing.filters import Samples
from eegjax.recordings.channels.montage import Montage
from eegjax.recordings.recording import Recording, Span

CHUNK_VALUES = 2**20
FLAT_DEVIATION = 2e-7  # relative to the level: a few roundings of float32
# Median standard deviation within a second. EEG has 3-200 uV, and a wrong unit is 1000 times off.
PLAUSIBLE_DEVIATION_UV = (0.3, 2000.0)
ALL_TIME = Span(-math.inf, math.inf)
_UNSEEN = -1  # in place of a variance

Statistics = Float[np.ndarray, "2 second channel"]  # means, then variances


@dataclasses.dataclass(frozen=True)
class Survey:
    """What is known only of a whole recording."""

    mean: np.ndarray  # (channel,) in uV, over usable seconds
    deviation: np.ndarray
    warnings: tuple[str, ...]
    dead: tuple[int, ...] = ()  # the channels that are unusable throughout


class Seconds:
    """Some seconds of one rate's signals. The filters and the statistics share one read of them."""

    def __init__(self, group: RateGroup, segment: int, seconds: range) -> None:
        self.group, self.length = group, group.length(segment)
        self._segment, self._width = segment, min(math.ceil(group.rate_hz), self.length)
        # A last, partial second is judged by the final whole one.
        starts = (np.arange(seconds.start, seconds.stop) * group.rate_hz).astype(int)
        self._starts = np.minimum(starts, self.length - self._width)
        self._first, self._samples = 0, np.empty((0, 0), np.float32)

    def read(self, start: int, stop: int) -> Samples:
        """They may reach beyond the seconds."""
        if start < self._first or stop > self._first + len(self._samples):
            self._first = min(start, int(self._starts[0]))
            last = max(stop, int(self._starts[-1]) + self._width)
            self._samples = self.group.read(self._segment, self._first, last)
        return self._samples[start - self._first : stop - self._first]

    def statistics(self) -> Statistics:
        starts, width = self._starts - self._starts[0], self._width
        if not width:
            return np.full((2, len(starts), self.group.weights.shape[1]), np.nan)
        samples = self.read(int(self._starts[0]), int(self._starts[-1]) + width).T
        if samples.shape[1] == len(starts) * width:  # end to end, so no copy is needed
            values = samples.reshape(len(samples), -1, width)
        else:
            values = np.lib.stride_tricks.sliding_window_view(samples, width, axis=1)[:, starts]
        first = values[..., 0]
        # Exactly 0 where flat, and free of any large offset.
        values = np.subtract(values, first[..., None], order="C")
        squares = np.einsum("cst,cst->sc", values, values) / width
        means = np.einsum("cst->sc", values) / width
        return np.array([first.T + means, np.maximum(squares - means**2, 0)], np.float64)


def statistics_of(by_rate: Sequence[Seconds]) -> Statistics:
    return np.sum([each.statistics() for each in by_rate], axis=0)


def usable_seconds(statistics: Statistics) -> Bool[np.ndarray, "second channel"]:
    """A channel is unusable for each second in which it is missing, flat or not finite."""
    means, variances = statistics
    return np.sqrt(variances) > FLAT_DEVIATION * np.abs(means)  # False for NaN


def seconds_in(recording: Recording, segment: int) -> int:
    start_s, stop_s = recording.segments[segment]
    return max(math.ceil(round(stop_s - start_s, 6)), 1)


class _Summary(NamedTuple):
    """Of a chunk of seconds."""

    sums: np.ndarray  # (3, channel): usable seconds, their means, their mean squares
    typical_variance: float | None


class Surveyor:
    """Makes a survey from the seconds that are read anyway, in any order and on any thread.

    They are summed up in fixed chunks, so neither the result nor the memory depends on the reads.
    """

    def __init__(
        self,
        recording: Recording,
        montage: Montage,
        groups: Sequence[RateGroup],
        cuts_s: Sequence[float] = (),
    ) -> None:
        """No chunk crosses one of `cuts_s`, so the time between them can be surveyed apart."""
        self._recording, self._montage, self._groups = recording, montage, groups
        step = max(int(CHUNK_VALUES / values_per_second(groups)), 1)
        self._edges: list[list[int]] = []  # of each segment's chunks, in its seconds
        for segment, (start_s, _) in enumerate(recording.segments):
            count = seconds_in(recording, segment)
            cuts = sorted({0, count, *(min(max(round(x - start_s), 0), count) for x in cuts_s)})
            firsts = (first for ends in itertools.pairwise(cuts) for first in range(*ends, step))
            self._edges.append([*firsts, count])
        # By a chunk's segment and first second:
        self._begun: dict[tuple[int, int], Statistics] = {}
        self._summaries: dict[tuple[int, int], _Summary] = {}
        self._lock = threading.RLock()

    def note(self, segment: int, seconds: range, statistics: Statistics) -> None:
        with self._lock:
            for chunk in self._chunks(segment, seconds):
                if (key := (segment, chunk.start)) in self._summaries:
                    continue
                if key not in self._begun:
                    self._begun[key] = np.full((2, len(chunk), statistics.shape[2]), float(_UNSEEN))
                both = np.arange(max(chunk.start, seconds.start), min(chunk.stop, seconds.stop))
                self._begun[key][:, both - chunk.start] = statistics[:, both - seconds.start]
                if not (self._begun[key][1, :, 0] == _UNSEEN).any():
                    self._summaries[key] = _summary(self._begun.pop(key))

    def survey(self, within: Span = ALL_TIME) -> Survey:
        """Reads whatever has not been noted."""
        recording, summaries, total_seconds = self._recording, [], 0
        with self._lock:
            for segment, (start_s, stop_s) in enumerate(recording.segments):
                if start_s >= within.stop_s or stop_s <= within.start_s:
                    continue
                count = seconds_in(recording, segment)
                first, stop = (round(min(max(x - start_s, 0), count)) for x in within)
                first = min(first, count - 1)
                for chunk in self._chunks(segment, range(first, max(stop, first + 1))):
                    if (segment, chunk.start) not in self._summaries:
                        by_rate = [Seconds(group, segment, chunk) for group in self._groups]
                        self.note(segment, chunk, statistics_of(by_rate))
                    summaries.append(self._summaries[segment, chunk.start])
                    total_seconds += len(chunk)
        typical_variances = [variance for _, variance in summaries if variance is not None]
        if not typical_variances:
            raise InputError(
                f"{recording.path}: no usable channel; every EEG channel is flat or not finite"
            )
        sums = np.sum([each.sums for each in summaries], axis=0)
        mean, mean_square = sums[1:] / np.maximum(sums[0], 1)
        warnings = _unusable_warnings(self._montage, total_seconds - sums[0], total_seconds)
        if recording.has_known_scale:
            warnings += _amplitude_warnings(math.sqrt(np.median(typical_variances)))
        deviation = np.sqrt(np.maximum(mean_square - mean**2, 0))
        dead = tuple(np.flatnonzero(sums[0] == 0).tolist())
        return Survey(mean, np.where(deviation > 0, deviation, 1), warnings, dead)

    def _chunks(self, segment: int, seconds: range) -> list[range]:
        """Those that overlap the seconds."""
        edges = self._edges[segment]
        own = slice(
            bisect.bisect(edges, seconds.start) - 1, bisect.bisect_left(edges, seconds.stop) + 1
        )
        return list(itertools.starmap(range, itertools.pairwise(edges[own])))


def _summary(statistics: Statistics) -> _Summary:
    (means, variances), usable = statistics, usable_seconds(statistics)
    sums = np.where(usable, [usable, means, variances + means**2], 0).sum(axis=1)
    return _Summary(sums, float(np.median(variances[usable])) if usable.any() else None)


def _unusable_warnings(montage: Montage, lost_seconds: np.ndarray, total: int) -> tuple[str, ...]:
    lost = {
        name: int(seconds)
        for name, seconds in zip(montage.names, lost_seconds, strict=True)
        if seconds and name not in montage.missing
    }
    if not lost:
        return ()
    names = ", ".join(list(lost)[:8]) + (f" and {len(lost) - 8} more" if len(lost) > 8 else "")
    return (f"flat or not finite for up to {max(lost.values())} of {total} s, left out: {names}",)


def _amplitude_warnings(deviation_uv: float) -> tuple[str, ...]:
    if PLAUSIBLE_DEVIATION_UV[0] <= deviation_uv <= PLAUSIBLE_DEVIATION_UV[1]:
        return ()
    return (
        f"implausible amplitude, typically {deviation_uv:.3g} uV RMS; if the file's unit is "
        "wrong, give the right one with --unit (data.unit in training)",
    )
