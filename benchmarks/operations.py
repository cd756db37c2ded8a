"""The arithmetic that the published networks call for, and the rate this machine can reach."""

import jax
import numpy as np
import torch

from benchmarks.timing import median_seconds
from eegjax.methods.channelwise.spec import Context, Views
from eegjax.models.u_transformer import BLOCK_KERNELS, Body


def masked_step_flops(batch: int, time: int, channels: int) -> int:
    """Matrix products only; a gradient costs two more of each."""
    return 3 * batch * time * (4 * channels * 64 + 3 * _layer_flops(time, 64, 256))


def u_transformer_flops(channels: int = 19, time: int = 15_360) -> int:
    """One window forwards, with the decoder as it is published rather than as we compute it."""
    down, up = (channels, *Body.widths), (512, *Body.widths[::-1])
    taps = sum(down[n] * down[n + 1] * size / 2**n for n, size in enumerate(Body.encoder_kernels))
    taps += sum(up[n] * up[n + 1] * size * 2**n / 16 for n, size in enumerate(Body.decoder_kernels))
    taps += 32 * 11 + 2 * 512**2 * sum(BLOCK_KERNELS) / 32
    return round(2 * time * taps + time // 32 * Body.layers * _layer_flops(time // 32, 512, 2048))


def dual_view_flops(seconds: int, channels: int, width: int = 48) -> int:
    """The filters and Fourier transform of each frame, the encoder, and both heads."""
    samples, bins = Views().waveform_samples, len(Views().bin_edges_hz) - 1
    views = 512 * (samples + 64) + samples * 2 * 88
    encoder = 48 * 12 * width // 3 + (16 * 2 / 3 + 8 * 4 / 3 + 4 * 8 / 3 + 16 / 3) * width**2
    inputs = width + 2 * bins + 12
    heads = 2 * width * inputs + 2 * (4 + 3 * len(Context().dilations)) * width**2
    return round(2 * seconds / 2 * channels * (views + encoder + heads))


def matrix_product_rate(size: int = 2048) -> float:
    """In float32 operations a second, by the faster library."""
    values = np.random.default_rng(0).standard_normal((size, size), np.float32)
    ours, theirs, square = (
        jax.device_put(values),
        torch.from_numpy(values),
        jax.jit(lambda x: x @ x),
    )
    rivals = {"jax": lambda: square(ours).block_until_ready(), "torch": lambda: theirs @ theirs}
    return 2 * size**3 / min(median_seconds(rivals, rounds=5).values())


def _layer_flops(time: int, width: int, feed_forward: int) -> int:
    """For one token."""
    return 2 * width * (4 * width + 2 * feed_forward + 2 * time)
