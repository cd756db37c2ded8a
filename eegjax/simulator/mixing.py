"""One recording: background, seizures and artefacts put together."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.recording import Span
from eegjax.simulator import artefacts, noise, scalp
from eegjax.simulator.background import background, sleep_depth
from eegjax.simulator.patient import Patient, draw_patient
from eegjax.simulator.seizures import add_seizure, place_seizures

RATE_HZ = 256.0


class SimulatedRecording(NamedTuple):
    signal: Float32[np.ndarray, "time channel"]  # referential microvolts at ELECTRODES_10_20
    rate_hz: float
    seizures: tuple[Span, ...]


def simulated_patient(seed: int, patient: int) -> Patient:
    """The traits behind all recordings with this seed and patient number."""
    return draw_patient(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[patient])))


def simulate_recording(
    seed: int,
    patient: int,
    run: int,
    duration_s: float,
    seizures: int,
    artefact_rate: float = 1.0,
    flat_stretches: bool = True,
) -> SimulatedRecording:
    """Simulate one recording. The same arguments give the same samples.

    Args:
        seed: With `patient`, fixes the patient's traits.
        run: Tells one patient's recordings apart.
        seizures: How many the recording holds.
        artefact_rate: Multiplies how often artefacts occur; 0 leaves only mains hum.
        flat_stretches: Whether electrodes go flat at times, which eegjax warns of.
    """
    for name, value, least in (
        ("seed", seed, 0),
        ("patient", patient, 0),
        ("run", run, 0),
        ("duration_s", duration_s, 1),
        ("seizures", seizures, 0),
        ("artefact_rate", artefact_rate, 0),
    ):
        if not least <= value < math.inf:
            raise InputError(f"the simulator's {name} must be {least} or more, got {value}")
    traits = simulated_patient(seed, patient)
    # Separate streams, so that changing the seizures or the artefacts changes nothing else.
    streams = np.random.SeedSequence(seed, spawn_key=[patient, run]).spawn(4)
    brain_rng, seizure_rng, artefact_rng, amplifier_rng = map(np.random.default_rng, streams)

    spans = place_seizures(seizure_rng, duration_s, seizures)
    depth = sleep_depth(brain_rng, duration_s, RATE_HZ)
    signal = background(brain_rng, traits, depth, RATE_HZ)
    for span in spans:
        add_seizure(seizure_rng, signal, traits, span, RATE_HZ)

    drift = np.exp(0.12 * noise.wander(amplifier_rng, duration_s, RATE_HZ, 120))
    signal *= drift[:, None]
    signal *= (traits.amplitude_uv * traits.channel_gains).astype(np.float32)
    hum = artefacts.mains_hum(amplifier_rng, duration_s, RATE_HZ, traits.mains_hz)
    hum_uv = traits.hum_uv * amplifier_rng.lognormal(0, 0.5, scalp.CHANNELS)
    signal += np.outer(hum.astype(np.float32), hum_uv.astype(np.float32))

    artefacts.add_artefacts(artefact_rng, signal, depth, RATE_HZ, artefact_rate)
    if flat_stretches:
        artefacts.flatten_stretches(artefact_rng, signal, RATE_HZ, artefact_rate, spared=spans)
    return SimulatedRecording(signal, RATE_HZ, spans)
