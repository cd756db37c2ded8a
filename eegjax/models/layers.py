"""Layers with PyTorch's defaults, which the papers assume.

Parameters are float32, and a layer computes in the type of its input: casting a model's input to
bfloat16 is all that mixed precision takes.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

# The axis over which a training batch is divided among devices.
BATCH_AXIS = "batch"

Signal = Float[Array, "batch time channel"]
Initializer = Callable[..., Array]
Tree = TypeVar("Tree")


def uniform(bound: float) -> Initializer:
    """Uniform on +-bound."""
    return lambda key, shape, dtype=jnp.float32: jax.random.uniform(
        key, shape, dtype, -bound, bound
    )


def exact_product(left: ArrayLike, right: ArrayLike) -> Array:
    """For all that is not a learnt layer, such as a spectrum, a filter or a distance.

    With `@`, a TPU rounds float32 operands to 8 significant bits and a GPU to 11, and a loud
    rhythm's rounding errors bury a quiet one.
    """
    return jnp.matmul(left, right, precision=jax.lax.Precision.HIGHEST)


def computed_once(arrays: Tree) -> Tree:
    """Returns its argument, which XLA then stores before use. It has no gradient.

    On a CPU, XLA would fuse a small array's arithmetic into a loop over a large one, and repeat it
    for each element. It drops `optimization_barrier` before it fuses, but cannot see through a
    loop that runs no times.
    """

    def through_a_loop(arrays: Tree) -> Tree:
        carry = jax.lax.optimization_barrier(jnp.array(False)), arrays
        return jax.lax.while_loop(lambda x: x[0], jax.lax.optimization_barrier, carry)[1]

    return jax.lax.platform_dependent(arrays, cpu=through_a_loop, default=lambda x: x)


@jax.custom_vjp
def _project(x: Array, kernel: Array) -> Array:
    return x @ kernel


def _project_gradients(operands: tuple[Array, Array], gradient: Array) -> tuple[Array, Array]:
    """A CPU finds a wide kernel's gradient twice as fast as a tall one's.

    The factors, which cancel exactly, keep XLA from turning the product back.
    """
    x, kernel = operands
    is_tall = kernel.shape[0] > kernel.shape[1]
    return gradient @ kernel.T, ((gradient.T * 2) @ x * 0.5).T if is_tall else x.T @ gradient


_project.defvjp(lambda x, kernel: (x @ kernel, (x, kernel)), _project_gradients)


def affine(x: Float[Array, "... input"], kernel: Array, bias: Array) -> Float[Array, "... feature"]:
    flat = _project(x.reshape(-1, x.shape[-1]), kernel.astype(x.dtype)) + bias.astype(x.dtype)
    return flat.reshape(*x.shape[:-1], len(bias))


class Dense(nn.Module):
    features: int
    kernel_init: Initializer | None = None
    bias_init: Initializer | None = None

    @nn.compact
    def __call__(self, x: Float[Array, "... input"]) -> Float[Array, "... feature"]:
        return affine(x, *self.kernel_and_bias(x.shape[-1]))

    @nn.nowrap
    def kernel_and_bias(self, inputs: int) -> tuple[Array, Array]:
        default = uniform(1 / math.sqrt(inputs))
        kernel = self.param("kernel", self.kernel_init or default, (inputs, self.features))
        return kernel, self.param("bias", self.bias_init or default, (self.features,))


class Conv(nn.Module):
    """Over time, or over an image if `kernel` has two sizes. SAME puts an odd zero on the right."""

    features: int
    kernel: int | tuple[int, ...]
    stride: int | tuple[int, ...] = 1
    padding: str | tuple[tuple[int, int], ...] = "SAME"
    dilation: int = 1
    use_bias: bool = True

    @nn.compact
    def __call__(self, x: Float[Array, "batch ... input"]) -> Float[Array, "batch ... feature"]:
        size = (self.kernel,) if isinstance(self.kernel, int) else self.kernel
        default = uniform(1 / math.sqrt(math.prod(size) * x.shape[-1]))
        convolution = nn.Conv(
            self.features,
            size,
            self.stride,
            self.padding,
            kernel_dilation=self.dilation,
            use_bias=self.use_bias,
            dtype=x.dtype,
            kernel_init=default,
            bias_init=default,
        )
        nn.share_scope(self, convolution)
        return convolution(x)


def batch_norm(
    x: Float[Array, "batch ... feature"],
    train: bool,
    name: str | None = None,
    epsilon: float = 1e-5,
) -> Float[Array, "batch ... feature"]:
    """Statistics are taken over every device's share of the batch."""
    return nn.BatchNorm(
        use_running_average=not train,
        momentum=0.9,
        epsilon=epsilon,
        axis_name=BATCH_AXIS,
        dtype=x.dtype,
        name=name,
    )(x)


def layer_norm(x: Float[Array, "... feature"], name: str | None = None) -> Array:
    return nn.LayerNorm(epsilon=1e-5, dtype=x.dtype, name=name)(x)


def gelu(x: Array) -> Array:
    """The exact form. `jax.nn.gelu` reaches it through erfc, which is far slower on a CPU."""
    return 0.5 * x * (1 + jax.lax.erf(x * math.sqrt(0.5)))
