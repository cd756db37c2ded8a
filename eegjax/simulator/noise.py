"""The random signals and envelopes that the simulator's waveforms are built from."""

from collections.abc import Callable

import numpy as np
import scipy
from jaxtyping import Float

Waveform = Float[np.ndarray, " time"]
# (generator, duration in seconds, rate in Hz) -> round(duration * rate) samples
WaveformGenerator = Callable[[np.random.Generator, float, float], Waveform]


def times(duration_s: float, rate_hz: float) -> Waveform:
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def shaped_noise(
    rng: np.random.Generator,
    duration_s: float,
    rate_hz: float,
    amplitude: Callable[[np.ndarray], np.ndarray],
    top_hz: float = np.inf,
) -> Waveform:
    """Gaussian float32 noise of unit expected power, with a given amplitude spectrum.

    The spectrum is zero above `top_hz`, which saves drawing most of it for a slow rhythm.
    """
    samples = round(duration_s * rate_hz)
    # At least 4 s, so that a narrow band holds several frequencies even for a short waveform.
    length = scipy.fft.next_fast_len(max(samples, round(4 * rate_hz)), real=True)
    bins = int(min(top_hz, rate_hz / 2) * length / rate_hz)
    gains = amplitude(np.arange(bins, dtype=np.float32) * np.float32(rate_hz / length))
    gains[0] = 0
    gains *= length / (2 * np.sqrt(np.sum(gains**2)))
    spectrum = rng.standard_normal(2 * bins, np.float32).view(np.complex64)
    return scipy.fft.irfft(spectrum * gains, length)[:samples]


def band_noise(
    rng: np.random.Generator, duration_s: float, rate_hz: float, centre_hz: float, width_hz: float
) -> Waveform:
    """Unit noise in a Gaussian band. A narrow band waxes and wanes about every 1 / width s."""

    def amplitude(hz: np.ndarray) -> np.ndarray:
        return np.exp(-0.25 * ((hz - centre_hz) / width_hz) ** 2)

    return shaped_noise(rng, duration_s, rate_hz, amplitude, centre_hz + 5 * width_hz)


def wander(
    rng: np.random.Generator, duration_s: float, rate_hz: float, timescale_s: float
) -> Waveform:
    """A smooth float32 curve through standard normal values placed `timescale_s` apart."""
    samples, step = round(duration_s * rate_hz), max(round(timescale_s * rate_hz), 1)
    knots = rng.standard_normal(samples // step + 3, np.float32)
    ease = smoothstep(np.arange(step, dtype=np.float32) / step)
    curve = knots[:-1, None] + np.diff(knots)[:, None] * ease
    first = rng.integers(step)  # so that the start of a recording is like any other time
    return curve.ravel()[first : first + samples]


def smoothstep(x: np.ndarray) -> np.ndarray:
    """0 up to x = 0 and 1 from x = 1, joined without a corner."""
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


def fade(duration_s: float, rate_hz: float, rise_s: float, fall_s: float) -> Waveform:
    """An envelope from 0 up to 1 and back, so that an event starts and ends without a step."""
    time_s = times(duration_s, rate_hz)
    return smoothstep(time_s / rise_s) * smoothstep(time_s[::-1] / fall_s)


def random_fade(rng: np.random.Generator, samples: int, rate_hz: float) -> Waveform:
    """Draws an envelope that rises and falls abruptly, or over some seconds."""
    duration_s = samples / rate_hz
    return fade(
        duration_s, rate_hz, *(min(log_uniform(rng, 0.3, 5), duration_s / 4) for _ in range(2))
    )


def cycles(frequency_hz: Waveform, rate_hz: float) -> Waveform:
    """The number of cycles completed, at each sample, by a rhythm of changing frequency."""
    return np.cumsum(frequency_hz, dtype=np.float64) / rate_hz


def bump(x: np.ndarray, centre: float | np.ndarray, width: float | np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def level(
    signal: Float[np.ndarray, "channel time"], rate_hz: float
) -> Float[np.ndarray, "channel 1"]:
    """Estimates a standard deviation that ignores drift and mains; NaN if most is lost."""
    lag = min(round(0.1 * rate_hz), signal.shape[1] // 2)  # whole cycles of either mains frequency
    step = max(signal.shape[1] // 256, 1)
    changes = np.sort(np.abs(signal[:, lag::step] - signal[:, : signal.shape[1] - lag : step]))
    middle = changes[:, changes.shape[1] // 2, None]  # NaN sorts last
    return np.where(middle > 0, middle, np.float32(np.nan))


def unit_rms(waveform: Waveform) -> Waveform:
    return waveform / max(np.sqrt(np.mean(waveform**2)), 1e-12)


def unit_peak(waveform: Waveform) -> Waveform:
    return waveform / max(np.abs(waveform).max(), 1e-12)
