"""Telling whether one file repeats the samples of another where their clocks overlap."""

import math
from collections.abc import Sequence

import numpy as np

from eegjax.recordings.channels.names import Derivation
from eegjax.recordings.channels.selection import select_channels
from eegjax.recordings.recording import Recording

CLOCK_STEP_S = 1.0  # most headers give the start in whole seconds
# Of a channel's range. Two exports round alike only if they have the same physical range.
TOLERANCE = 0.03
GLANCE_SAMPLES, GLANCE_TOLERANCE = 128, 0.5
PROBE_SAMPLES = 32
COMPARED_VALUES = 2**18  # at a time


def eeg_layout(recording: Recording) -> dict[tuple[Derivation, float], int]:
    """Returns the index of each EEG channel by its name and rate. The keys are the montage."""
    selection = select_channels(recording.channels)
    return {
        (name, recording.channels[index].rate_hz): index
        for name, index in selection.candidates.items()
        if index not in selection.left_out
    }


def repeated_from_s(first: Recording, second: Recording, by_clock_s: float) -> float | None:
    """Returns the time in `first` from which `second` repeats its EEG, or None if it does not.

    Args:
        by_clock_s: Where the clocks put the start of `second`. The answer is within a second.
    """
    layout, other = eeg_layout(first), eeg_layout(second)
    if not layout or layout.keys() != other.keys():
        return None
    rate_hz = max(rate_hz for _, rate_hz in layout)
    keys = [key for key in layout if key[1] == rate_hz]
    pair = (first, [layout[key] for key in keys]), (second, [other[key] for key in keys])
    shift_s = round(by_clock_s * rate_hz) / rate_hz
    if _agree(*pair, shift_s):
        return shift_s
    found_s = _best_fit_s(*pair, shift_s)
    return found_s if found_s is not None and _agree(*pair, found_s) else None


_Channels = tuple[Recording, Sequence[int]]  # of one rate


def _agree(first: _Channels, second: _Channels, shift_s: float) -> bool:
    rate_hz = first[0].channels[first[1][0]].rate_hz
    total = round(min(first[0].duration_s - shift_s, second[0].duration_s) * rate_hz)
    step = max(COMPARED_VALUES // len(first[1]), PROBE_SAMPLES)
    # Anonymised files all claim one time, and a glance tells them apart.
    pieces = [(0, GLANCE_SAMPLES, GLANCE_TOLERANCE)]
    pieces += [(start, step, TOLERANCE) for start in range(0, total, step)]
    for start, most, tolerance in pieces if total > 0 else ():
        count = min(most, total - start)
        one = _samples(first, shift_s + start / rate_hz, count)
        other = _samples(second, start / rate_hz, count)
        if not np.array_equal(np.isfinite(one), np.isfinite(other)):
            return False
        one, other = (np.where(np.isfinite(x), x, 0) for x in (one, other))
        spread = np.ptp(one, axis=0)
        allowed = tolerance * np.maximum(spread, np.median(spread))
        if (np.abs(one - other).max(axis=0) > allowed).any():
            return False
    return total > 0


def _best_fit_s(first: _Channels, second: _Channels, near_s: float) -> float | None:
    """Returns where the first samples of `second` differ least from those of `first`."""
    rate_hz = first[0].channels[first[1][0]].rate_hz
    reach = math.ceil(CLOCK_STEP_S * rate_hz)
    from_s = max(near_s - reach / rate_hz, 0)
    searched = _samples(first, from_s, 2 * reach + PROBE_SAMPLES)
    misfit = np.zeros(2 * reach + 1)
    for index, values in enumerate(_samples(second, 0, PROBE_SAMPLES)):
        misfit += np.abs(searched[index : index + len(misfit)] - values).sum(axis=1)
    return from_s + int(np.nanargmin(misfit)) / rate_hz if np.isfinite(misfit).any() else None


def _samples(source: _Channels, start_s: float, count: int) -> np.ndarray:
    """Returns (time, channel), with NaN where the recording has no samples."""
    recording, channels = source
    rate_hz = recording.channels[channels[0]].rate_hz
    samples = np.full((count, len(channels)), np.nan, np.float32)
    for segment, span in enumerate(recording.segments):
        first = round((start_s - span.start_s) * rate_hz)
        low, high = max(first, 0), min(first + count, recording.sample_count(channels[0], segment))
        if high > low:
            samples[low - first : high - first] = recording.read(channels, segment, low, high)
    return samples
