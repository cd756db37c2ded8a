"""Simulated seizures and artefacts mixed into real background."""

import numpy as np

from eegjax.preprocessing.filters import Samples
from eegjax.simulator import artefacts, seizures

SEIZURES = (seizures.focal_discharge,) * 2 + (seizures.spike_wave, seizures.tonic_clonic)
SHORTEST_SEIZURE_S, LONGEST_SEIZURE_S = 8, 40
SECONDS_PER_ARTEFACT = 15
GENERATED_HZ = 256  # the generators' own rate, which holds their muscle activity


def mix(
    rng: np.random.Generator, background: Samples, rate_hz: float, with_seizure: bool
) -> tuple[Samples, np.ndarray]:
    """The mixture, and which of its samples are seizure. Sizes are relative to the background."""
    duration_s = len(background) / rate_hz
    centre = np.ma.masked_invalid(background).mean(axis=0).filled(0)
    level = 1.5 * np.nanmedian(np.abs(background - centre))  # a robust standard deviation
    mixed, is_seizure = background.copy(), np.zeros(len(background), bool)

    def add(wave: np.ndarray, size: float) -> slice:
        times = np.arange(0, len(wave), GENERATED_HZ / rate_hz)[: len(mixed)]
        start = rng.integers(len(mixed) - len(times) + 1)
        placed = slice(start, start + len(times))
        resampled = np.interp(times, np.arange(len(wave)), wave)
        mixed[placed] += size * level * np.outer(resampled, _field(rng, mixed.shape[1]))
        return placed

    if with_seizure and duration_s > SHORTEST_SEIZURE_S:
        length_s = rng.uniform(SHORTEST_SEIZURE_S, min(duration_s, LONGEST_SEIZURE_S))
        wave = SEIZURES[rng.integers(len(SEIZURES))](rng, length_s, GENERATED_HZ)
        is_seizure[add(wave, rng.uniform(1.5, 4))] = True
    kinds = list(artefacts.ARTEFACTS.values())
    for index in rng.integers(len(kinds), size=rng.poisson(duration_s / SECONDS_PER_ARTEFACT)):
        wave = kinds[index].waveform(rng, rng.uniform(*kinds[index].duration_s), GENERATED_HZ)
        add(wave, np.exp(rng.uniform(1, 3.2)))
    return mixed, is_seizure


def _field(rng: np.random.Generator, channels: int) -> np.ndarray:
    """Gains of either sign that fall off from the strongest channel, quickly or hardly at all."""
    falloff = np.exp(-rng.permutation(channels) / np.exp(rng.uniform(0.7, 3)))
    return falloff * rng.choice([-1, 1], channels)
