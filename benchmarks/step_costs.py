"""What a training step costs on each of 8 devices: python -m benchmarks.step_costs

Only the reading of examples is timed. The rest is counted in the traced step, since XLA's own
analysis takes a loop's body once, and would be of the CPU's kernels.
"""

import collections
import functools
import math
import tempfile
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.extend import core

from benchmarks import default_training
from eegjax import console, runtime
from eegjax.training import budget, devices
from eegjax.training.step import Examples, TrainState, train_step

METHODS = (
    "masked_transformer",
    "masked_transformer,large",
    "dual_view",
    "dual_view,large",
    "masked_transformer,waveform",
    "masked_transformer,paper",
    "u_transformer",
    "u_transformer,cpu",
)
DEVICES = 8
# For the count of host cores: a third of an A100's peak, and a step of some thousand small kernels.
ASSUMED_FLOPS = {"bfloat16": 104e12, "float32": 52e12}
SHORTEST_STEP_MS = 10
# What a matrix unit pads a product to: its summed axis, one of the others, and the last.
UNITS = {"tpu": (128, 128, 8), "cuda": (8, 16, 8)}  # the GPU's is for TF32
# They only move or name values.
MOVES = {"broadcast_in_dim", "concatenate", "convert_element_type", "copy", "copy_p", "iota", "pad"}
MOVES |= {"bitcast_convert_type", "dynamic_slice", "dynamic_update_slice", "gather", "reshape"}
MOVES |= {"rev", "slice", "split", "squeeze", "stack", "stop_gradient", "transpose", "unstack"}


def size_of(tree: Any) -> int:
    return sum(x.size * x.dtype.itemsize for x in jax.tree.leaves(tree))


def inner_jaxprs(equation: core.JaxprEqn, platform: str) -> list[core.Jaxpr]:
    """A choice by platform has its default last."""
    inner = list(core.jaxprs_in_params(equation.params))
    if equation.primitive.name != "cond":
        return inner
    choices = zip(inner, equation.params.get("branches_platforms") or (), strict=False)
    return [branch for branch, names in choices if platform in (names or ())] or inner[-1:]


def peak_bytes(jaxpr: core.Jaxpr) -> int:
    """The most that intermediate arrays hold at once, were no operations fused."""
    live = {each for each in jaxpr.outvars if isinstance(each, core.Var)}
    held, peak, given = size_of([each.aval for each in live]), 0, set(jaxpr.invars)
    for equation in reversed(jaxpr.eqns):
        needed = {each for each in equation.invars if isinstance(each, core.Var)} - live - given
        made = live.intersection(equation.outvars)
        held += size_of([each.aval for each in needed])
        after = held - size_of([each.aval for each in made])
        inner = inner_jaxprs(equation, "cuda")
        peak = max(peak, held, *(after + peak_bytes(each) for each in inner))
        held = after
        live = (live | needed) - made
    return peak


def product_sizes(equation: core.JaxprEqn) -> tuple[int, int, int, int]:
    """How many products, and their summed axis, rows and columns. A convolution has one a tap."""
    left, right = (variable.aval for variable in equation.invars)
    outputs, axes = equation.outvars[0].aval.size, equation.params["dimension_numbers"]
    if equation.primitive.name == "dot_general":
        summed, count = (math.prod(left.shape[n] for n in each[0]) for each in axes)
        return count, summed, left.size // count // summed, right.size // count // summed
    features, summed = (right.shape[n] for n in axes.rhs_spec[:2])
    taps = right.size // features // summed // math.prod(equation.params["lhs_dilation"])
    rows = left.shape[axes.lhs_spec[0]]
    places = outputs // features // rows
    if taps > places:  # a kernel's gradient, which sums over time
        return places, summed * taps, rows, features
    return taps, summed, rows * places, features


