"""The same EEG as another amplifier would have recorded it. The signals must not hold NaN."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from eegjax.augment.mixing import Signal, level
from eegjax.augment.random import Random
from eegjax.models.layers import computed_once

GAIN_STEP_HZ = 0.25
HIGH_GAMMA_HZ = 45


def random_filter(random: Random, signal: Signal, rate_hz: float, lowpass: float) -> Signal:
    """Applies a tilt, ripples, a high-pass and, with probability `lowpass`, a low-pass."""
    hz = _frequencies(signal, rate_hz)
    hold = max(int(GAIN_STEP_HZ / hz[1]), 1)  # frequencies that share a gain
    octaves = np.log2(np.maximum(hz[::hold], 1) / 4)
    nearness = np.maximum(1 - np.abs(octaves.clip(max=5) - np.arange(-2, 6)[:, None]), 0)
    ripples = (computed_once(random.normal(0, 0.12, (8, 1))) * nearness).sum(axis=0)
    gain = jnp.exp(random.normal(0, 0.15) * octaves + ripples)
    order = jnp.array([4, 8, 24])[random.uniform(0, 3).astype(int)]
    cut = (hz[::hold] / random.log_uniform(22, 100)) ** order.astype(jnp.float32)
    gain *= jax.lax.rsqrt(1 + jnp.where(random.chance(lowpass), cut, 0))
    gain, corner_hz = computed_once((gain, random.log_uniform(0.1, 1.6)))
    gain = jnp.repeat(gain, hold)[: len(hz)] * hz / (hz**2 + corner_hz**2)
    # The high-pass is causal, so it skews slow waves.
    return _filtered(signal, jax.lax.complex(gain * hz, gain * corner_hz))


def noise_and_clipping(
    random: Random, signal: Signal, rate_hz: float, noise: float, clipping: float
) -> Signal:
    """Adds white noise and saturates the signal, each with its probability."""
    signal = computed_once(signal)
    size = level(signal, rate_hz)
    deviation = size * random.chance(noise) * random.log_uniform(0.01, 0.25)
    limit = jnp.where(random.chance(clipping), size * random.uniform(2, 8), jnp.inf)
    deviation, limit = computed_once((deviation, limit))
    return (signal + deviation * random.uniform(-(3**0.5), 3**0.5, signal.shape)).clip(
        -limit, limit
    )


def high_gamma_of(random: Random, signal: Signal, rate_hz: float) -> Signal:
    """Gives the signal above a random frequency of up to 45 Hz."""
    hz = _frequencies(signal, rate_hz)
    return _filtered(signal, hz**2 / (hz**2 + random.log_uniform(2, HIGH_GAMMA_HZ) ** 2))


def _frequencies(signal: Signal, rate_hz: float) -> np.ndarray:
    return np.fft.rfftfreq(signal.shape[1], 1 / rate_hz).astype(np.float32)


def _filtered(signal: Signal, response: Array) -> Signal:
    return jnp.fft.irfft(jnp.fft.rfft(signal) * computed_once(response), signal.shape[1])
