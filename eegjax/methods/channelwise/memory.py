"""Remembered frames, each of which moves the logit of what resembles it, and of nothing else."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from jaxtyping import Float

from eegjax.errors import require

MEMORY = "memory"  # the collection of variables that `eegjax adapt` adds
FORMAT_VERSION = 1
ROWS_AT_A_TIME = 2048

Descriptions = Float[np.ndarray, "frame feature"]
PerFrame = Float[np.ndarray, " frame"]


class Memory(NamedTuple):
    frames: Descriptions
    weights: PerFrame

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        require(
            arrays["format_version"] <= FORMAT_VERSION,
            "the checkpoint was adapted by a newer eegjax; upgrade to open it",
        )
        return cls(arrays["frames"], arrays["weights"])

    def arrays(self) -> dict[str, np.ndarray]:
        return {"format_version": np.array(FORMAT_VERSION), **self._asdict()}

    def shift(self, frames: Descriptions) -> PerFrame:
        """What is added to each frame's logit."""
        parts = np.split(frames, range(ROWS_AT_A_TIME, len(frames), ROWS_AT_A_TIME))
        return np.concatenate([likeness(part, self.frames) @ self.weights for part in parts])

    def scaled(self, factor: float) -> Self:
        return self._replace(weights=self.weights * np.float32(factor))

    def joined(self, other: "Memory") -> Self:
        return type(self)(*map(np.concatenate, zip(self, other, strict=True)))


def memory_in(variables: Mapping[str, Any]) -> Memory | None:
    return Memory.from_arrays(variables[MEMORY]) if MEMORY in variables else None


def likeness(some: Any, others: Any) -> Any:
    """Computes a Gaussian kernel, in NumPy or JAX: 1 for equal frames, 1 / e at a distance of 1."""
    xp = some.__array_namespace__()
    exponent = some @ (2 * others.T)
    exponent -= xp.square(some).sum(axis=1)[:, None]
    exponent -= xp.square(others).sum(axis=1)
    return xp.exp(exponent.clip(-30, 0))  # denormals are slow
