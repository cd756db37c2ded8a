"""Seizures: their waveforms, their spread over the scalp, and their times.

The waveform generators take (rng, duration_s, rate_hz) and give one channel with an RMS of 1
that starts and ends at 0, so they can be added to any background. Spikes are negative.
"""

import numpy as np
from jaxtyping import Float, Float32

from eegjax.errors import InputError
from eegjax.recordings.recording import Span
from eegjax.simulator import artefacts, noise, scalp
from eegjax.simulator.noise import Waveform
from eegjax.simulator.patient import Patient

SHORTEST_S, LONGEST_S = 15, 60
MARGIN_S = 5  # the least background before, between and after seizures
PREFERRED_GAP_S = 90  # SzCORE merges seizures that are closer
TICKS_PER_S = 4  # quarter seconds are exact both in samples and in a TSV's two decimals
RECOVERY_S = 20


def focal_discharge(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """A small fast rhythm that grows, sharpens and slows from 6-11 Hz to 2-3.5 Hz."""
    progress = noise.times(duration_s, rate_hz) / duration_s
    frequency_hz = _glide(rng, duration_s, rate_hz, rng.uniform(6, 11), rng.uniform(2, 3.5))
    phase = noise.cycles(frequency_hz, rate_hz)
    sharpness = rng.uniform(0.5, 1) * noise.smoothstep(0.15 + progress)
    wave = 0.6 * np.sin(2 * np.pi * (phase - 0.4)) + sharpness * _spikes(phase, frequency_hz)
    growth = 0.5 + 0.5 * noise.smoothstep(progress / 0.4)
    return _finish(rng, wave * growth, duration_s, rate_hz)


def spike_wave(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Spike-and-wave complexes that start abruptly at 3.2-4 Hz and slow to 2.3-2.8 Hz."""
    frequency_hz = _glide(rng, duration_s, rate_hz, rng.uniform(3.2, 4), rng.uniform(2.3, 2.8))
    phase = noise.cycles(frequency_hz, rate_hz)
    spike_size = rng.uniform(1.4, 1.9) * np.linspace(1, 0.65, phase.size)
    slow_wave = 0.55 - 1.4 * noise.bump(phase % 1, 0.56, 0.16)
    wave = spike_size * _spikes(phase, frequency_hz) + slow_wave
    return _finish(rng, wave, duration_s, rate_hz)


def tonic_clonic(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """A recruiting rhythm near 10 Hz that breaks into ever slower polyspike-and-wave bursts."""
    progress = noise.times(duration_s, rate_hz) / duration_s
    clonic = noise.smoothstep((progress - rng.uniform(0.25, 0.4)) / 0.2)
    tonic_hz = _glide(rng, duration_s, rate_hz, rng.uniform(10, 14), 4)
    recruiting = np.sin(2 * np.pi * noise.cycles(tonic_hz, rate_hz))
    recruiting *= 0.3 + 0.4 * noise.smoothstep(progress / 0.3)

    jerk_hz = _glide(rng, duration_s, rate_hz, rng.uniform(6, 8), rng.uniform(1, 1.5))
    phase = noise.cycles(jerk_hz, rate_hz)
    polyspikes = noise.band_noise(rng, duration_s, rate_hz, 18, 5)
    jerks = 0.9 * polyspikes * noise.bump(phase % 1, 0.25, 0.08) + _spikes(phase, jerk_hz)
    jerks += 0.45 - 1.5 * noise.bump(phase % 1, 0.6, 0.12)
    return _finish(rng, (1 - clonic) * recruiting + clonic * jerks, duration_s, rate_hz)


def seizure_on_scalp(
    rng: np.random.Generator, patient: Patient, duration_s: float, rate_hz: float
) -> Float[np.ndarray, "time channel"]:
    """One of the patient's seizures, in units of their waking background."""
    if patient.seizure_kind == "focal":
        focus = patient.focus + rng.normal(0, 0.05, 3)
        gains = scalp.field(focus, 0.6), scalp.field(focus, rng.uniform(1.0, 1.4))
        spread = noise.smoothstep(noise.times(duration_s, rate_hz) / (0.6 * duration_s))[:, None]
        waves = _travel(rng, focal_discharge(rng, duration_s, rate_hz), focus, 0.03, rate_hz)
        return rng.uniform(3, 4) * waves * (gains[0] + spread * (gains[1] - gains[0]))

    centre = scalp.position(rng.uniform(45, 60), rng.normal(0, 8))
    # A smooth, wide field would all but cancel in a bipolar montage; real ones are uneven.
    uneven = scalp.field(centre, 1.4) * rng.lognormal(0, 0.2, scalp.CHANNELS)
    waveform = spike_wave if patient.seizure_kind == "spike_wave" else tonic_clonic
    waves = _travel(rng, waveform(rng, duration_s, rate_hz), centre, 0.022, rate_hz)
    seizure = rng.uniform(2.8, 3.5) * waves * uneven
    if patient.seizure_kind == "tonic_clonic":
        for channel in range(scalp.CHANNELS):
            stiffening = artefacts.muscle(rng, 0.5 * duration_s, rate_hz)
            stiffening *= noise.fade(0.5 * duration_s, rate_hz, 0.2 * duration_s, 0.15 * duration_s)
            rim = 1.2 - scalp.ELECTRODE_POSITIONS[channel, 2]  # the vertex has little muscle
            seizure[: stiffening.size, channel] += 3 * rim * stiffening
    return seizure


def add_seizure(
    rng: np.random.Generator,
    signal: Float32[np.ndarray, "time channel"],
    patient: Patient,
    span: Span,
    rate_hz: float,
) -> None:
    """Add a seizure in place. It displaces some background, which recovers slowly afterwards."""
    duration_s, first = span.stop_s - span.start_s, round(span.start_s * rate_hz)
    displaced = noise.fade(duration_s + RECOVERY_S, rate_hz, 2, RECOVERY_S)[: len(signal) - first]
    signal[first : first + displaced.size] *= 1 - 0.15 * displaced[:, None]
    seizure = seizure_on_scalp(rng, patient, duration_s, rate_hz)
    signal[first : first + len(seizure)] += seizure


def place_seizures(rng: np.random.Generator, duration_s: float, count: int) -> tuple[Span, ...]:
    """Random spans in time order, kept PREFERRED_GAP_S apart where the recording has room."""
    if count == 0:
        return ()
    needed_s = count * SHORTEST_S + (count + 1) * MARGIN_S
    if duration_s < needed_s:
        raise InputError(
            f"{count} seizure(s) need a recording of at least {needed_s} s, got {duration_s:g} s; "
            "ask for fewer seizures or a longer recording"
        )
    room = int((duration_s - 2 * MARGIN_S) * TICKS_PER_S)
    longest = min(LONGEST_S * TICKS_PER_S, (room - (count - 1) * MARGIN_S * TICKS_PER_S) // count)
    lengths = rng.integers(SHORTEST_S * TICKS_PER_S, longest + 1, count)
    free = room - lengths.sum()
    gap = min(PREFERRED_GAP_S * TICKS_PER_S, free // max(count - 1, 1))
    slack = np.sort(rng.integers(free - gap * (count - 1) + 1, size=count))
    stops = MARGIN_S * TICKS_PER_S + slack + np.cumsum(lengths + gap) - gap
    return tuple(
        Span(int(stop - length) / TICKS_PER_S, int(stop) / TICKS_PER_S)
        for stop, length in zip(stops, lengths, strict=True)
    )


def _glide(
    rng: np.random.Generator, duration_s: float, rate_hz: float, first_hz: float, last_hz: float
) -> Waveform:
    """A frequency that moves from one value to another, with jitter from cycle to cycle."""
    jitter = 0.06 * noise.wander(rng, duration_s, rate_hz, 0.3)
    return np.geomspace(first_hz, last_hz, jitter.size) * np.exp(jitter)


def _spikes(phase: Waveform, frequency_hz: Waveform) -> Waveform:
    """One spike and its rebound in each cycle, about 50 ms wide at any frequency."""
    from_peak_s = ((phase + 0.3) % 1 - 0.5) / frequency_hz
    return 0.6 * noise.bump(from_peak_s, 0.028, 0.016) - noise.bump(from_peak_s, 0, 0.011)


def _finish(
    rng: np.random.Generator, wave: Waveform, duration_s: float, rate_hz: float
) -> Waveform:
    unevenness = np.exp(0.2 * noise.wander(rng, duration_s, rate_hz, 0.4))
    return noise.unit_rms(wave * unevenness * noise.fade(duration_s, rate_hz, 0.5, 0.5))


def _travel(
    rng: np.random.Generator,
    wave: Waveform,
    origin: scalp.Position,
    delay_s_per_radius: float,
    rate_hz: float,
) -> Float[np.ndarray, "time channel"]:
    """The wave at each electrode: later with distance, and with a strength of its own."""
    samples, duration_s = np.arange(wave.size), wave.size / rate_hz
    channels = [
        np.interp(samples - delay, samples, wave)
        * np.exp(0.12 * noise.wander(rng, duration_s, rate_hz, 1.5))
        for delay in scalp.distances(origin) * delay_s_per_radius * rate_hz
    ]
    return np.stack(channels, axis=1)
