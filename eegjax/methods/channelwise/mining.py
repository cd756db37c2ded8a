"""Hard negative mining: finding the background that a network takes for a seizure."""

import dataclasses
import random
from collections.abc import Callable

import numpy as np
from jaxtyping import Array

from eegjax.methods.channelwise.examples import BASELINE_FRAMES, CHANNELS, FRAMES
from eegjax.methods.channelwise.sampler import Place, Sampler

BATCH_SIZE = 16
MOST_BATCHES = 4096  # 3,500 hours of single channels
STEPS_PER_BATCH = 16  # so that mining costs a fiftieth of the training that follows it
HARDEST_SHARE = 0.06
ALARM_FRAMES = 3


def with_hard_negatives(
    sampler: Sampler, apply_fn: Callable[[np.ndarray], Array], steps: int
) -> Sampler:
    """Tries background as it was recorded, and gives a sampler that favours the hardest of it.

    `apply_fn` turns (example, channel, frame, time), of which the first frames are the baseline's,
    into the logits of the others.
    """
    where, window = random.Random(sampler.seed << 32 | steps), sampler.recipe.window
    places: list[Place] = []
    peaks = []
    for _ in range(min(steps // STEPS_PER_BATCH + 1, MOST_BATCHES)):
        signal = np.empty((BATCH_SIZE, CHANNELS, (BASELINE_FRAMES + FRAMES) * window), np.float32)
        for example in signal:
            places += sampler.places_in(where, where, sampler.sources.backgrounds.draw(where))
            parts = np.split(example, [BASELINE_FRAMES * window], axis=1)
            sampler.cut_background(where, places[-CHANNELS:], *parts)
        frames = signal.reshape(BATCH_SIZE, CHANNELS, -1, window)
        is_lost = np.isnan(frames.sum(axis=-1))
        frames[is_lost] = 0
        logits = np.where(is_lost[..., BASELINE_FRAMES:], -np.inf, apply_fn(frames))
        sustained = np.lib.stride_tricks.sliding_window_view(logits, ALARM_FRAMES, axis=-1)
        peaks.append(sustained.min(axis=-1).max(axis=-1).ravel())
    hardest = np.argsort(-np.concatenate(peaks))[: round(HARDEST_SHARE * len(places))]
    return dataclasses.replace(sampler, hard_negatives=tuple(places[index] for index in hardest))
