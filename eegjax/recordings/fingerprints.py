"""Short texts by which a recording's EEG is known again under another name.

Users' decisions are stored with these, so what each function gives for a file must never change.
"""

import contextlib
import datetime
import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.formats import open_recording
from eegjax.recordings.formats.parts.companions import companion_files
from eegjax.recordings.recording import Recording

# The prefixes also keep a spreadsheet from taking a fingerprint for a number.
SIGNAL, FILE, CLOCK = "eeg-", "file-", "clock-"
PATTERN = re.compile(f"({SIGNAL}|{FILE}|{CLOCK})[0-9a-f]{{24}}")
EXCERPTS = (32, 1024)  # the second only if all of the first are flat
EXCERPT_SAMPLES = 256
SAMPLE_BYTES = 4096


def signal_fingerprint(recording: Recording, unit: str | None = None) -> str:
    """Digests where each channel rises and falls, in excerpts spread over the whole recording.

    The channels' lengths and rates count too. Their names, order, gain, offset and polarity do
    not, nor do the clock, the annotations or the file's format.

    Args:
        unit: The one that it was opened with, if any. It is then read without: on a large offset,
            another scale can round two neighbouring samples to one value.
    """
    if unit:
        with contextlib.suppress(InputError):
            recording = open_recording(recording.path)
    for excerpts in EXCERPTS:
        if digests := _channel_digests(recording, excerpts):
            break
    return SIGNAL + digest(*sorted(digests))


def _channel_digests(recording: Recording, excerpts: int) -> list[tuple[int, int, str]]:
    by_rate: dict[float, list[int]] = {}
    for index, channel in enumerate(recording.channels):
        by_rate.setdefault(channel.rate_hz, []).append(index)
    digests = []
    for rate_hz, channels in by_rate.items():
        counts = [recording.sample_count(channels[0], i) for i in range(len(recording.segments))]
        pieces = _excerpts(recording, channels, counts, excerpts)
        for values in np.concatenate([piece.T for piece in pieces], axis=1):
            slopes = (values[1:] > values[:-1]).view(np.int8) - (values[1:] < values[:-1])
            if slopes.any():  # a flat channel is a placeholder, which a reader may leave out
                slopes *= slopes[(slopes != 0).argmax()]
                digests.append((round(rate_hz), sum(counts), hashlib.sha256(slopes).hexdigest()))
    return digests


def file_digest(path: Path) -> str:
    """Digests the size and the middle of a recording's largest file. Empty if it is unreadable.

    It needs no reader, and is what output folders held before they held the signal's fingerprint.
    """
    try:
        size, largest = max((size_of(part) or 0, part) for part in companion_files(path))
        if not largest.is_file():  # opening a named pipe would wait for ever
            return ""
        with largest.open("rb") as file:
            file.seek(size // 2)
            return digest(size, hashlib.sha256(file.read(SAMPLE_BYTES)).hexdigest())
    except (OSError, ValueError):
        return ""


def clock_fingerprint(name: str, start: datetime.datetime | None, duration_s: float) -> str:
    """Digests the name, start and length, which is all that release 0.1.0 kept of a recording."""
    clock = start.replace(tzinfo=None).isoformat(timespec="seconds") if start else ""
    return CLOCK + digest(name, clock, round(duration_s))


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:24]


def size_of(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:
        return None


def _excerpts(
    recording: Recording, channels: Sequence[int], counts: Sequence[int], number: int
) -> Iterator[Float32[np.ndarray, "time channel"]]:
    """Samples are counted through the segments, so it does not matter where a reader cuts them."""
    edges = np.cumsum([0, *counts])
    total = int(edges[-1])
    spans = [(0, total)]
    if total > number * EXCERPT_SAMPLES:
        starts = (n * (total - EXCERPT_SAMPLES) // (number - 1) for n in range(number))
        spans = [(start, start + EXCERPT_SAMPLES) for start in starts]
    yield np.empty((0, len(channels)), np.float32)
    for start, stop in spans:
        for segment in np.flatnonzero((edges[:-1] < stop) & (edges[1:] > start)).tolist():
            first = int(edges[segment])
            yield recording.read(
                channels, segment, max(start - first, 0), min(stop - first, counts[segment])
            )
