"""The network that encodes one channel's waveform within a frame.

Convolutions are matrix products on shifted slices, which XLA runs far faster on a CPU.
"""

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from eegjax.models.layers import Dense, affine, exact_product


class _JoiningDense(Dense):
    """Its outputs are put side by side, `joined` rows at a time, for a strided layer to follow."""

    joined: int = 1

    @nn.compact
    def __call__(self, x: Float[Array, "row input"]) -> Float[Array, "fewer feature"]:
        kernel, bias = self.kernel_and_bias(x.shape[-1])
        x = affine(x, kernel, jnp.zeros_like(bias)).reshape(-1, self.joined * self.features)
        return x + _tiled(bias, self.joined).astype(x.dtype)


class _OverlappingDense(Dense):
    """Convolves with 12 taps and a stride of 4. Each row of 12 samples gives its three outputs."""

    @nn.compact
    def __call__(self, x: Float[Array, "frame row 12"]) -> Float[Array, "frame*row 3*feature"]:
        kernel, bias = self.kernel_and_bias(12)
        before = jnp.pad(x[:, :-1, -4:], ((0, 0), (1, 0), (0, 0)))
        after = jnp.pad(x[:, 1:, :4], ((0, 0), (0, 1), (0, 0)))
        shifted = jnp.hstack([jnp.pad(kernel, ((4 * n, 8 - 4 * n), (0, 0))) for n in range(3)])
        rows = jnp.concatenate([before, x, after], axis=-1).reshape(-1, 20)
        return affine(rows, shifted, _tiled(bias, 3))


def _tiled(bias: Array, count: int) -> Array:
    """XLA would fuse a plain tiling into the sum, and find each value's bias by a division."""
    return exact_product(bias, np.tile(np.eye(len(bias), dtype=np.float32), count))


class WaveformEncoder(nn.Module):
    """Five strided convolutions. Only the first overlaps, which makes them three times as fast."""

    width: int

    @nn.compact
    def __call__(self, waveform: Float[Array, "... sample"]) -> Float[Array, "... width"]:
        initializers = nn.initializers.he_normal(), nn.initializers.zeros
        x = waveform.reshape(-1, waveform.shape[-1] // 12, 12)
        x = nn.relu(_OverlappingDense(self.width // 3, *initializers, name="Dense_0")(x))
        for n, joined in enumerate((2, 2, waveform.shape[-1] // 48), 1):
            features = self.width * (n + 1) // 3
            layer = _JoiningDense(features, *initializers, joined=joined, name=f"Dense_{n}")
            x = nn.relu(layer(x))
        x = Dense(self.width, *initializers, name="Dense_4")(x)
        return nn.LayerNorm(dtype=x.dtype)(x).reshape(*waveform.shape[:-1], self.width)
