"""What stays the same across one simulated patient's recordings."""

import dataclasses

import numpy as np
from jaxtyping import Float

from eegjax.simulator import scalp

SEIZURE_KIND_SHARES = {"focal": 0.6, "spike_wave": 0.2, "tonic_clonic": 0.2}


@dataclasses.dataclass(frozen=True)
class Patient:
    amplitude_uv: float  # RMS of the waking 1/f background; the unit of all other brain activity
    spectral_exponent: float  # power falls as frequency to the minus this
    correlation_reach: float  # head radii
    alpha_hz: float
    alpha_strength: float
    beta_strength: float
    spindle_hz: float
    channel_gains: Float[np.ndarray, " channel"]
    mains_hz: int
    hum_uv: float
    seizure_kind: str  # a key of SEIZURE_KIND_SHARES
    focus: scalp.Position  # where focal seizures begin


def draw_patient(rng: np.random.Generator) -> Patient:
    kinds, shares = zip(*SEIZURE_KIND_SHARES.items(), strict=True)
    return Patient(
        amplitude_uv=rng.uniform(12, 24),
        spectral_exponent=rng.uniform(1.7, 2.3),
        correlation_reach=rng.uniform(1.2, 2.2),
        alpha_hz=rng.uniform(8.5, 11.5),
        alpha_strength=rng.uniform(0.7, 1.6),
        beta_strength=rng.uniform(0.1, 0.25),
        spindle_hz=rng.uniform(12, 14),
        channel_gains=rng.lognormal(0, 0.08, scalp.CHANNELS),
        mains_hz=int(rng.choice([50, 60])),
        hum_uv=rng.uniform(0.3, 2.5),
        seizure_kind=str(rng.choice(kinds, p=shares)),
        # Around the temporal lobes, where most focal epilepsy arises.
        focus=scalp.position(rng.uniform(55, 100), rng.choice([-1, 1]) * rng.uniform(35, 140)),
    )
