"""Simulated artefacts and normal rhythms, and seizures of kinds that the open corpora lack.

A generator takes (rng, duration_s, rate_hz) and gives one channel at any scale. Both classes are
made of the same parts, so that a network gains nothing by recognising the simulator.
"""

import numpy as np

from eegjax.simulator import artefacts, background, noise
from eegjax.simulator.noise import Waveform, log_uniform

CYCLE_POINTS = 256


def rhythmic_movement(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Walking, rocking, patting, scratching or tremor: one shape at a pace that does not evolve."""
    unsteadiness = log_uniform(rng, 0.01, 0.15)
    pace = np.exp(unsteadiness * noise.wander(rng, duration_s, rate_hz, rng.uniform(0.3, 2)))
    phase = noise.cycles(log_uniform(rng, 0.6, 7) * pace, rate_hz)
    harmonics = np.arange(1, rng.choice([2, 3, 5, 9, 17]))
    sizes = rng.rayleigh(size=len(harmonics)) / harmonics ** rng.uniform(0.3, 2)
    angles = np.outer(np.arange(CYCLE_POINTS) / CYCLE_POINTS, harmonics) + rng.random(len(sizes))
    shape = noise.unit_rms(np.sin(2 * np.pi * angles) @ sizes)
    wave = np.interp(phase % 1 * CYCLE_POINTS, np.arange(CYCLE_POINTS), shape)
    if rng.random() < 0.4:
        wave += log_uniform(rng, 0.2, 2) * _bursts(rng, phase, duration_s, rate_hz)
    elif rng.random() < 0.5:
        wave += log_uniform(rng, 0.15, 1) * tension(rng, duration_s, rate_hz)
    if rng.random() < 0.5:
        wave += rng.random() * noise.band_noise(rng, duration_s, rate_hz, 0.6, 0.6)
    return uneven(rng, wave, duration_s, rate_hz, rng.uniform(0.05, 0.6))


def chewing(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Or brushing teeth, talking or shivering: bursts of muscle on slow waves."""
    pace = np.exp(0.12 * noise.wander(rng, duration_s, rate_hz, 1))
    phase = noise.cycles(log_uniform(rng, 0.8, 5) * pace, rate_hz)
    sway = log_uniform(rng, 0.05, 1) * np.sin(2 * np.pi * (phase + rng.random()))
    return uneven(rng, _bursts(rng, phase, duration_s, rate_hz) + sway, duration_s, rate_hz, 0.3)


def blinking(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """From single blinks to a flutter of the lids."""
    interval_s = log_uniform(rng, 0.2, 2)
    blink = artefacts.blink(rng, min(rng.uniform(0.25, 0.6), 1.3 * interval_s), rate_hz)
    return _train(rng, blink, interval_s, rng.uniform(0.05, 0.5), duration_s, rate_hz)


def popping(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """A loose electrode, a drip, or the eyes as they read."""
    pop = artefacts.electrode_pop(rng, log_uniform(rng, 0.1, 3), rate_hz)
    interval_s, unsteadiness = log_uniform(rng, 0.2, 2), log_uniform(rng, 0.03, 1)
    return _train(rng, pop, interval_s, unsteadiness, duration_s, rate_hz)


def scratching(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Or tapping, or single motor units: transients far sharper than a spike, with no slow wave."""
    time_s = noise.times(0.15, rate_hz)
    ringing = np.sin(2 * np.pi * (rng.uniform(12, 40) * time_s + rng.random()))
    click = ringing * noise.bump(time_s, 0.07, rng.uniform(0.006, 0.025))
    interval_s, unsteadiness = log_uniform(rng, 0.12, 0.7), log_uniform(rng, 0.05, 0.5)
    clicks = noise.unit_rms(_train(rng, click, interval_s, unsteadiness, duration_s, rate_hz))
    return clicks + log_uniform(rng, 0.1, 1) * _muscle(rng, duration_s, rate_hz)


def heartbeat(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    time_s, width_s = noise.times(0.5, rate_hz), rng.uniform(0.008, 0.02)
    beat = noise.bump(time_s, 0.15, width_s) - rng.random() * noise.bump(time_s, 0.18, width_s)
    beat += rng.normal(0.15, 0.15) * noise.bump(time_s, 0.38, 0.04)
    return _train(rng, beat, rng.uniform(0.35, 1.2), 0.03, duration_s, rate_hz, unevenness=0.05)


def machine(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """A tone, a square wave or a train of pulses, with no jitter at all."""
    tone = np.sin(2 * np.pi * log_uniform(rng, 0.5, 62) * noise.times(duration_s, rate_hz))
    return (tone, np.tanh(8 * tone), np.maximum(tone, 0) ** 16)[rng.integers(3)]


def normal_rhythm(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Alpha, arch-shaped mu, or the beta of sedation, which wax and wane."""
    centre_hz = rng.uniform(8, 13) if rng.random() < 0.7 else rng.uniform(13, 28)
    rhythm = noise.band_noise(
        rng, duration_s, rate_hz, centre_hz, centre_hz * rng.uniform(0.02, 0.1)
    )
    return rhythm + rng.uniform(0, 0.2) * rhythm**2


def sleep(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Or anaesthesia: slow waves with spindles."""
    waves = noise.band_noise(rng, duration_s, rate_hz, rng.uniform(0.6, 2), rng.uniform(0.4, 1.2))
    waves += rng.uniform(0, 0.4) * noise.band_noise(rng, duration_s, rate_hz, 5, 1.5)
    spindle = background.spindle(rng, rng.uniform(0.7, 2.5), rate_hz, rng.uniform(10, 15))
    spindles = _train(rng, spindle, rng.uniform(2, 8), 0.5, duration_s, rate_hz)
    return uneven(rng, waves, duration_s, rate_hz, 0.3) + log_uniform(rng, 0.3, 4) * spindles


def interictal_spikes(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Spikes with slow waves that come singly, at no steady pace."""
    time_s = noise.times(0.8, rate_hz)
    spike = rng.uniform(0.2, 0.7) * noise.bump(time_s, 0.35, rng.uniform(0.05, 0.12))
    spike -= noise.bump(time_s, 0.15, rng.uniform(0.01, 0.04))
    return _train(rng, spike, rng.uniform(1.5, 5), 0.6, duration_s, rate_hz)


def jolts(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Irregular movement, with or without muscle."""
    wave = noise.unit_rms(artefacts.movement(rng, duration_s, rate_hz))
    wave += log_uniform(rng, 0.02, 1) * _muscle(rng, duration_s, rate_hz)
    return uneven(rng, wave, duration_s, rate_hz, rng.uniform(0.3, 1))


def tension(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    return uneven(rng, _muscle(rng, duration_s, rate_hz), duration_s, rate_hz, 0.5)


def fast_onset(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Low-voltage fast activity that slows and grows. Within the skull it starts in high gamma."""
    progress = noise.times(duration_s, rate_hz) / duration_s
    first_hz = log_uniform(rng, 16, 95)
    glide = first_hz * rng.uniform(0.15, 0.5) ** progress
    glide *= np.exp(rng.uniform(0.03, 0.12) * noise.wander(rng, duration_s, rate_hz, 0.1))
    wave = np.sin(2 * np.pi * noise.cycles(glide, rate_hz)) * rng.uniform(1.5, 4) ** progress
    return uneven(rng, wave, duration_s, rate_hz, 0.3)


def slow_discharge(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """As in the newborn: sharp waves at 1 to 3 Hz whose pace and shape drift."""
    progress = noise.times(duration_s, rate_hz) / duration_s
    glide = rng.uniform(1.5, 3) * rng.uniform(0.4, 0.7) ** progress
    glide *= np.exp(0.06 * noise.wander(rng, duration_s, rate_hz, 0.5))
    phase = noise.cycles(glide, rate_hz) % 1
    sharp = noise.bump((phase - 0.3) / glide, 0, rng.uniform(0.02, 0.05))
    sharp *= np.exp(0.3 * noise.wander(rng, duration_s, rate_hz, 8))
    wave = rng.uniform(0.2, 0.8) * noise.bump(phase, rng.uniform(0.5, 0.7), 0.13) - sharp
    return uneven(rng, wave, duration_s, rate_hz, 0.2)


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
        wave += log_uniform(rng, 0.1, 1) * tension(rng, duration_s, rate_hz)
    wave *= rng.uniform(1, 2.5) ** np.minimum(3 * progress, 1)
    return uneven(rng, wave, duration_s, rate_hz, rng.uniform(0.05, 0.25))


def poor_contact(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Bursts at all frequencies, the lowest most, and often steps."""
    slope, knee_hz = rng.uniform(0.6, 2), rng.uniform(0.2, 1.5)
    wave = noise.shaped_noise(rng, duration_s, rate_hz, lambda hz: (hz + knee_hz) ** -slope)
    if rng.random() < 0.5:
        jumps, count = np.zeros(len(wave)), int(duration_s * log_uniform(rng, 0.2, 4)) + 1
        jumps[rng.integers(len(wave), size=count)] = rng.standard_t(3, count)
        steps = np.cumsum(jumps)
        wave = log_uniform(rng, 0.05, 1) * wave + noise.unit_rms(steps - steps.mean())
    return uneven(rng, wave, duration_s, rate_hz, rng.uniform(0.2, 1.3))


def _muscle(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    return noise.band_noise(rng, duration_s, rate_hz, rng.uniform(30, 70), rng.uniform(10, 25))


def _bursts(
    rng: np.random.Generator, phase: Waveform, duration_s: float, rate_hz: float
) -> Waveform:
    gate = noise.bump(phase % 1, 0.5, rng.uniform(0.06, 0.2))
    return noise.unit_rms(gate * _muscle(rng, duration_s, rate_hz))


def _train(
    rng: np.random.Generator,
    shape: Waveform,
    interval_s: float,
    unsteadiness: float,
    duration_s: float,
    rate_hz: float,
    unevenness: float = 0.3,
) -> Waveform:
    length = round(duration_s * rate_hz)
    intervals = (
        interval_s * rate_hz * rng.lognormal(0, unsteadiness, int(duration_s / interval_s) * 2)
    )
    starts = (np.cumsum(intervals) - intervals[0]).astype(int)
    wave = np.zeros(length + len(shape))
    for start in starts[starts < length]:
        wave[start : start + len(shape)] += rng.lognormal(0, unevenness) * shape
    return wave[:length]


def uneven(
    rng: np.random.Generator, wave: Waveform, duration_s: float, rate_hz: float, depth: float
) -> Waveform:
    return wave * np.exp(depth * noise.wander(rng, duration_s, rate_hz, log_uniform(rng, 0.4, 3)))
