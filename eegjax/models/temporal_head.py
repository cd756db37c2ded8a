"""The network that gives a logit for each of one channel's frames, from the frames around it.

Convolutions are matrix products on shifted slices, which XLA runs far faster on a CPU.
"""

import functools
from collections.abc import Callable

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from eegjax.models.dropout import Dropout, Seeds
from eegjax.models.layers import Dense


class TemporalHead(nn.Module):
    """Returns two logits for each frame: with its neighbours, and by itself."""

    width: int
    dropout: float
    dilations: tuple[int, ...]
    averaged_frames: int  # on either side

    @nn.compact
    def __call__(
        self,
        frames: Float[Array, "batch ... frame feature"],
        known: Bool[Array, "batch ... frame"],
        seeds: Seeds,
    ) -> tuple[Float[Array, "batch ... frame"], Float[Array, "batch ... frame"]]:
        dense = dense_with(nn.initializers.lecun_normal())
        mask = known[..., None].astype(frames.dtype)
        x = nn.relu(dense(2 * self.width)(frames))
        x = Dropout(self.dropout, whole_channels=True)(x, seeds)
        alone = dense(1)(x)
        x = dense(self.width)(x) * mask
        for dilation in self.dilations:
            padded = jnp.pad(x, [(0, 0)] * (x.ndim - 2) + [(dilation, dilation), (0, 0)])
            taps = [padded[..., : -2 * dilation, :], x, padded[..., 2 * dilation :, :]]
            x += nn.relu(dense(self.width)(jnp.concatenate(taps, axis=-1))) * mask
        neighbours = _sum_nearby(mask, self.averaged_frames)
        around = _sum_nearby(x, self.averaged_frames) / jnp.maximum(neighbours, 1)
        x = nn.relu(dense(self.width)(jnp.concatenate([x, around], axis=-1)))
        in_context = dense(1)(x)
        # A clip of one frame has no context, and the layers above have hardly met one.
        in_context = jnp.where(neighbours > 1, in_context, alone)
        return in_context[..., 0].astype(jnp.float32), alone[..., 0].astype(jnp.float32)


def _sum_nearby(
    x: Float[Array, "... frame feature"], reach: int
) -> Float[Array, "... frame feature"]:
    padded = jnp.pad(x, [(0, 0)] * (x.ndim - 2) + [(reach, reach), (0, 0)])
    shifted = (padded[..., at : at + x.shape[-2], :] for at in range(2 * reach + 1))
    return functools.reduce(jnp.add, shifted)


def dense_with(kernel_init: nn.initializers.Initializer) -> Callable[[int], Dense]:
    return functools.partial(Dense, kernel_init=kernel_init, bias_init=nn.initializers.zeros)
