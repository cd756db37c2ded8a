"""The random numbers of one example."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Key

from eegjax.models.dropout import scramble
from eegjax.models.layers import computed_once

Number = float | Array
Shape = tuple[int, ...]
LARGEST_FUSED = 256  # draws, beyond which their seed is hashed first


class Random:
    """Gives new numbers at each call, from a hash of the key and a counter.

    A transform takes dozens of draws, and XLA needs a sixth of a second to compile each of
    `jax.random`'s.
    """

    def __init__(self, key: Key[Array, ""]) -> None:
        self._seed, self._calls = jax.random.bits(key, dtype=jnp.uint32), 0

    def uniform(self, low: Number = 0.0, high: Number = 1.0, shape: Shape = ()) -> Array:
        self._calls += 1
        seed = scramble(self._seed + jnp.uint32(self._calls))
        if math.prod(shape) > LARGEST_FUSED:
            seed = computed_once(seed)
        places = jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)
        bits = scramble(seed + places)
        share = ((bits >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) / 2**23
        return low + (high - low) * share

    def chance(self, probability: Number, shape: Shape = ()) -> Array:
        return self.uniform(shape=shape) < probability

    def normal(self, mean: Number, deviation: Number, shape: Shape = ()) -> Array:
        return mean + deviation * math.sqrt(2) * jax.lax.erf_inv(self.uniform(-1.0, 1.0, shape))

    def log_normal(self, mean: Number, deviation: Number, shape: Shape = ()) -> Array:
        return jnp.exp(self.normal(mean, deviation, shape))

    def log_uniform(self, low: float, high: float) -> Array:
        return jnp.exp(self.uniform(math.log(low), math.log(high)))
