"""From the logits of any number of channels to one."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from eegjax.methods.channelwise.spec import Pooling


def pool_channels(logits: Float[Array, "channel frame"], spec: Pooling) -> Float[Array, " frame"]:
    """Averages each frame's highest logits. A channel that is NaN is left out."""
    count = jnp.isfinite(logits).sum(axis=0)
    left, highest = jnp.where(jnp.isfinite(logits), logits, -jnp.inf), []
    for _ in range(max(spec.channels, 2)):
        highest.append(left.max(axis=0))
        left = jnp.where(jnp.arange(len(left))[:, None] == left.argmax(axis=0), -jnp.inf, left)
    limit = jnp.where(count >= spec.fewest_to_limit_lead, highest[1] + spec.largest_lead, jnp.inf)
    highest[0] = jnp.minimum(highest[0], limit)
    total = sum(jnp.where(count > n, highest[n], 0) for n in range(spec.channels))
    floor = spec.channels_without_penalty**-0.5
    penalty = spec.one_channel_penalty * jnp.maximum(count**-0.5 - floor, 0) / (1 - floor)
    return jnp.where(count > 0, total / jnp.minimum(count, spec.channels) - penalty, jnp.nan)


def one_frame_logit(change: Float[Array, "channel band"], spec: Pooling) -> Float[Array, ""]:
    """Computes what is added for a clip of one frame, from its change over a given baseline."""
    if not spec.high_gamma_bands:
        return jnp.float32(-spec.one_frame_penalty)
    rises = change[:, -spec.high_gamma_bands :].mean(axis=-1) - spec.usual_rise
    rises = rises.clip(-spec.largest_rise, spec.largest_rise)
    return jnp.nansum(rises) / jnp.maximum(jnp.isfinite(rises).sum(), 1) - spec.one_frame_penalty
