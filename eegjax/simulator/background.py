"""Normal brain activity, waking and asleep."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float32

from eegjax.simulator import noise, scalp
from eegjax.simulator.noise import Waveform
from eegjax.simulator.patient import Patient

# Far shorter than a real sleep cycle, so that a few minutes of EEG hold both waking and sleep.
SLEEP_CYCLE_S = (120, 300)
SPINDLES_PER_MINUTE = 8

Source = tuple[Waveform, np.ndarray]  # a time course and its gain at each electrode


def sleep_depth(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """0 awake, about 0.5 drowsy, 1 in slow-wave sleep."""
    cycle_s = rng.uniform(*SLEEP_CYCLE_S)
    phase = noise.times(duration_s, rate_hz) / cycle_s + rng.random()
    phase += 0.15 * noise.wander(rng, duration_s, rate_hz, cycle_s)
    return noise.smoothstep(0.45 + 0.8 * np.sin(2 * np.pi * phase)).astype(np.float32)


def background(
    rng: np.random.Generator, patient: Patient, depth: Waveform, rate_hz: float
) -> Float32[np.ndarray, "time channel"]:
    """Activity at the given depths of sleep, in units of the patient's waking 1/f background."""
    duration_s = depth.size / rate_hz
    sources = [
        *_aperiodic(rng, patient, duration_s, rate_hz),
        *_waking_rhythms(rng, patient, depth, rate_hz),
        *_sleep_rhythms(rng, patient, depth, rate_hz),
    ]
    courses, gains = (np.stack(part, dtype=np.float32) for part in zip(*sources, strict=True))
    return scalp.project(courses, gains)


def spindle(
    rng: np.random.Generator, duration_s: float, rate_hz: float, frequency_hz: float = 13.0
) -> Waveform:
    """A sleep spindle with a peak of about 1."""
    time_s = noise.times(duration_s, rate_hz)
    phase = (frequency_hz + rng.normal(0, 0.3)) * time_s + rng.random()
    return np.sin(2 * np.pi * phase) * np.sin(np.pi * time_s / duration_s) ** 2


def _aperiodic(
    rng: np.random.Generator, patient: Patient, duration_s: float, rate_hz: float
) -> Iterator[Source]:
    def amplitude(hz: np.ndarray) -> np.ndarray:
        # Level below a knee at 2 Hz, seen through a clinical amplifier's 0.5 to 70 Hz band.
        power = (1 + (hz / 2) ** 2) ** (-patient.spectral_exponent / 2)
        return np.sqrt(power * hz**2 / (hz**2 + 0.25) / (1 + ((hz / 70) ** 2) ** 2))

    for gains in scalp.correlating_matrix(patient.correlation_reach):
        yield noise.shaped_noise(rng, duration_s, rate_hz, amplitude), gains


def _waking_rhythms(
    rng: np.random.Generator, patient: Patient, depth: Waveform, rate_hz: float
) -> Iterator[Source]:
    duration_s = depth.size / rate_hz
    awake = 1 - noise.smoothstep(depth / 0.5)
    eyes_closed = 0.3 + 0.7 * noise.smoothstep(0.8 + noise.wander(rng, duration_s, rate_hz, 8))
    alpha_size = patient.alpha_strength * awake * eyes_closed
    for polar, azimuth in ((100, -155), (100, 155), (80, 180)):
        alpha = noise.band_noise(rng, duration_s, rate_hz, patient.alpha_hz, 0.45)
        yield alpha * alpha_size, scalp.field(scalp.position(polar, azimuth), 0.95)
    for azimuth in (-50, 50):
        beta = noise.band_noise(rng, duration_s, rate_hz, 20, 3.5)
        yield beta * patient.beta_strength, scalp.field(scalp.position(50, azimuth), 1.0)


def _sleep_rhythms(
    rng: np.random.Generator, patient: Patient, depth: Waveform, rate_hz: float
) -> Iterator[Source]:
    duration_s = depth.size / rate_hz
    theta_size = 0.25 + 0.6 * noise.smoothstep(depth / 0.5)
    for polar, azimuth in ((70, -95), (70, 95), (25, 0)):
        theta = noise.band_noise(rng, duration_s, rate_hz, 5.2, 1.2)
        yield theta * theta_size, scalp.field(scalp.position(polar, azimuth), 1.1)

    slow_size = 2.9 * noise.smoothstep((depth - 0.3) / 0.6)
    for polar, azimuth in ((55, -45), (55, 45), (35, 0), (65, -135), (65, 135)):
        slow_waves = noise.band_noise(rng, duration_s, rate_hz, 1.2, 0.7)
        yield slow_waves * slow_size, scalp.field(scalp.position(polar, azimuth), 0.9)

    spindles = np.zeros_like(depth)
    for first in rng.integers(depth.size, size=rng.poisson(SPINDLES_PER_MINUTE * duration_s / 60)):
        if depth[first] > 0.4:
            burst = spindle(rng, rng.uniform(0.8, 2), rate_hz, patient.spindle_hz)
            spindles[first : first + burst.size] += rng.uniform(2, 3) * burst[: depth.size - first]
    yield spindles, scalp.field(scalp.position(10, 0), 1.2)
