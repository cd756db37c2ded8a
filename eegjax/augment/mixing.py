"""Time-stretching one signal, and mixing it into another."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from eegjax.augment.random import Number, Random
from eegjax.models.layers import computed_once, exact_product

Signal = Float[Array, "channel time"]

LEVEL_LAG_S = 0.1  # whole cycles of either mains frequency
LEVEL_SAMPLES = 384
RAMP_S = (0.3, 5.0)
STRETCH_BLOCK = 16  # samples; speeds are multiples of its inverse
BRIEF_S = (5, 13)


def level(signal: Signal, rate_hz: float, weight: Array | None = None) -> Float[Array, "channel 1"]:
    """Estimates each channel's standard deviation, ignoring drift, mains and brief artefacts.

    `weight` is for each sample. A channel that is flat or lost gives 0.
    """
    lag = min(round(LEVEL_LAG_S * rate_hz), signal.shape[1] // 2)
    taken = slice(0, signal.shape[1] - lag, max(signal.shape[1] // LEVEL_SAMPLES, 1))
    roots = jnp.sqrt(jnp.abs(signal[:, lag:][:, taken] - signal[:, taken]))
    weights = jnp.isfinite(roots) * (1.0 if weight is None else weight[taken])
    total = jnp.where(weights > 0, weights * roots, 0).sum(axis=1, keepdims=True)
    return jnp.square(total / jnp.maximum(weights.sum(axis=1, keepdims=True), 1e-6))


def offset_of(signal: Signal) -> Float[Array, "channel 1"]:
    """Estimates each channel's mean."""
    some = signal[:, :: max(signal.shape[1] // LEVEL_SAMPLES, 1)]
    return computed_once(jnp.nanmean(some, axis=1, keepdims=True))


def time_stretch(
    signal: Signal, speed: Number, first: Number, length: int, fastest: float
) -> Signal:
    """Plays `length` samples from position `first`, wrapping round at either end.

    The speed is rounded by `playable`. Then each block of the result comes from a slice by the same
    linear interpolation, which is a matrix product where single samples would need a slow gather.
    """
    width, blocks = math.ceil(fastest * STRETCH_BLOCK), -(-length // STRETCH_BLOCK)
    hop = jnp.round(playable(speed, fastest) * STRETCH_BLOCK).astype(int)
    starts = (jnp.floor(first).astype(int) + hop * jnp.arange(blocks)) % (signal.shape[1] - width)
    distance = np.arange(width + 1)[:, None] - np.arange(STRETCH_BLOCK) * hop / STRETCH_BLOCK
    starts, weights = computed_once((starts, jnp.maximum(1 - jnp.abs(distance), 0)))
    cut = functools.partial(
        jax.lax.dynamic_slice_in_dim, slice_size=width + 1, allow_negative_indices=False
    )
    slices = jax.vmap(jax.vmap(cut, (None, 0)), (0, None))(signal, starts)
    return exact_product(slices.reshape(-1, width + 1), weights).reshape(len(signal), -1)[
        :, :length
    ]


def playable(speed: Number, fastest: float) -> Array:
    """Rounds a speed to one that `time_stretch` has."""
    return (jnp.round(speed * STRETCH_BLOCK) / STRETCH_BLOCK).clip(1 / STRETCH_BLOCK, fastest)


def shift(signal: Array, samples: Number, length: int) -> Array:
    """Gives the first `length` samples of the signal delayed by `samples`, wrapping round."""
    first = computed_once(-jnp.floor(samples).astype(int) % signal.shape[-1])
    twice = computed_once(jnp.concatenate([signal, signal[..., :length]], axis=-1))
    return computed_once(
        jax.lax.dynamic_slice_in_dim(twice, first, length, -1, allow_negative_indices=False)
    )


def place(
    random: Random, available: Number, room: int, rate_hz: float, brief: float, filled: Number
) -> tuple[Array, Array]:
    """Draws the start and stop of an event within `room` samples, which either end may cut off.

    `brief` is the probability of shortening it to some seconds. `filled` is that of filling the
    room, for an event that is long enough.
    """
    length = jnp.minimum(available, room)
    length = jnp.minimum(
        length, jnp.where(random.chance(brief), random.uniform(*BRIEF_S) * rate_hz, room)
    )
    fills = (length >= room) & random.chance(filled)
    start = jnp.floor(jnp.where(fills, 0, random.uniform(0, room) - length / 2))
    return start.clip(0), jnp.minimum(start + length, room)


def envelope(
    random: Random, start: Array, stop: Array, length: int, rate_hz: float
) -> Float[Array, " time"]:
    """Rises to 1 from `start` and falls to 0 by `stop`, abruptly or over some seconds.

    An event that touches an end goes on beyond it, and so does not fade there.
    """
    rise, fall = (
        jnp.minimum(random.log_uniform(*RAMP_S) * rate_hz, (stop - start) / 4).clip(1)
        for _ in range(2)
    )
    start, stop = jnp.where(start > 0, start, -rise), jnp.where(stop < length, stop, stop + fall)
    start, stop, rise, fall = computed_once((start, stop, 1 / rise, 1 / fall))
    time = jnp.arange(length, dtype=jnp.float32)
    return computed_once(smoothstep(jnp.minimum((time - start) * rise, (stop - time) * fall)))


def mix(background: Signal, event: Signal, curve: Array, background_share: Number) -> Signal:
    """Fades the event in by `curve`, while the background fades to that share of itself."""
    return jnp.where(
        curve > 0, background + curve * (event + (background_share - 1) * background), background
    )


def burst_suppression(
    random: Random, length: int, rate_hz: float, probability: float
) -> Float[Array, " time"]:
    """Draws a gain that alternates as in deep anaesthesia, or the newborn's quiet sleep."""
    hold = max(round(rate_hz / 16), 1)  # samples that share a gain
    knots = random.normal(0, 1, (int(length / rate_hz) + 3,))
    position = random.uniform() + np.arange(0, length, hold) / rate_hz / random.uniform(1, 5)
    knots, position = computed_once((knots, position))
    before = position.astype(int)
    course = knots[before] + (knots[before + 1] - knots[before]) * smoothstep(position - before)
    gain = smoothstep(3 * (course - random.uniform())) + random.log_uniform(0.05, 0.4)
    gain = computed_once(jnp.where(random.chance(probability), gain, 1))
    return computed_once(jnp.repeat(gain, hold)[:length])


def smoothstep(x: Array) -> Array:
    x = x.clip(0, 1)
    return x * x * (3 - 2 * x)
