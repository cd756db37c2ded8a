"""Random changes to frames, by which a few patients stand in for many."""

import numpy as np

from eegjax.methods.compat.adaptive.features import (
    BIN_STARTS_HZ,
    BINS,
    FEATURES,
    Frames,
    baseline_of,
)

BINS_HZ = np.array(BIN_STARTS_HZ, float)
FAINTEST_LOG_SHARE = -1.5  # of a channel's power, when background takes the rest
PACE_DEVIATION = 0.12  # of the logarithm of the factor on all frequencies


def amplify(
    rng: np.random.Generator, frames: Frames, baseline: np.ndarray, drift: float
) -> tuple[Frames, np.ndarray]:
    """Another amplifier's tilt, low-pass and high-pass. `drift` moves the baseline alone."""
    gain = rng.normal(0, 0.4) * np.log(BINS_HZ)
    gain -= np.log1p((BINS_HZ / rng.uniform(25, 80)) ** 8)
    gain -= np.log1p((rng.uniform(0, 1.5) / BINS_HZ) ** 4)
    return frames + _on_power(gain), baseline + _on_power(gain + drift)


def dilute(
    rng: np.random.Generator, frames: Frames, baseline: np.ndarray, background: Frames
) -> Frames:
    """A fainter seizure: in each channel, part of the power gives way to the background's."""
    stretch = (rng.integers(len(background)) + np.arange(len(frames))) % len(background)
    levelled = background[stretch] - baseline_of(background[stretch]) + baseline
    share = np.exp(rng.uniform(FAINTEST_LOG_SHARE, 0, (frames.shape[1], 1)))
    power = share * np.exp(frames[..., :BINS]) + (1 - share) * np.exp(levelled[..., :BINS])
    diluted = frames.copy()
    np.log(power, out=diluted[..., :BINS], where=np.isfinite(power))
    return diluted


def change_pace(rng: np.random.Generator, *features: np.ndarray) -> list[np.ndarray]:
    """Every rhythm faster or slower by one factor, as with age."""
    place = np.interp(BINS_HZ * np.exp(rng.normal(0, PACE_DEVIATION)), BINS_HZ, range(BINS))
    place = np.append(place, range(BINS, FEATURES))
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    share = (place - below).astype(np.float32)
    return [x[..., below] * (1 - share) + x[..., above] * share for x in features]


def _on_power(gain: np.ndarray) -> np.ndarray:
    return np.pad(gain, (0, FEATURES - BINS)).astype(np.float32)
