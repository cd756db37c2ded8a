"""Amplitude-integrated EEG: the margins of a channel's envelope at 2-15 Hz."""

import functools

import numpy as np
from jaxtyping import Float, Float32

PASS_BAND_HZ, STOP_BAND_HZ = (2, 15), (1, 20)
SLOPE_DB_PER_DECADE = 12  # offsets the fall of the EEG's spectrum
UNIT_GAIN_HZ = 10
ENVELOPE_S = 0.5
MARGIN_PERCENTILES = (10, 90)

_RATE_HZ = 128  # of the filtered signal
_STEP = 8  # samples between two values of the envelope


def aeeg_margins(
    samples: Float32[np.ndarray, "*batch time"], rate_hz: float
) -> Float[np.ndarray, "*batch 2"]:
    """Computes the lower and upper margin of each epoch, which is mirrored at its ends.

    Args:
        samples: At least a second, in microvolts. An epoch that holds a NaN gives NaN.

    Returns:
        Microvolts from peak to peak: a steady sine at 10 Hz gives twice its amplitude for both.
    """
    duration_s = samples.shape[-1] / rate_hz
    length = round(duration_s * _RATE_HZ / _STEP) * _STEP
    gains = _gains(duration_s)
    # The first sample stands in for an offset, which would use up float32's precision.
    filtered = _cosine_filtered(samples - samples[..., :1], gains, length)
    steps = np.abs(filtered).reshape(*filtered.shape[:-1], -1, _STEP) @ np.ones(_STEP, np.float32)
    width = round(ENVELOPE_S * _RATE_HZ / _STEP)
    sums = np.cumsum(steps, axis=-1, dtype=np.float64)
    sums = sums[..., width - 1 :] - (sums - steps)[..., : 1 - width]
    # A rectified sine's mean is its height from peak to peak, over pi.
    envelope = np.pi * sums / (width * _STEP)
    return np.sort(envelope) @ _percentile_weights(envelope.shape[-1])


def _cosine_filtered(samples: np.ndarray, gains: np.ndarray, length: int) -> np.ndarray:
    """Scales the first terms of the cosine transform, and gives `length` samples of the result.

    NumPy's FFT does it by Makhoul's method, since importing SciPy's would slow every start.
    """
    turns = -0.5j * np.pi * np.arange(len(gains))
    reordered = np.concatenate([samples[..., ::2], samples[..., 1::2][..., ::-1]], axis=-1)
    spectrum = np.fft.rfft(reordered, norm="forward")[..., : len(gains)]
    cosines = (spectrum * np.exp(turns / samples.shape[-1]).astype(np.complex64)).real
    scaled = cosines * (gains * np.exp(-turns / length)).astype(np.complex64)
    return np.fft.irfft(scaled, 2 * length, norm="forward")[..., :length]


@functools.lru_cache(maxsize=8)
def _percentile_weights(count: int) -> Float[np.ndarray, "rank 2"]:
    """Gives NumPy's percentiles from sorted values, in a fraction of its time."""
    ranks = np.array(MARGIN_PERCENTILES) / 100 * (count - 1)
    return np.maximum(1 - np.abs(np.arange(count)[:, None] - ranks), 0)


@functools.lru_cache(maxsize=8)
def _gains(duration_s: float) -> Float32[np.ndarray, " cosine"]:
    """Gives the asymmetric band-pass filter for the terms of a cosine transform."""
    frequencies_hz = np.arange(0, STOP_BAND_HZ[1], 1 / (2 * duration_s))
    edges_hz = (STOP_BAND_HZ[0], *PASS_BAND_HZ, STOP_BAND_HZ[1])
    band = np.sin(np.pi / 2 * np.interp(frequencies_hz, edges_hz, (0, 1, 1, 0))) ** 2
    return (band * (frequencies_hz / UNIT_GAIN_HZ) ** (SLOPE_DB_PER_DECADE / 20)).astype(np.float32)
