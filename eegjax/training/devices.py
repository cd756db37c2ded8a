"""Running a function on every device. No other module knows that this is `jax.pmap`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from eegjax.models.layers import BATCH_AXIS
from eegjax.preprocessing.windows import aligned_empty


class Placed(NamedTuple):
    """A batch that is divided among this process's devices already."""

    shares: Any


def collective(
    function: Callable[[Any, Any], Any], among: Sequence[Any] | None = None, donate: bool = False
) -> Callable[[Any, Any], Any]:
    """For `function(state, share)` whose result is the same on all devices of all processes.

    The result takes this process's part of a batch, and divides its first axis among devices:
    all of them, or only those of `among`. With `donate` it may reuse the state's memory, so the
    caller must not use that state again.
    """
    mapped = jax.pmap(
        function,
        BATCH_AXIS,
        in_axes=(None, 0),
        out_axes=None,
        devices=among,
        donate_argnums=(0,) * donate,
    )

    def run(state: Any, batch: Any) -> Any:
        is_placed = isinstance(batch, Placed)
        return mapped(state, batch.shares if is_placed else _divide(batch, len(among or ())))

    return run


def in_any_process(flag: bool) -> bool:
    """Every process must call this at the same point."""
    return bool(_count_flags(0, np.full(jax.local_device_count(), flag, np.int32)))


def replicate(state: Any) -> Any:
    """Put a copy on each local device once, rather than at every call."""
    return jax.device_put(state, _sharding())


def place(batch: Any, is_borrowed: bool = False) -> Placed:
    """Start the transfer now, so that `collective` need not wait for it.

    The memory of a batch that `is_borrowed` may be overwritten as soon as this returns.
    """
    if is_borrowed and jax.default_backend() == "cpu":  # whose devices would go on using it
        batch = jax.tree.map(_aligned_copy, batch)
    placed = Placed(jax.device_put(_divide(batch), _sharding(BATCH_AXIS)))
    return jax.block_until_ready(placed) if is_borrowed else placed


def _aligned_copy(values: np.ndarray) -> np.ndarray:
    copy = aligned_empty(values.shape, values.dtype)
    copy[...] = values
    return copy


def _sharding(*axes: str) -> jax.NamedSharding:
    mesh = jax.sharding.Mesh(np.array(jax.local_devices()), (BATCH_AXIS,))
    return jax.NamedSharding(mesh, jax.P(*axes))


def _divide(batch: Any, count: int = 0) -> Any:
    count = count or jax.local_device_count()
    return jax.tree.map(lambda x: x.reshape(count, len(x) // count, *x.shape[1:]), batch)


_count_flags = collective(lambda _, flags: jax.lax.psum(flags.sum(), BATCH_AXIS))
