"""The front ends, which turn one channel's frame into features.

Each ends in log band powers, which are NaN for a flat frame. A channel's gain only shifts those,
and the baseline takes it away again, so units and electrode types do not matter.
"""

import functools
import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from eegjax.methods.channelwise.spec import Bands, Views
from eegjax.models.layers import computed_once, exact_product

VIEW_FRAME_S = 2
UNEVENNESS = 2  # features: of the samples, and of their differences
_STEP_HZ = 1 / (2 * VIEW_FRAME_S)  # of a cosine transform, whose terms are even and odd in turn

Edges = tuple[tuple[float, float], ...]


def views_of(
    samples: Float[Array, "... time"], rate_hz: float, spec: Views
) -> tuple[Float[Array, "... sample"], Float[Array, "... bin"], Float[Array, "... band"]]:
    """Computes a frame's waveform, the shape of its spectrum, and its log band powers.

    The waveform has an RMS of 1 and the shape a mean of 1; both are 0 for a flat frame. Each
    transform keeps the frame's even and odd parts apart, which halves its work.
    """
    leading, length = samples.shape[:-1], samples.shape[-1]
    samples = samples.reshape(-1, length)
    # A CPU reverses quickly only if it does nothing else meanwhile.
    samples = computed_once(samples)
    front, back = samples[:, : (length + 1) // 2], computed_once(samples[:, length // 2 :][:, ::-1])
    first = samples[:, :1]  # without it all is exactly 0 where flat, and free of any large offset
    (even, *of_even), (odd, *of_odd) = (
        _transformed(part, _filters(length, rate_hz, parity, spec))
        for parity, part in enumerate(((front - first) + (back - first), front - back))
    )
    power, high = map(jnp.add, of_even, of_odd)
    binning, banding, high_pooling = _poolings(spec)
    bins = exact_product(power, binning)
    mean = bins.mean(axis=-1, keepdims=True)
    is_usable = (mean > 1e-30) & (mean < jnp.inf)
    mean = jnp.where(is_usable, mean, 1)
    bands = jnp.concatenate([exact_product(bins, banding), exact_product(high, high_pooling)], -1)
    size = (jnp.square(even) + jnp.square(odd)).mean(axis=-1, keepdims=True)
    waveform = jnp.concatenate([even + odd, (even - odd)[:, ::-1]], axis=-1)
    return (
        jnp.where(is_usable, waveform * jax.lax.rsqrt(size), 0).reshape(*leading, -1),
        jnp.where(is_usable, bins / mean, 0).reshape(*leading, -1),
        jnp.where(is_usable, jnp.log(bands + spec.power_floor * mean), jnp.nan).reshape(
            *leading, -1
        ),
    )


def band_features_of(
    samples: Float[Array, "... time"], rate_hz: float, bands: Edges, spec: Bands
) -> Float[Array, "... feature"]:
    """Computes how unevenly a frame's power is spread in time, and then its log band powers.

    Simulated seizures resemble real ones only in such coarse features. A network that sees their
    waveform learns to recognise the simulator.
    """
    length = samples.shape[-1]
    samples = computed_once(samples)
    samples = samples - samples[..., :1]  # exactly 0 where flat, and free of any large offset
    samples = computed_once(samples - samples.mean(axis=-1, keepdims=True))
    taper = np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length) / length
    spectrum = jnp.fft.rfft(samples * taper)
    power = exact_product(spectrum.real**2 + spectrum.imag**2, _banding(length, rate_hz, bands))
    mean = power.mean(axis=-1, keepdims=True)
    is_usable = (mean > 1e-30) & (mean < jnp.inf)
    differences = jnp.diff(samples, prepend=samples[..., :1])
    unevenness = jnp.stack([_unevenness(x, spec) for x in (samples, differences)], axis=-1)
    log_power = jnp.where(is_usable, jnp.log(power + spec.power_floor * mean), jnp.nan)
    return jnp.concatenate([jnp.where(is_usable, unevenness, 0), log_power], axis=-1)


def bands_below(top_hz: float, spec: Bands) -> Edges:
    bands = (*itertools.pairwise(spec.edges_hz), *itertools.pairwise(spec.high_edges_hz))
    return tuple(band for band in bands if band[1] <= top_hz)


