"""Laying one person's EEG over another's."""

import numpy as np
from jaxtyping import Float32

from eegjax.simulator.noise import smoothstep

Tracks = Float32[np.ndarray, "channel time"]

LEVEL_LAG_S = 0.1  # whole cycles of either mains frequency
LEVEL_SAMPLES = 256
SHORTEST_RAMP_S, LONGEST_RAMP_S = 0.3, 5.0


def level(tracks: Tracks, rate_hz: float) -> Float32[np.ndarray, "channel 1"]:
    """A robust standard deviation that ignores drift and mains; NaN if a channel is mostly lost."""
    lag = min(round(LEVEL_LAG_S * rate_hz), tracks.shape[1] // 2)
    step = max(tracks.shape[1] // LEVEL_SAMPLES, 1)
    changes = _middle(np.abs(tracks[:, lag::step] - tracks[:, : tracks.shape[1] - lag : step]))
    return np.where(changes > 0, changes, np.float32(np.nan))


def centred(tracks: Tracks) -> Tracks:
    return tracks - _middle(tracks[:, :: max(tracks.shape[1] // LEVEL_SAMPLES, 1)])


def source_length(length: int, pace: float) -> int:
    """The samples that `change_pace` needs to give `length`."""
    return int(length * pace) + 3


def change_pace(tracks: Tracks, pace: float, length: int) -> Tracks:
    """Every rhythm faster by the factor `pace`, as with age."""
    position = np.arange(length, dtype=np.float32) * np.float32(pace)
    before = position.astype(np.intp)
    share = position - np.floor(position)
    earlier, later = tracks.take(before, 1, mode="clip"), tracks.take(before + 1, 1, mode="clip")
    later -= earlier
    later *= share
    later += earlier
    return later


def envelope(
    rng: np.random.Generator, length: int, rate_hz: float, rises: bool = True, falls: bool = True
) -> Float32[np.ndarray, " time"]:
    """From 0 to 1 and back, each way abruptly or over some seconds."""
    curve = np.ones(length, np.float32)
    for wanted, end in ((rises, curve), (falls, curve[::-1])):
        ramp_s = log_uniform(rng, SHORTEST_RAMP_S, LONGEST_RAMP_S)
        if ramp := wanted * min(round(ramp_s * rate_hz), length // 4):
            end[:ramp] = smoothstep(np.arange(ramp, dtype=np.float32) / ramp)
    return curve


def graft(host: Tracks, donor: Tracks, start: int, curve: np.ndarray, host_share: float) -> None:
    """In place. As the donor fades in by `curve`, the host fades to `host_share` of itself."""
    covered = host[:, start : start + len(curve)]
    covered *= 1 - np.float32(1 - host_share) * curve
    covered += donor * curve


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def _middle(values: Tracks) -> Float32[np.ndarray, "channel 1"]:
    return np.sort(values, axis=1)[:, values.shape[1] // 2, None]  # NaN sorts last
