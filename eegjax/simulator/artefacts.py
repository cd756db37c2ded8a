"""What the electrodes pick up that is not the brain.

The waveform generators take (rng, duration_s, rate_hz) and give one channel with a peak of 1
that starts and ends at 0, so they can be added to any background.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float32

from eegjax.recordings.recording import Span
from eegjax.simulator import noise, scalp
from eegjax.simulator.noise import Waveform, WaveformGenerator

FLAT_STRETCHES_PER_MINUTE = 0.1


def blink(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """One positive wave, for a duration near 0.4 s; the lid closes faster than it opens."""
    closing = rng.uniform(0.25, 0.4)
    return noise.unit_peak(
        noise.fade(duration_s, rate_hz, closing * duration_s, (1 - closing) * duration_s)
    )


def muscle(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """A burst of broadband activity, mostly above 20 Hz, of uneven strength."""
    effort = np.exp(0.35 * noise.wander(rng, duration_s, rate_hz, 0.5))
    activity = noise.band_noise(rng, duration_s, rate_hz, rng.uniform(40, 60), 15)
    return noise.unit_peak(activity * effort * noise.fade(duration_s, rate_hz, 0.1, 0.3))


def chewing(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Muscle bursts at 1 to 2 Hz on slow waves from the tongue: rhythmic, but not evolving."""
    pace_hz = rng.uniform(1.1, 1.8) * np.exp(0.1 * noise.wander(rng, duration_s, rate_hz, 1))
    angle = 2 * np.pi * noise.cycles(pace_hz, rate_hz)
    bites = noise.smoothstep(np.sin(angle) + 0.1) * muscle(rng, duration_s, rate_hz)
    return noise.unit_peak((bites + 0.15 * np.cos(angle)) * noise.fade(duration_s, rate_hz, 1, 1))


def movement(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """Large irregular slow swings of the leads."""
    swings = noise.band_noise(rng, duration_s, rate_hz, 0.6, 0.6)
    jolts = noise.band_noise(rng, duration_s, rate_hz, 3, 2.5)
    return noise.unit_peak((swings + 0.25 * jolts) * noise.fade(duration_s, rate_hz, 0.4, 0.8))


def electrode_pop(rng: np.random.Generator, duration_s: float, rate_hz: float) -> Waveform:
    """A sudden step of either sign that the amplifier's high-pass filter lets decay."""
    decay = np.exp(-noise.times(duration_s, rate_hz) / (duration_s * rng.uniform(0.1, 0.25)))
    step = decay * noise.fade(duration_s, rate_hz, 0.008, duration_s / 3)
    return rng.choice([-1, 1]) * noise.unit_peak(step)


def mains_hum(
    rng: np.random.Generator, duration_s: float, rate_hz: float, mains_hz: float = 50.0
) -> Waveform:
    """Continuous interference with an amplitude that drifts around 1. It does not fade."""
    angle = 2 * np.pi * (mains_hz * noise.times(duration_s, rate_hz) + rng.random())
    return np.sin(angle) * np.exp(0.3 * noise.wander(rng, duration_s, rate_hz, 30))


def _at_the_eyes(rng: np.random.Generator) -> np.ndarray:
    eyes = sum(scalp.field(scalp.position(110, side * rng.normal(20, 2)), 0.6) for side in (-1, 1))
    return eyes / np.max(eyes)


def _at_a_muscle(rng: np.random.Generator) -> np.ndarray:
    """The forehead, the temples or the neck, often more on one side."""
    azimuth = rng.choice([20, 75, 90, 155])
    sides = [scalp.field(scalp.position(100, side * azimuth), 0.8) for side in (-1, 1)]
    return rng.permutation([1, rng.random()]) @ np.stack(sides)


def _at_the_jaw(rng: np.random.Generator) -> np.ndarray:
    sides = [scalp.field(scalp.position(105, side * 80), 0.9) for side in (-1, 1)]
    return rng.uniform(0.7, 1, 2) @ np.stack(sides)


def _across_the_head(rng: np.random.Generator) -> np.ndarray:
    return 0.5 * rng.standard_normal(scalp.CHANNELS) @ scalp.correlating_matrix(1.0)


def _at_one_electrode(rng: np.random.Generator) -> np.ndarray:
    return np.eye(scalp.CHANNELS)[rng.integers(scalp.CHANNELS)]


class Artefact(NamedTuple):
    waveform: WaveformGenerator
    gains: Callable[[np.random.Generator], np.ndarray]  # (channel,)
    sources: int  # independent draws that make up one event, so that channels are not copies
    per_minute: float  # while awake
    duration_s: tuple[float, float]
    peak_uv: tuple[float, float]
    share_in_sleep: float


ARTEFACTS = {
    "blink": Artefact(blink, _at_the_eyes, 1, 12, (0.3, 0.5), (90, 220), 0),
    "muscle": Artefact(muscle, _at_a_muscle, 4, 1.5, (1, 8), (60, 250), 0.15),
    "chewing": Artefact(chewing, _at_the_jaw, 1, 0.3, (6, 20), (200, 450), 0),
    "movement": Artefact(movement, _across_the_head, 3, 0.8, (2, 8), (150, 500), 0.3),
    "electrode_pop": Artefact(electrode_pop, _at_one_electrode, 1, 0.6, (0.5, 2), (100, 500), 1),
}


def add_artefacts(
    rng: np.random.Generator,
    signal: Float32[np.ndarray, "time channel"],
    depth: Waveform,
    rate_hz: float,
    artefact_rate: float,
) -> None:
    """Add ARTEFACTS in place, in microvolts, at `artefact_rate` times their usual rates."""
    minutes = len(signal) / rate_hz / 60
    for kind in ARTEFACTS.values():
        count = rng.poisson(kind.per_minute * artefact_rate * minutes)
        for centre in rng.integers(len(signal), size=count):
            if rng.random() < depth[centre] * (1 - kind.share_in_sleep):
                continue
            event = _event(rng, kind, rate_hz)
            first = centre - len(event) // 2
            stretch = signal[max(first, 0) : first + len(event)]
            stretch += event[max(-first, 0) :][: len(stretch)]


def flatten_stretches(
    rng: np.random.Generator,
    signal: Float32[np.ndarray, "time channel"],
    rate_hz: float,
    artefact_rate: float,
    spared: Sequence[Span],
) -> None:
    """Zero one channel, or all of them, for a few seconds at a time, outside the spared spans."""
    duration_s = len(signal) / rate_hz
    for _ in range(rng.poisson(FLAT_STRETCHES_PER_MINUTE * artefact_rate * duration_s / 60)):
        start_s = rng.uniform(0, duration_s)
        stop_s = start_s + rng.uniform(0.5, 4)
        channels = slice(None) if rng.random() < 0.4 else int(rng.integers(scalp.CHANNELS))
        if not any(start_s < span.stop_s and span.start_s < stop_s for span in spared):
            signal[round(start_s * rate_hz) : round(stop_s * rate_hz), channels] = 0


def _event(rng: np.random.Generator, kind: Artefact, rate_hz: float) -> np.ndarray:
    """One artefact as (time, channel) microvolts."""
    duration_s, peak_uv = rng.uniform(*kind.duration_s), rng.uniform(*kind.peak_uv)
    courses = np.stack([kind.waveform(rng, duration_s, rate_hz) for _ in range(kind.sources)])
    mixture = rng.standard_normal((kind.sources, scalp.CHANNELS)) if kind.sources > 1 else [[1.0]]
    gains = kind.gains(rng) * mixture / np.linalg.norm(mixture, axis=0)
    return peak_uv * scalp.project(courses, gains)