def _transformed(part: Array, filters: tuple[np.ndarray, ...]) -> tuple[Array, Array, Array]:
    """Gives a part's share of the waveform's first half, of its power, and of the high bands'."""
    to_waveform, fourier, to_high = filters
    waveform = exact_product(part, to_waveform)
    power = jnp.square(exact_product(waveform, fourier))
    return waveform, power, jnp.square(exact_product(part, to_high))


@functools.cache
def _filters(length: int, rate_hz: float, parity: int, spec: Views) -> tuple[np.ndarray, ...]:
    """Makes the matrices for the first half of a frame's even part (0) or its odd part (1).

    They are cosine transforms, which mirror a frame at its ends and so leak little.
    """

    def times_s(samples: int) -> np.ndarray:
        return (np.arange((samples + 1) // 2) + 0.5) * VIEW_FRAME_S / samples

    def cosines(samples: int, hz: np.ndarray) -> np.ndarray:
        return np.cos(2 * np.pi * np.outer(times_s(samples), hz))

    def analysis(hz: np.ndarray) -> np.ndarray:
        """The square root of the frequency levels EEG's 1/f spectrum."""
        weights = cosines(length, hz) * np.sqrt(hz) * (hz < rate_hz / 2) / length
        weights[length // 2 :] /= 2  # a middle sample is in both halves
        return weights

    hz = np.arange(parity, spec.waveform_samples, 2) * _STEP_HZ
    gain = np.interp(hz, spec.passband_hz, (0, 1, 1, 0))
    to_waveform = (analysis(hz) * gain) @ cosines(spec.waveform_samples, hz).T
    (low_hz, high_hz), time_s = _frequencies(spec), times_s(spec.waveform_samples)[:, None]
    waves = (np.cos, np.sin)[parity](2 * np.pi * time_s * low_hz)
    fourier = np.sin(np.pi * time_s / VIEW_FRAME_S) * waves * 2 / spec.waveform_samples
    return tuple(x.astype(np.float32) for x in (to_waveform, fourier, analysis(high_hz[parity::2])))


def _frequencies(spec: Views) -> tuple[np.ndarray, np.ndarray]:
    """Lists those of the spectrum, and those of the high bands' cosine terms."""
    low = np.arange(spec.bin_edges_hz[0], spec.bin_edges_hz[-1] + _STEP_HZ, 2 * _STEP_HZ)
    within = np.arange(0, spec.high_band_width_hz, _STEP_HZ)
    return low, np.add.outer(spec.high_band_starts_hz, within).ravel()


@functools.cache
def _poolings(spec: Views) -> tuple[np.ndarray, ...]:
    def averaging(hz: Any, starts_hz: Any) -> np.ndarray:
        member = np.digitize(hz, starts_hz)[:, None] - 1 == np.arange(len(starts_hz))
        return (member / member.sum(axis=0).clip(1)).astype(np.float32)

    (low_hz, high_hz), bin_starts_hz = _frequencies(spec), spec.bin_edges_hz[:-1]
    return (
        averaging(low_hz, bin_starts_hz),
        averaging(bin_starts_hz, spec.band_starts_hz),
        # A quarter of the mean power, where each term is the sum of an even one and an odd one.
        averaging(high_hz[::2], spec.high_band_starts_hz) / 8,
    )


def _unevenness(samples: Float[Array, "... time"], spec: Bands) -> Float[Array, "..."]:
    """Gives 0 for a sustained rhythm, and 1 or more for one jolt."""
    whole = samples[..., : samples.shape[-1] // spec.parts * spec.parts]
    power = jnp.square(whole).reshape(*whole.shape[:-1], spec.parts, -1).sum(axis=-1)
    shares = power / power.mean(axis=-1, keepdims=True)
    return jnp.sqrt(jnp.maximum(-jnp.log(shares + spec.power_floor).mean(axis=-1), 0))


@functools.cache
def _banding(length: int, rate_hz: float, bands: Edges) -> Float[np.ndarray, "frequency band"]:
    """A frequency counts by its overlap with the band, and by itself, which levels EEG's 1/f."""
    hz, half = np.fft.rfftfreq(length, 1 / rate_hz)[:, None], rate_hz / length / 2
    low, high = np.transpose(bands)
    overlap = np.maximum(np.minimum(hz + half, high) - np.maximum(hz - half, low), 0)
    return (overlap / (high - low) * np.maximum(hz, half)).astype(np.float32)