def padded_size(sizes: tuple[int, ...], unit: tuple[int, ...]) -> int:
    return math.prod(-(-size // step) * step for size, step in zip(sizes, unit, strict=True))


def count(jaxpr: core.Jaxpr, platform: str) -> collections.Counter[str]:
    """FLOPs of products, also when padded; other operations; all-reduced arrays and their bytes."""
    totals: collections.Counter[str] = collections.Counter()
    for equation in jaxpr.eqns:
        name, options = equation.primitive.name, equation.params
        operands = [variable.aval for variable in equation.invars]
        inner = [count(each, platform) for each in inner_jaxprs(equation, platform)]
        if name in ("dot_general", "conv_general_dilated"):
            products, summed, *others = product_sizes(equation)
            totals["flops"] += 2 * products * summed * math.prod(others)
            turned = (
                padded_size((summed, *each), UNITS[platform]) for each in (others, others[::-1])
            )
            totals["padded"] += 2 * products * min(turned)
        elif name.startswith("psum"):
            totals.update(reduced_arrays=len(operands), reduced_bytes=size_of(operands))
        elif not inner and name not in MOVES:
            values = max(each.aval.size for each in (*equation.invars, *equation.outvars))
            totals["other"] += values * (
                2.5 * math.log2(*options["fft_lengths"]) if name == "fft" else 1
            )
        assert name != "while" or not any(x["flops"] for x in inner), "a loop of unknown length"
        for part in inner:
            repeats = options["length"] if name == "scan" else 1
            totals.update({key: repeats * value for key, value in part.items()})
    return totals


def costs(spec: str, datasets: Path) -> dict[str, str]:
    method, example_set = default_training.examples_of(spec, datasets)
    config = method.config
    if "batch_size" in config.train.automatic:
        config.train.batch_size = budget.fitted_batch_size(config.train, DEVICES, is_cpu=False)
    variables = jax.eval_shape(method.init, jax.random.key(0))
    optimizer = jax.eval_shape(method.optimizer().init, variables["params"])
    state = TrainState(np.int32(0), variables, optimizer)

    one = example_set[np.arange(1)].load()

    def examples(size: int) -> Examples:
        shapes = Examples(one, np.zeros(1, np.int32))
        return jax.tree.map(lambda x: jax.ShapeDtypeStruct((size, *x.shape[1:]), x.dtype), shapes)

    batch = config.train.batch_size
    step = jax.jit(devices.collective(functools.partial(train_step, method)))
    traced = step.trace(state, examples(batch // DEVICES * jax.local_device_count()))
    totals, on_tpu = (count(traced.jaxpr.jaxpr, platform) for platform in ("cuda", "tpu"))
    held, flops = size_of(state) + peak_bytes(traced.jaxpr.jaxpr), totals["flops"]
    host_ms = default_training.uncached_host_ms(spec, datasets)
    step_ms = max(totals["padded"] / ASSUMED_FLOPS[config.train.precision] * 1000, SHORTEST_STEP_MS)
    return {
        "batch": f"{batch}",
        "parameters": f"{sum(x.size for x in jax.tree.leaves(variables['params'])):,}",
        "GFLOP, all devices": f"{totals['flops'] * DEVICES / 1e9:,.1f}",
        "share of all operations": f"{flops / (flops + totals['other']):.1%}",
        "filling of a GPU's units": f"{flops / totals['padded']:.1%}",
        "filling of a TPU's units": f"{flops / on_tpu['padded']:.1%}",
        "input MB, all devices": f"{size_of(examples(batch)) / 1e6:,.2f}",
        "memory MB, each device": f"{held / 1e6:,.0f}",
        "all-reduce MB": f"{totals['reduced_bytes'] / 1e6:,.2f}",
        "all-reduced arrays": f"{totals['reduced_arrays']}",
        "host ms an example": f"{host_ms:.2f}",
        "assumed step ms": f"{step_ms:.0f}",
        "host cores to keep up": f"{math.ceil(host_ms * batch / step_ms)}",
    }


if __name__ == "__main__":
    runtime.keep_freed_memory()
    console.silence()
    with tempfile.TemporaryDirectory() as scratch:
        for spec in METHODS:
            print(spec)
            for name, value in costs(spec, Path(scratch)).items():
                print(f"  {name:28}{value}", flush=True)
