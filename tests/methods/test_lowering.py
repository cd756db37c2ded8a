"""Every method lowers for accelerators: with the right attention kernel, and exact features."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax._src.cudnn import fused_attention_stablehlo as cudnn

from eegjax.config.loading import load_config
from eegjax.datasets.splits.honest import whole
from eegjax.experiment.train.data import prepare_dataset
from eegjax.experiment.train.fitting import method_windows
from eegjax.methods.capabilities import LearnsByGradient, StartsFromPretraining
from eegjax.methods.compat.adaptive.features import FEATURES
from eegjax.methods.registry import make_method
from eegjax.models.kernels import fused_attention, trust
from eegjax.models.layers import Dense, exact_product
from eegjax.training import devices
from eegjax.training.step import Examples, TrainState, train_step
from tests.methods.brief_settings import BRIEF_SETTINGS, CORPUS, EVERY_FORM
from tests.methods.lowered_products import rounded_products

PLATFORMS = ("cuda", "tpu")
KERNEL_MARKS = {"cuda": "__cudnn$fmha", "tpu": "tpu_custom_call", "large tiles": "large_tiles"}


def trace(function, *arguments):
    return jax.jit(function, keep_unused=True).trace(*arguments)


def lower(traced, platform):
    return traced.lower(lowering_platforms=(platform,))


def method_and_windows(name, settings=None):
    config = load_config(f"demo:{name}", CORPUS | BRIEF_SETTINGS.get(name, {}) | (settings or {}))
    dataset = prepare_dataset(config)
    method = make_method(config, dataset.preprocessing.channels)
    excerpts = [whole(dataset, index) for index in range(len(dataset.recordings))]
    return method, method_windows(method, dataset, excerpts)


def traced_step(method, windows):
    one = method.examples(method.select(windows))[np.arange(1)].load()
    examples = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct((method.config.train.batch_size, *x.shape[1:]), x.dtype),
        Examples(one, np.zeros(1, np.int32)),
    )
    variables = jax.eval_shape(method.init, jax.random.key(0))
    optimizer = jax.eval_shape(method.optimizer().init, variables["params"])
    state = TrainState(jax.ShapeDtypeStruct((), np.int32), variables, optimizer)
    return trace(devices.collective(functools.partial(train_step, method)), state, examples)


def kernels_in(lowered):
    text = lowered.as_text(debug_info=True)
    return {name for name, mark in KERNEL_MARKS.items() if mark in text}


@pytest.mark.parametrize("name", EVERY_FORM)
def test_it_lowers_for_cuda_and_tpu_and_only_its_layers_are_rounded(name):
    """Those with attention train with dropout, which no fused kernel has."""
    method, windows = method_and_windows(name)
    variables = jax.eval_shape(method.init, jax.random.key(0))
    if not isinstance(method, LearnsByGradient):
        some = method.select(windows).at_most(60)
        variables = method.fit(variables, some, some)
    measure = trace(method.measure, variables, windows.at_most(2).load().inputs)
    first = method.pretraining() if isinstance(method, StartsFromPretraining) else None
    learners = [each for each in (method, first) if isinstance(each, LearnsByGradient)]
    steps = [traced_step(each, windows) for each in learners]
    for platform in PLATFORMS:
        assert rounded_products(lower(measure, platform))[0] == []
        for step in (lower(step, platform) for step in steps):
            rounded, count = rounded_products(step)
            assert (rounded, count > 0) == ([], True)
            assert "all_reduce" in step.as_text()
            has_attention = "qkv" in str(jax.tree.structure(variables))
            assert kernels_in(step) == ({"large tiles"} if has_attention else set())


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_built_in_detector_scores_with_no_rounding_even_in_its_layers(platform):
    method, _ = method_and_windows("adaptive")
    variables = jax.eval_shape(method.init, jax.random.key(0))
    frames = np.zeros((8, 18, FEATURES), np.float32)
    lowered = lower(trace(method._probabilities, variables, frames, frames[0]), platform)
    rounded, count = rounded_products(lowered, but_layers=False)
    assert (rounded, count > 0) == ([], True)


@pytest.mark.parametrize(
    ("process", "is_rounded"),
    [
        (lambda x, layer: layer(exact_product(x, x)), False),
        (lambda x, layer: layer(x @ x), True),
        (lambda x, layer: layer(x) @ x, True),
        (lambda x, layer: layer(jnp.convolve(x[0], x[1], "same")), True),
        (lambda x, layer: layer(jax.lax.map(jax.jit(lambda row: row @ x), x)), True),
        (lambda x, layer: Dense(4).apply({"params": {"kernel": x, "bias": x[0]}}, x), True),
    ],
    ids=["exact", "before a layer", "after one", "a filter", "in a loop", "a layer not trained"],
)
def test_a_rounded_product_is_noticed(process, is_rounded):
    def measure(variables, x):
        return process(x, functools.partial(Dense(4).apply, variables))

    x = np.ones((4, 4), np.float32)
    traced = trace(measure, {"params": {"kernel": x, "bias": x[0]}}, x)
    assert bool(rounded_products(lower(traced, "tpu"))[0]) == is_rounded


@pytest.mark.parametrize(
    ("platform", "precision", "dropout", "seconds", "is_fused"),
    [
        ("cuda", "bfloat16", 0, 5, True),
        ("cuda", "float32", 0, 5, False),
        ("tpu", "float32", 0, 5, True),
        ("tpu", "bfloat16", 0, 5, True),
        ("tpu", "float32", 0, 1, False),
        ("tpu", "float32", 0.1, 5, False),
    ],
)
def test_long_windows_without_dropout_are_fused(
    platform, precision, dropout, seconds, is_fused, monkeypatch
):
    """JAX's own checks of types and sizes run. Only the library's presence is pretended."""
    kernel = {"cuda": fused_attention.CUDNN, "tpu": fused_attention.PALLAS}[platform]
    monkeypatch.setattr(fused_attention, "offered_kernel", lambda: kernel)
    monkeypatch.setattr(trust, "_is_trusted", {kernel: True})
    monkeypatch.setattr(cudnn, "check_cudnn_version", lambda: 91200)
    settings = {"train.precision": precision, "model.dropout": dropout, "window.length_s": seconds}
    step = traced_step(*method_and_windows("masked_transformer,waveform", settings))
    assert kernels_in(lower(step, platform)) == {platform if is_fused else "large tiles"}
    if is_fused:
        assert not kernels_in(lower(step, "cpu"))
