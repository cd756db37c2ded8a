"""Random transforms of EEG, in JAX, for use inside a training step.

Each takes one example as (channel, time), with NaN for lost samples. `jax.vmap` over the examples
and their keys makes a batch, so an example's result does not depend on the rest of its batch.
"""
