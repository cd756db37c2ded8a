"""What every file format is read into."""

import dataclasses
import datetime
import enum
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float32

from eegjax.recordings.people import NOBODY, Person


class Span(NamedTuple):
    """A stretch of time, in seconds from the recording's first sample."""

    start_s: float
    stop_s: float


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


class Declared(enum.Enum):
    """Who vouches for a channel. A type that a library assumes by default is no declaration."""

    NOTHING = enum.auto()
    EEG = enum.auto()  # by a sidecar
    CONTACT = enum.auto()  # as intracranial, by the file or a sidecar
    CHOSEN = enum.auto()  # by the user, which settles it


class Channel(NamedTuple):
    """One signal of a file, and what is known of it besides its name."""

    label: str  # as the file spells it
    rate_hz: float
    unit: str  # as the file spells it; empty where it gives none
    declared: Declared = Declared.NOTHING
    objection: str = ""  # why it is no EEG, or not to be used


# (channel indices, segment index, first sample, sample after the last) -> microvolts
SampleReader = Callable[[Sequence[int], int, int, int], Float32[np.ndarray, "time channel"]]


@dataclasses.dataclass(frozen=True)
class Recording:
    """A recording whose samples stay on disk until they are asked for.

    Attributes:
        segments: The continuous stretches, in time order. There is one unless the file has gaps.
            Where its clock runs slow, one may start a fraction of a second before the last ends.
        read: Reads channels of one rate. Samples count from the segment's start and lie within
            `sample_count`. It holds no open file between calls and may be called from any thread.
        warnings: Faults that were tolerated, as short sentences without the file's name.
        has_known_scale: False for formats that store no unit, where amplitudes cannot be checked.
        unreadable: The label of each signal that is not among `channels`, and the reason.
        clock_until_s: Where the first pause of unknown length lies. Later clock times are unknown.
        person: Whom the header names, so that two people's files are never joined.
    """

    path: Path
    channels: tuple[Channel, ...]
    segments: tuple[Span, ...]
    read: SampleReader
    start: datetime.datetime | None = None
    annotations: tuple[Annotation, ...] = ()
    warnings: tuple[str, ...] = ()
    has_known_scale: bool = True
    format_name: str = ""
    unreadable: tuple[tuple[str, str], ...] = ()
    clock_until_s: float = math.inf
    person: Person = dataclasses.field(default=NOBODY, repr=False)

    @property
    def duration_s(self) -> float:
        """From the first sample to the last, gaps included."""
        return self.segments[-1].stop_s

    def sample_count(self, channel: int, segment: int) -> int:
        start_s, stop_s = self.segments[segment]
        return round((stop_s - start_s) * self.channels[channel].rate_hz)


def time_within(spans: Sequence[Span], start_s: np.ndarray, stop_s: np.ndarray) -> np.ndarray:
    """The seconds of each interval that lie in the spans, which are in order."""
    if not spans:
        return np.zeros(len(start_s))
    edges = np.maximum.accumulate(np.ravel(spans))
    elapsed = np.cumsum(np.diff(edges, prepend=edges[0]) * (np.arange(len(edges)) % 2))
    return np.interp(stop_s, edges, elapsed) - np.interp(start_s, edges, elapsed)
