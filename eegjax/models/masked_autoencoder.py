"""A transformer over one channel's frames, which gives a mean and a spread for hidden entries."""

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from eegjax.models.layers import Dense, layer_norm

SMALLEST_SPREAD = 0.05

# Frames attend to one another only if they have the same number here.
Segments = Int[Array, "row frame"]


class MaskedAutoencoder(nn.Module):
    """Attention is local and knows distances only, so a frame's place in its file cannot matter."""

    features: int
    width: int
    heads: int
    layers: int
    feed_forward: int
    reach: int  # frames on either side, for each layer

    @nn.compact
    def __call__(
        self, visible: Float[Array, "row frame feature"], segments: Segments
    ) -> tuple[Float[Array, "row frame output"], Float[Array, "row frame output"]]:
        frames = visible.shape[1]
        # A short row is one chunk, which costs no more than three and spares their copying.
        chunk = frames if frames <= 3 * self.reach else self.reach
        x = Dense(self.width)(jnp.pad(visible, ((0, 0), (0, -frames % chunk), (0, 0))))
        segments = jnp.pad(segments, ((0, 0), (0, -frames % chunk))).reshape(len(x), -1, chunk)
        bias = _bias(segments, self.heads, self.reach).astype(x.dtype)
        for _ in range(self.layers):
            x += Dense(self.width)(_attend(Dense(3 * self.width)(layer_norm(x)), bias))
            x += Dense(self.width)(nn.relu(Dense(self.feed_forward)(layer_norm(x))))
        output = Dense(2 * self.features)(x)[:, :frames].astype(jnp.float32)
        mean, spread = jnp.split(output, 2, axis=-1)
        return mean, nn.softplus(spread) + SMALLEST_SPREAD


def _attend(
    packed: Float[Array, "row frame 3*width"], bias: Float[Array, "row chunk head query key"]
) -> Float[Array, "row frame width"]:
    """Each chunk of frames looks at itself and its two neighbours."""
    rows, chunks, heads, size = bias.shape[:4]
    query, key, value = packed.reshape(rows, chunks, size, 3, heads, -1).transpose(3, 0, 1, 4, 2, 5)
    logits = query @ _with_neighbours(key, -2).mT / query.shape[-1] ** 0.5
    mixed = jax.nn.softmax(logits + bias) @ _with_neighbours(value, -2)
    return mixed.swapaxes(2, 3).reshape(rows, chunks * size, -1)


def _bias(
    segments: Int[Array, "row chunk frame"], heads: int, reach: int
) -> Float[Array, "row chunk head query key"]:
    """Each head's attention fades with distance at a rate of its own. Segment 0 is padding."""
    seen, chunk = _with_neighbours(segments, -1), segments.shape[-1]
    keys = np.arange(seen.shape[-1]) - (seen.shape[-1] - chunk) // 2
    distance = np.abs(keys - np.arange(chunk)[:, None])
    is_seen = (segments[..., None] == seen[..., None, :]) & (distance <= reach)
    fading = -distance * np.geomspace(0.7, 0.1, heads)[:, None, None]
    return jnp.where(is_seen[:, :, None], fading, -1e9)


def _with_neighbours(chunks: Array, axis: int) -> Array:
    if chunks.shape[1] == 1:
        return chunks
    padded = jnp.pad(chunks, [(0, 0), (1, 1)] + [(0, 0)] * (chunks.ndim - 2))
    return jnp.concatenate([padded[:, :-2], chunks, padded[:, 2:]], axis=axis)
