"""Formats that store each channel apart, in blocks that each have a time stamp."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float32

from eegjax.recordings.formats.parts.pauses import Layout, pauses_by_clock

_MIN_PAUSE_S = 0.02
_MAX_JITTER_S = 0.5

# (first stored sample, stored sample after the last) -> values
StoredReader = Callable[[int, int], np.ndarray]


class Stretches(NamedTuple):
    """The continuous stretches of one channel.

    Attributes:
        starts_s: The stamp of each one's first block.
        edges: The first stored sample of each, and then the number of stored samples.
        tolerance_s: How far a stamp may be off without meaning a pause.
    """

    starts_s: np.ndarray
    edges: np.ndarray
    rate_hz: float
    tolerance_s: float

    @classmethod
    def of_blocks(cls, stamps_s: np.ndarray, counts: np.ndarray, rate_hz: float) -> Self:
        """Joins the blocks whose stamps only wander. Early stamps show how far they do."""
        jumps_s = np.diff(stamps_s) - counts[:-1] / rate_hz
        jitter_s = -jumps_s.min(initial=0, where=jumps_s > -_MAX_JITTER_S)
        tolerance_s = float(np.clip(2 * jitter_s, _MIN_PAUSE_S, _MAX_JITTER_S))
        firsts = np.flatnonzero(np.append(True, np.abs(jumps_s) > tolerance_s))
        edges = np.append(0, np.cumsum(counts, dtype=np.int64))[[*firsts, -1]]
        return cls(stamps_s[firsts], edges, rate_hz, tolerance_s)

    def layout(self) -> Layout:
        """Gives a segment for each stretch."""
        marks = list(zip(self.edges.tolist(), self.starts_s.tolist(), strict=False))
        return Layout(pauses_by_clock(marks, self.rate_hz, 0), int(self.edges[-1]), self.rate_hz)

    def read(
        self, read_stored: StoredReader, leader: Self, segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, " time"]:
        """Reads samples of one of the leading channel's stretches, with NaN for absent ones."""
        offsets_s = self.starts_s - leader.starts_s[segment]
        offsets_s[np.abs(offsets_s) <= max(self.tolerance_s, leader.tolerance_s)] = 0
        begins = np.round(offsets_s * self.rate_hz).astype(np.int64)
        ends = begins + np.diff(self.edges)
        overlapping = np.flatnonzero((begins < stop) & (ends > start))
        values = np.full(stop - start, np.nan, np.float32)
        # Where a clock went back, stretches overlap. The leader's counterpart is written last.
        for index in sorted(overlapping, key=lambda index: (begins[index] == 0, index == segment)):
            first, last = max(begins[index], start), min(ends[index], stop)
            shift = self.edges[index] - begins[index]
            values[first - start : last - start] = read_stored(
                int(first + shift), int(last + shift)
            )
        return values
