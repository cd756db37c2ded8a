"""Simulated seizures and mimics, ready to be laid over preprocessed EEG.

They teach a detector that sees no real seizure, so most of the seizures are as irregular as real
ones are.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

from eegjax.simulator import noise, seizures
from eegjax.simulator.noise import Waveform, WaveformGenerator
from eegjax.synthesis import waveforms
from eegjax.synthesis.grafts import Tracks, log_uniform

VARIANTS = 1024  # of each class; each is computed once
SHORTEST_S, LONGEST_S = 10, 64
HIGHPASS_HZ = 0.5
HIGH_GAMMA_HZ = 45


class Kind(NamedTuple):
    generator: WaveformGenerator
    weight: float  # how often it is drawn
    size: float = 1.0  # beside the others of its class


def discharge(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Sharp waves at 3 to 14 Hz that grow and slow, from metronomic to barely rhythmic."""
    progress = noise.times(duration_s, rate_hz) / duration_s
    first_hz = log_uniform(rng, 2.8, 14)
    last_hz = max(first_hz * rng.uniform(0.35, 0.95), 1.8)
    middle_hz = np.sqrt(first_hz * last_hz)

    def wander(timescale_s: float = 1 / middle_hz) -> Waveform:
        return noise.wander(rng, duration_s, rate_hz, timescale_s)

    jitter = 0.06 * wander(4) + log_uniform(rng, 0.04, 0.45) * wander()
    frequency_hz = first_hz * (last_hz / first_hz) ** progress * np.exp(jitter)
    phase = noise.cycles(frequency_hz, rate_hz)
    from_peak_s, width_s = (phase % 1 - 0.5) / frequency_hz, log_uniform(rng, 0.008, 0.04)
    spikes = noise.bump(from_peak_s, 0, width_s)
    spikes -= rng.random() * noise.bump(from_peak_s, 2 * width_s, 1.5 * width_s)
    spikes = log_uniform(rng, 0.15, 2.5) * noise.unit_rms(spikes - spikes.mean())
    wave = noise.unit_rms(np.sin(2 * np.pi * (phase + rng.random())) + spikes)
    wave *= np.exp(rng.uniform(0.1, 0.4) * wander())

    slope, knee_hz = rng.uniform(0.7, 2), middle_hz * rng.uniform(0.8, 2)

    def hump(hz: np.ndarray) -> np.ndarray:
        return hz**2 / (hz**2 + (middle_hz / 2) ** 2) / np.sqrt(1 + (hz / knee_hz) ** (2 * slope))

    wave += log_uniform(rng, 0.1, 1.2) * noise.shaped_noise(rng, duration_s, rate_hz, hump)
    if rng.random() < 0.25:
        wave += log_uniform(rng, 0.1, 1) * waveforms.tension(rng, duration_s, rate_hz)
    wave *= rng.uniform(1, 2.5) ** np.minimum(3 * progress, 1)
    return waveforms.uneven(rng, wave, duration_s, rate_hz, rng.uniform(0.05, 0.25))


def poor_contact(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Bursts at all frequencies, the lowest most, and often steps."""
    slope, knee_hz = rng.uniform(0.6, 2), rng.uniform(0.2, 1.5)
    wave = noise.shaped_noise(rng, duration_s, rate_hz, lambda hz: (hz + knee_hz) ** -slope)
    if rng.random() < 0.5:
        jumps, count = np.zeros(len(wave)), int(duration_s * log_uniform(rng, 0.2, 4)) + 1
        jumps[rng.integers(len(wave), size=count)] = rng.standard_t(3, count)
        steps = np.cumsum(jumps)
        wave = log_uniform(rng, 0.05, 1) * wave + noise.unit_rms(steps - steps.mean())
    return waveforms.uneven(rng, wave, duration_s, rate_hz, rng.uniform(0.2, 1.3))


SEIZURES = (
    Kind(discharge, 8),
    Kind(seizures.focal_discharge, 1),
    Kind(seizures.spike_wave, 1),
    Kind(seizures.tonic_clonic, 1),
    Kind(waveforms.slow_discharge, 1),
    Kind(waveforms.fast_onset, 1, size=0.5),
)
BRAINS_OWN_MIMICS = (
    Kind(waveforms.normal_rhythm, 2, size=0.4),
    Kind(waveforms.sleep, 1, size=0.7),
    Kind(waveforms.interictal_spikes, 1),
)
SCALP_MIMICS = (
    Kind(poor_contact, 5, size=3.3),
    Kind(waveforms.popping, 1),
    Kind(waveforms.machine, 1),
    *BRAINS_OWN_MIMICS,
    Kind(waveforms.rhythmic_movement, 2),
    Kind(waveforms.jolts, 2, size=1.6),
    Kind(waveforms.chewing, 2),
    Kind(waveforms.blinking, 2),
    Kind(waveforms.tension, 2),
    Kind(waveforms.scratching, 1),
    Kind(waveforms.heartbeat, 1),
)


class Overlays(NamedTuple):
    """For signal at this rate, that holds nothing above `top_hz`."""

    rate_hz: float
    top_hz: float
    intracranial: bool

    def draw(self, rng: np.random.Generator, is_seizure: bool) -> Waveform:
        """In float32, with the kind's size as its RMS. Do not write to it."""
        return _variant(self, int(rng.integers(VARIANTS)), is_seizure)

    @property
    def shows_high_gamma(self) -> bool:
        return self.intracranial and self.top_hz >= 2 * HIGH_GAMMA_HZ

    def with_high_gamma(
        self, rng: np.random.Generator, seizure: Tracks, background: Tracks
    ) -> Tracks:
        """Within the skull that is a seizure's surest sign, and its rhythm may be faint."""
        hz = fft.rfftfreq(background.shape[1], 1 / self.rate_hz)
        gain = hz**2 / (hz**2 + log_uniform(rng, 2, HIGH_GAMMA_HZ) ** 2)
        high_gamma = fft.irfft(fft.rfft(background) * gain, background.shape[1])
        return log_uniform(rng, 0.05, 1) * seizure + log_uniform(rng, 1.2, 4) * high_gamma


@functools.lru_cache(2 * VARIANTS)
def _variant(overlays: Overlays, number: int, is_seizure: bool) -> Waveform:
    mimics = BRAINS_OWN_MIMICS if overlays.intracranial else SCALP_MIMICS
    rng, kinds = np.random.default_rng([number, is_seizure]), SEIZURES if is_seizure else mimics
    weights = np.array([kind.weight for kind in kinds])
    kind = kinds[rng.choice(len(kinds), p=weights / weights.sum())]
    duration_s = float(rng.integers(SHORTEST_S, LONGEST_S + 1))
    wave = kind.generator(rng, duration_s, max(overlays.rate_hz, waveforms.GENERATED_HZ))
    spectrum = fft.rfft(wave.astype(np.float32))
    hz = np.arange(len(spectrum), dtype=np.float32) / np.float32(duration_s)
    spectrum *= (hz < overlays.top_hz) * hz**2 / np.sqrt(hz**4 + HIGHPASS_HZ**4)
    wave = fft.irfft(spectrum, round(duration_s * overlays.rate_hz))
    return (kind.size * noise.unit_rms(wave)).astype(np.float32)
