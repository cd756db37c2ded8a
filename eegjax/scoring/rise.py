"""How far each channel's spectrum rises, around an event, above the EEG before it."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eegjax.preprocessing.signal import Signal
from eegjax.recordings.recording import Span
from eegjax.scoring.spectra import WINDOW_S, power_density

RATE_HZ = 128
STEPS_PER_S = 2
BAND_HZ = (3, 20)  # blinks and movement lie mostly below, and muscle above
SMOOTHING_BINS = 5  # of 0.5 Hz
MEDIAN_STEPS = 5  # removes what lasts under a second or so, and keeps an onset in place
LEAD_S, AFTER_S = 100, 60  # read before an event's start, and after it
GUARD_S = 20  # before the event, which may be seizure already and so is no baseline
SHORTEST_BASELINE_S = 4


class Rise(NamedTuple):
    """From the baseline's end on. It is NaN where a channel is unusable."""

    times_s: Float[np.ndarray, " step"]  # the middle of each window
    decibels: Float[np.ndarray, "step channel"]


def rise_around(signal: Signal, event: Span) -> Rise | None:
    """Computes the rise from a signal at RATE_HZ, unless too little EEG precedes the event."""
    times_s, level = _levels(signal, event)
    start = int(np.searchsorted(times_s, event.start_s))
    baseline_steps = max(start - GUARD_S * STEPS_PER_S, start // 2)
    if baseline_steps < SHORTEST_BASELINE_S * STEPS_PER_S:
        return None
    return Rise(times_s[baseline_steps:], _rise(level, baseline_steps)[baseline_steps:])


def _levels(signal: Signal, event: Span) -> tuple[np.ndarray, Float[np.ndarray, "step channel hz"]]:
    """Gives the middle of each window, and its smoothed spectrum in dB. None crosses a pause."""
    segments = signal.recording.segments
    # Scores are by whole seconds, so an event may begin just before its segment does.
    index = next((i for i, span in enumerate(segments) if span.stop_s > event.start_s + 1), -1)
    index %= len(segments)
    from_s = event.start_s - segments[index].start_s
    start = max(round((from_s - LEAD_S) * RATE_HZ), 0)
    stop = min(round((from_s + AFTER_S + WINDOW_S) * RATE_HZ), signal.length(index))
    window, hop = WINDOW_S * RATE_HZ, RATE_HZ // STEPS_PER_S
    if stop - start < window:
        return np.empty(0), np.empty((0, len(signal.names), 0))
    samples = signal.read(index, start, stop).T
    windows = np.lib.stride_tricks.sliding_window_view(samples, window, axis=1)[:, ::hop]
    bins = np.arange(WINDOW_S * BAND_HZ[0], WINDOW_S * BAND_HZ[1] + SMOOTHING_BINS)
    frequencies_hz = tuple((bins - SMOOTHING_BINS // 2) / WINDOW_S)
    power = np.stack([power_density(own.copy(), frequencies_hz) for own in windows], axis=1)
    kept = len(bins) - SMOOTHING_BINS + 1
    power = np.mean([power[..., n : n + kept] for n in range(SMOOTHING_BINS)], axis=0)
    level = 10 * np.log10(np.maximum(power, np.finfo(np.float32).tiny))
    is_unusable = np.isnan(level)
    level[is_unusable] = -np.inf
    level = _running_median(level)
    level[is_unusable | np.isinf(level)] = np.nan
    middles = start + window / 2 + hop * np.arange(len(level))
    return segments[index].start_s + middles / RATE_HZ, level


def _running_median(values: np.ndarray) -> np.ndarray:
    """Takes it along the first axis, by exchanges of whole arrays: far sooner than SciPy does."""
    reach = MEDIAN_STEPS // 2
    padded = np.pad(values, ((reach, reach), (0, 0), (0, 0)), "edge")
    rows = [padded[n : n + len(values)] for n in range(MEDIAN_STEPS)]
    for last in range(MEDIAN_STEPS - 1, reach - 1, -1):
        for n in range(last):
            rows[n : n + 2] = np.minimum(*rows[n : n + 2]), np.maximum(*rows[n : n + 2])
    return rows[reach]


def _rise(level: np.ndarray, baseline_steps: int) -> Float[np.ndarray, "step channel"]:
    """Gives the root mean square over frequency of what exceeds the baseline's median."""
    excess = np.maximum(level - _median_of_known(level[:baseline_steps]), 0)
    rise = np.sqrt(np.mean(excess**2, axis=2))
    return rise - _median_of_known(rise[:baseline_steps])


def _median_of_known(values: np.ndarray) -> np.ndarray:
    """Gives the median along the first axis, and NaN where most values are NaN."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    middles = np.take_along_axis(np.sort(values, axis=0), counts[None] // 2, axis=0)[0]
    return np.where(2 * counts >= len(values), middles, np.nan)
