"""A channel's baseline: its usual log power in each band. NaN stands for what is not known.

The functions take JAX's arrays, or NumPy's for a given baseline, whose length differs each time.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from eegjax.methods.channelwise.spec import Baseline


def group_means(bands: Any, spec: Baseline) -> Any:
    """Averages (..., frame, band) to (..., group, band)."""
    xp = bands.__array_namespace__()
    padding = [(0, 0)] * (bands.ndim - 2) + [(0, -bands.shape[-2] % spec.group_frames), (0, 0)]
    padded = xp.pad(bands, padding, constant_values=np.nan)
    frames = [padded[..., n :: spec.group_frames, :] for n in range(spec.group_frames)]
    count = sum(xp.isfinite(x).astype(np.float32) for x in frames)
    total = sum(xp.where(xp.isfinite(x), x, 0) for x in frames)
    return total / xp.where(count > 0, count, np.nan)


def baseline_of(groups: Any, spec: Baseline) -> Any:
    """Takes a low quantile of (..., group, band), leaving out groups with a loose lead."""
    level = groups.mean(axis=-1, keepdims=True)
    is_loose = level < quantile(level, spec.loud_quantile) - 2 * math.log(spec.loose_lead_ratio)
    return quantile(groups.__array_namespace__().where(is_loose, np.nan, groups), spec.quantile)


def remembered(
    history: Float[Array, "channel past band"],
    groups: Float[Array, "channel group band"],
    is_background: Bool[Array, " group"],
) -> Float[Array, "channel past band"]:
    """Appends the background's groups to the history, and drops as many of the oldest.

    What looks like a seizure is left out, so that a long one does not become its own baseline.
    """
    counts = jnp.cumsum(is_background)
    chosen = (counts <= jnp.arange(len(counts))[:, None]).sum(axis=1)  # the nth that is true
    joined = jnp.concatenate([history, groups.take(chosen, axis=1, mode="clip")], axis=1)
    return jax.lax.dynamic_slice_in_dim(joined, counts[-1], history.shape[1], axis=1)


def quantile(values: Any, share: float) -> Any:
    """Reduces (..., group, band) to (..., 1, band), by the groups that are known."""
    xp = values.__array_namespace__()
    rank = (share * xp.isfinite(values[..., :1]).sum(axis=-2, keepdims=True)).astype(int)

    def by_sorting(values: Any, rank: Any) -> Any:
        return xp.take_along_axis(xp.sort(values, axis=-2), rank, axis=-2)  # NaN sorts last

    if xp is np:
        return by_sorting(values, rank)
    return jax.lax.platform_dependent(values, rank, cpu=_by_bisection, default=by_sorting)


def _by_bisection(values: Array, rank: Array) -> Array:
    """Finds the value of that rank bit by bit, which XLA does far sooner on a CPU than it sorts."""
    shape, top = (*values.shape[:-2], 1, values.shape[-1]), jnp.uint32(2**31)
    bits = values.view(jnp.uint32)  # made to be in the order of the values
    bits = jnp.where(jnp.isnan(values), ~jnp.uint32(0), jnp.where(bits < top, bits | top, ~bits))
    bits = jnp.moveaxis(bits, -2, 0).reshape(values.shape[-2], -1)
    rank = jnp.broadcast_to(rank, shape).ravel()

    def refine(place: Array, found: Array) -> Array:
        tried = found | top >> place.astype(jnp.uint32)
        below = jnp.ones(len(bits), jnp.float32) @ (bits < tried).astype(jnp.float32)
        return jnp.where(below <= rank, tried, found)

    found = jax.lax.fori_loop(0, 32, refine, jnp.zeros_like(bits[0]))
    return jnp.where(found < top, ~found, found ^ top).view(jnp.float32).reshape(shape)
