"""One vector for each frame, such that frames which look alike lie close together."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from eegjax.methods.channelwise.spec import Adaptation
from eegjax.models.layers import exact_product


def describe(
    shape: Float[Array, "channel longer bin"],
    bands: Float[Array, "channel longer band"],
    logits: Float[Array, "channel frame"],
    channels: Array,
    low_bands: int,
    spec: Adaptation,
) -> Float[Array, "frame feature"]:
    """Describes each frame by its spectrum and logit over the channels, and by where they peak.

    The features have half the smoothing's length of further frames on either side. Rows from
    `channels` on are padding. Power is absolute: set against a baseline, it would tell how much of
    its file a seizure fills.
    """

    def smoothed(x: Array) -> Array:
        count = logits.shape[1]
        return jnp.stack([w * x[:, n : n + count] for n, w in enumerate(spec.smoothing)]).sum(0)

    is_known, shape = jnp.isfinite(bands[..., :1]), jnp.log(shape + 1e-3)
    spectra = jnp.concatenate([shape - shape.mean(axis=-1, keepdims=True), bands], axis=-1)
    spectra = smoothed(jnp.where(is_known, spectra, 0)) / jnp.maximum(smoothed(1.0 * is_known), 1)
    shape, power, high = jnp.split(spectra, np.cumsum([shape.shape[-1], low_bands]), axis=-1)
    known = jnp.isfinite(logits[..., None]).astype(jnp.float32)
    logits = jnp.nan_to_num(logits[..., None]).clip(-spec.largest_logit, spec.largest_logit)
    evenly, by_logit = (x / jnp.maximum(x.sum(0), 1e-9) for x in (known, known * jnp.exp(logits)))

    def by_place(values: Array) -> Array:
        """Each place is the mean of the channels that overlap it."""
        edges = jnp.arange(spec.places + 1)[:, None] * channels / spec.places
        overlap = jnp.diff((edges - jnp.arange(len(values))).clip(0, 1), axis=0)
        local = known * (values - (evenly * values).sum(axis=0))
        spread = exact_product(overlap * spec.places / channels, local.swapaxes(0, 1))
        return spread.reshape(len(spread), -1)

    parts = [(w * x).sum(axis=0) for w in (evenly, by_logit) for x in (shape, power, high, logits)]
    thirds = jnp.split(power, [low_bands // 3, low_bands // 3 * 2], axis=-1)
    parts += [by_place(jnp.stack([x.mean(axis=-1) for x in thirds], axis=-1)), by_place(logits)]
    units = spec.units[:4] + spec.units
    return jnp.hstack(
        [x / (unit * x.shape[1] ** 0.5) for x, unit in zip(parts, units, strict=True)]
    )
