"""Power spectra of short windows at chosen frequencies, as one matrix product."""

import functools

import numpy as np
from jaxtyping import Float32

WINDOW_S = 2


def power_density(
    windows: Float32[np.ndarray, "*batch time"], frequencies_hz: tuple[float, ...]
) -> Float32[np.ndarray, "*batch frequency"]:
    """Computes the one-sided periodogram of each window, less its linear trend, under a Hann taper.

    For a few dozen frequencies this is quicker than an FFT, and it needs no copy of the samples.

    Args:
        windows: Each is WINDOW_S long, in microvolts. One that holds a NaN gives NaN.
        frequencies_hz: Above 0 and below half the rate.

    Returns:
        The density in square microvolts per hertz.
    """
    parts = windows @ _basis(windows.shape[-1], frequencies_hz)
    parts *= parts
    return parts[..., : len(frequencies_hz)] + parts[..., len(frequencies_hz) :]


def mean_of_known(values: np.ndarray, axis: int) -> np.ndarray:
    """Computes NumPy's nanmean, without its warning where all are NaN."""
    mean = values.mean(axis=axis)
    if not np.isnan(mean).any():
        return mean
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.where(counts, np.nansum(values, axis=axis) / np.maximum(counts, 1), np.nan)


@functools.lru_cache(maxsize=8)
def _basis(length: int, frequencies_hz: tuple[float, ...]) -> Float32[np.ndarray, "time part"]:
    """Gives the tapered cosines and then the sines, each made blind to a straight line."""
    rate_hz, taper = length / WINDOW_S, np.hanning(length + 1)[:-1, None]
    phases = 2 * np.pi * np.outer(np.arange(length) / rate_hz, frequencies_hz)
    basis = np.hstack([np.cos(phases), np.sin(phases)]) * taper
    basis *= np.sqrt(2 / (rate_hz * np.sum(taper**2)))
    lines, _ = np.linalg.qr(np.vander(np.arange(length), 2))
    return (basis - lines @ (lines.T @ basis)).astype(np.float32)
