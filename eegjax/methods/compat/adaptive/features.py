"""Each channel's spectrum second by second, and how it differs from a baseline.

Nothing here depends on a channel's gain, so units and electrode types do not matter.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from eegjax.models.layers import exact_product

# Finest where seizures' rhythms lie. It ends below mains, and below what 100 Hz can hold.
FREQUENCIES_HZ = np.arange(1, 40.5, 0.5)
BIN_STARTS_HZ = (*np.arange(1, 8, 0.5), *range(8, 19), 19, 21, 24, 27, 31, 35)
BINS = len(BIN_STARTS_HZ)
FEATURES = BINS + 2  # then the peakedness of the signal and of its slope
POWER_FLOOR = 1e-5  # of a frame's mean: what a filter has removed must not look like a change
BASELINE_QUANTILE = 0.25  # low, so that seizures may fill most of the time
# A frame with a fiftieth of a channel's high amplitudes is a loose lead, and no baseline.
DEAD_LOG_POWER = 2 * np.log(50)

Frames = Float[np.ndarray, "frame channel feature"]  # NaN where a channel is unusable


def frame_features(
    samples: Float[Array, "... time"], rate_hz: float
) -> Float[Array, "... feature"]:
    transform, binning, taper = _matrices(samples.shape[-1], rate_hz)
    samples = samples - samples.mean(axis=-1, keepdims=True)
    real, imaginary = jnp.split(exact_product(samples, transform), 2, axis=-1)
    power = exact_product(real**2 + imaginary**2, binning)
    power += POWER_FLOOR * power.mean(axis=-1, keepdims=True)
    peakedness = [_log_kurtosis(samples * taper), _log_kurtosis(jnp.diff(samples) * taper[1:])]
    features = jnp.concatenate([jnp.log(power), jnp.stack(peakedness, axis=-1)], axis=-1)
    return jnp.where(jnp.isfinite(features.sum(axis=-1, keepdims=True)), features, jnp.nan)


def baseline_of(frames: Frames) -> Float[np.ndarray, "channel feature"]:
    """A low quantile of each feature; NaN for a channel that is never usable."""
    values = frames.transpose(1, 2, 0).copy()
    level = values[:, :BINS].mean(axis=1, keepdims=True)
    is_dead = level < _quantile(level.copy(), 0.9)[..., None] - DEAD_LOG_POWER
    np.copyto(values, np.nan, where=is_dead)
    return _quantile(values, BASELINE_QUANTILE)


def describe(
    frames: Float[Array, "... frame channel feature"], baseline: Float[Array, "... channel feature"]
) -> Float[Array, "... frame channel 2*feature+2"]:
    """A network's input: a frame's own shape, its change from the baseline, and what is known."""
    power, peakedness = frames[..., :BINS], frames[..., BINS:]
    shape = (power - power.mean(axis=-1, keepdims=True)) / 2
    change = jnp.clip(frames - baseline[..., None, :, :], -6, 10) / 2
    known = jnp.isfinite(jnp.stack([frames[..., 0], change[..., 0]], axis=-1))
    values = jnp.concatenate([shape, peakedness - 1.5, change], axis=-1)
    return jnp.concatenate([jnp.where(jnp.isnan(values), 0, values), known], axis=-1)


def _quantile(values: Float[np.ndarray, "channel feature frame"], share: float) -> np.ndarray:
    """Skips NaN, far faster than `np.nanquantile`. It sorts its argument."""
    values.sort()  # NaN goes last
    rank = (share * np.isfinite(values[:, :1]).sum(axis=2, keepdims=True)).astype(int)
    return np.take_along_axis(values, rank, axis=2)[..., 0]


def _log_kurtosis(samples: Array) -> Array:
    squares = jnp.square(samples)
    return jnp.log(jnp.square(squares / squares.mean(axis=-1, keepdims=True)).mean(axis=-1))


@functools.cache
def _matrices(length: int, rate_hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A tapered Fourier transform that ignores a linear drift, its binning, and the taper."""
    time_s = (np.arange(length) - (length - 1) / 2) / rate_hz
    taper = np.hanning(length + 2)[1:-1]
    angle = 2 * np.pi * time_s[:, None] * FREQUENCIES_HZ
    transform = taper[:, None] * np.hstack([np.cos(angle), np.sin(angle)]) / length
    transform -= np.outer(time_s, time_s @ transform) / (time_s @ time_s)
    member = np.digitize(FREQUENCIES_HZ, BIN_STARTS_HZ)[:, None] - 1 == np.arange(BINS)
    # Weighting by frequency levels EEG's 1/f spectrum.
    binning = member * FREQUENCIES_HZ[:, None] / member.sum(axis=0)
    return (
        transform.astype(np.float32),
        binning.astype(np.float32),
        np.sqrt(taper, dtype=np.float32),
    )
