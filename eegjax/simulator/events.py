"""The bank of simulated seizures and hard negatives that training mixes into real EEG."""

import functools
from typing import NamedTuple

import numpy as np
import scipy

from eegjax.simulator import noise, seizures, waveforms
from eegjax.simulator.noise import Waveform, WaveformGenerator

VARIANTS = 1024  # of each class; each is computed once
SHORTEST_S, LONGEST_S = 10, 64
GENERATED_HZ = 256.0  # at least, which holds muscle activity
HIGHPASS_HZ = 0.5
# Where real seizures are trained on, only the kinds that the corpora lack need simulating. Where
# none are, most must be as irregular as real ones, and amplitudes must be lifelike too.
MIXES = ("beside_real_seizures", "scalp", "intracranial")


class Kind(NamedTuple):
    generator: WaveformGenerator
    weights: tuple[float, float, float]  # how often each of the MIXES draws it
    size: float = 1.0  # its RMS, except beside real seizures


SEIZURES = (
    Kind(waveforms.discharge, (0, 8, 8)),
    Kind(seizures.focal_discharge, (1, 1, 1)),
    Kind(seizures.spike_wave, (1, 1, 1)),
    Kind(seizures.tonic_clonic, (1, 1, 1)),
    Kind(waveforms.slow_discharge, (1, 1, 1)),
    Kind(waveforms.fast_onset, (2, 1, 1), size=0.5),
)
HARD_NEGATIVES = (
    Kind(waveforms.poor_contact, (0, 5, 0), size=3.3),
    Kind(waveforms.popping, (1, 1, 0)),
    Kind(waveforms.machine, (1, 1, 0)),
    Kind(waveforms.normal_rhythm, (2, 2, 2), size=0.4),
    Kind(waveforms.sleep, (2, 1, 1), size=0.7),
    Kind(waveforms.interictal_spikes, (1, 1, 1)),
    Kind(waveforms.rhythmic_movement, (5, 2, 0)),
    Kind(waveforms.jolts, (1, 2, 0), size=1.6),
    Kind(waveforms.chewing, (2, 2, 0)),
    Kind(waveforms.blinking, (2, 2, 0)),
    Kind(waveforms.tension, (1, 2, 0)),
    Kind(waveforms.scratching, (1, 1, 0)),
    Kind(waveforms.heartbeat, (1, 1, 0)),
)


class EventBank(NamedTuple):
    """Events for a signal at `rate_hz` that holds nothing above `top_hz`."""

    rate_hz: float
    top_hz: float
    mix: str  # one of MIXES

    def draw(self, chance: float, is_seizure: bool) -> Waveform:
        """Gives the float32 event that a number from 0 to 1 stands for. Do not write to it."""
        return _variant(self, int(chance * VARIANTS), is_seizure)


@functools.lru_cache(2 * VARIANTS)
def _variant(bank: EventBank, number: int, is_seizure: bool) -> Waveform:
    rng = np.random.default_rng([number, is_seizure])
    kinds, mix = SEIZURES if is_seizure else HARD_NEGATIVES, MIXES.index(bank.mix)
    weights = np.array([kind.weights[mix] for kind in kinds])
    kind = kinds[rng.choice(len(kinds), p=weights / weights.sum())]
    duration_s = float(rng.integers(SHORTEST_S, LONGEST_S + 1))
    wave = kind.generator(rng, duration_s, max(bank.rate_hz, GENERATED_HZ))
    spectrum = scipy.fft.rfft(wave.astype(np.float32))
    hz = np.arange(len(spectrum), dtype=np.float32) / np.float32(duration_s)
    spectrum *= (hz < bank.top_hz) * hz**2 / np.sqrt(hz**4 + HIGHPASS_HZ**4)
    wave = scipy.fft.irfft(spectrum, round(duration_s * bank.rate_hz))
    return ((kind.size if mix else 1) * noise.unit_rms(wave)).astype(np.float32)
