"""Reading consecutive files as one recording."""

import dataclasses
import functools
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.channels.selection import select_channels
from eegjax.recordings.recording import Recording, Span
from eegjax.recordings.stays.grouping import ROUNDING_S, Series

MOST_OPEN = 3  # a reader may hold all of a file's samples, in memory or unpacked on disk


class _Part(NamedTuple):
    """Where one segment of the joined recording lies in a file."""

    header: Recording
    segment: int
    skipped_s: float


class Joined:
    """A series of files, each of which is opened when its samples are first asked for.

    Attributes:
        recording: Has the first file's channels and start, and a segment for each of the files'.
            Samples that two files share occur once. `bridging.bridge` closes the seams.
        spans: Each file's time in it.
        failures: What went wrong with a file while it was opened or read.
    """

    def __init__(self, series: Series, opener: Callable[[Path], Recording]) -> None:
        first, origin_s = series[0].header, series[0].offset_s
        self.spans = [Span(each.offset_s - origin_s, each.end_s - origin_s) for each in series]
        self.failures: dict[Path, Exception] = {}
        self._open, self._lock = functools.lru_cache(MOST_OPEN)(opener), threading.Lock()
        self._parts: list[_Part] = []
        segments: list[Span] = []
        for member, (offset_s, _) in zip(series, self.spans, strict=True):
            known_s = segments[-1].stop_s - offset_s if member.repeats and segments else 0
            for index, (start_s, stop_s) in enumerate(member.header.segments):
                if stop_s > known_s + ROUNDING_S or not member.repeats:
                    skipped_s = max(known_s - start_s, 0)
                    self._parts.append(_Part(member.header, index, skipped_s))
                    segments.append(Span(offset_s + start_s + skipped_s, offset_s + stop_s))
        self.recording = dataclasses.replace(
            first, segments=tuple(segments), read=self._read, annotations=(), warnings=()
        )

    def open(self, header: Recording) -> Recording:
        try:
            with self._lock:
                recording = self._open(header.path)
            if (recording.channels, recording.segments) != (header.channels, header.segments):
                raise InputError(f"{header.path}: changed while it was in use; run this again")
        except Exception as error:
            self.failures.setdefault(header.path, error)
            raise
        return recording

    def close(self) -> None:
        """Lets go of the open files. They are opened again if need be."""
        self._open.cache_clear()

    def _read(
        self, channels: Sequence[int], segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, "time channel"]:
        header, own_segment, skipped_s = self._parts[segment]
        file, rate_hz = self.open(header), self.recording.channels[channels[0]].rate_hz
        columns = self._columns(file, channels)
        present = [index for index in columns if index is not None]
        first = round(skipped_s * rate_hz)
        count = file.sample_count(present[0], own_segment) if present else 0
        if not count:
            return np.full((stop - start, len(channels)), np.nan, np.float32)
        try:
            # Rounding can ask for a sample more than there is. Then the last is repeated.
            own = min(first + start, count - 1), min(first + stop, count)
            samples = file.read(present, own_segment, *own)[: stop - start]
        except Exception as error:
            self.failures.setdefault(header.path, error)
            raise
        if len(samples) < stop - start:
            samples = np.pad(samples, ((0, stop - start - len(samples)), (0, 0)), "edge")
        if len(present) < len(columns):
            found, samples = samples, np.full((stop - start, len(columns)), np.nan, np.float32)
            samples[:, [index is not None for index in columns]] = found
        return samples

    def _columns(self, file: Recording, channels: Sequence[int]) -> list[int | None]:
        """The file's index for each channel. It may lack one that is no EEG."""
        wanted = self.recording.channels
        if file.channels == wanted:
            return list(channels)
        names, own = select_channels(wanted).names, select_channels(file.channels).candidates
        found = ((own.get(names[index]), wanted[index].rate_hz) for index in channels)
        return [n if n is not None and file.channels[n].rate_hz == hz else None for n, hz in found]
