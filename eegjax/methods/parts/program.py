"""A method's pure function, compiled for scoring."""

import contextlib
import json
import os
import pickle
import platform
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import flax
import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from eegjax import cache, runtime
from eegjax.methods.method import Method, Variables

AXIS = "rows"
_compiling = threading.RLock()  # threads that begin together must not each compile
_launching = threading.Lock()  # programs with collectives must start in one order on all devices


class _Placed(NamedTuple):
    """Copying the variables to the devices at each call would take longer than a small network."""

    leaves: list[Any]
    copies: Variables
    signature: str


class Program:
    """`function(variables, *arrays)` from NumPy to NumPy, for any number of threads at once.

    It is compiled once for each shape. Where the cache is on, a later run loads the compiled
    program, which spares it the tracing too. So the function may depend on nothing but its
    arguments and the method's config, channels and classes.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        method: Method,
        devices: Sequence[Any] = (),
        carries_state: bool = False,
    ) -> None:
        """Several `devices` divide the first axis of the arrays and of the results among them.

        One that `carries_state` consumes its first argument after the variables, and its results
        stay on the devices, where they may still be in the making.
        """
        self._carries_state = carries_state
        self._function, self._method = function, method
        self._devices = list(devices) or jax.local_devices()[:1]
        self._mesh = jax.sharding.Mesh(np.array(self._devices), (AXIS,))
        self._placed: _Placed | None = None
        self._ready: dict[Any, Callable[..., Any]] = {}

    def __call__(self, variables: Variables, *arrays: Any) -> Any:
        placed = self._placed
        leaves = jax.tree.leaves(variables)
        if not placed or list(map(id, leaves)) != list(map(id, placed.leaves)):
            copies = jax.device_put(variables, jax.NamedSharding(self._mesh, jax.P()))
            placed = self._placed = _Placed(leaves, copies, str(_signature(copies)))
        if len(self._devices) > 1:  # in a run of several processes, JAX will not divide NumPy's
            arrays = jax.device_put(arrays, jax.NamedSharding(self._mesh, jax.P(AXIS)))
        arguments, signature = (placed.copies, *arrays), (placed.signature, _signature(arrays))
        if signature not in self._ready:
            with _compiling:
                if signature not in self._ready:
                    self._ready[signature] = self._compiled(arguments, signature)
        if not self._carries_state:
            return jax.tree.map(np.asarray, self._ready[signature](*arguments))
        with _launching:
            return self._ready[signature](*arguments)

    def _compiled(self, arguments: tuple[Any, ...], signature: object) -> Callable[..., Any]:
        key = self._key(signature) if self._can_be_kept else ""
        if key and (content := cache.fetch(key)):
            with contextlib.suppress(Exception):  # whatever JAX has against it, it is made again
                program, results = pickle.loads(content)
                loaded = serialize_executable.deserialize_and_load(
                    program,
                    jax.tree.structure((arguments, {})),
                    results,
                    execution_devices=self._devices,
                )
                trial = (
                    jax.tree.map(np.array, arguments[1]) if self._carries_state else arguments[1]
                )
                jax.block_until_ready(
                    loaded(arguments[0], trial, *arguments[2:])
                )  # missing code shows only now
                return loaded
        lowered = self._jitted(len(arguments) - 1).lower(*arguments)
        # It is tracing that registers the target of a custom call.
        if not key or "custom_call" in lowered.as_text():
            return lowered.compile()
        with _without_jaxs_cache():
            compiled = lowered.compile()
        with contextlib.suppress(Exception):  # not every program can be serialised
            program, _, results = serialize_executable.serialize(compiled)
            cache.keep(key, pickle.dumps((program, results)))
        return compiled

    def _jitted(self, count: int) -> Any:
        """For the variables and `count` further arguments."""
        donated = (1,) * self._carries_state
        if len(self._devices) == 1:
            sharding = jax.NamedSharding(self._mesh, jax.P())
            return jax.jit(self._function, in_shardings=sharding, donate_argnums=donated)
        specs, rows = (jax.P(), *[jax.P(AXIS)] * count), jax.P(AXIS)
        divided = jax.shard_map(
            self._function, mesh=self._mesh, in_specs=specs, out_specs=rows, check_vma=False
        )
        shardings = tuple(jax.NamedSharding(self._mesh, x) for x in specs)
        return jax.jit(divided, in_shardings=shardings, donate_argnums=donated)

    @property
    def _can_be_kept(self) -> bool:
        """The cache notices changes to eegjax's code only. Accelerators have JAX's own cache."""
        modules = getattr(self._function, "__module__", ""), type(self._method).__module__
        is_ours = all(module.startswith("eegjax.") for module in modules)
        return cache.is_enabled() and is_ours and self._devices[0].platform == "cpu"

    def _key(self, signature: object) -> str:
        method = self._method
        work = type(method), self._function.__qualname__, signature, self._devices
        settings = method.config.to_dict(), method.channels, method.classes
        libraries = sys.version, [each.__version__ for each in (jax, jaxlib, flax, np)]
        flags = {name: x for name, x in sorted(jax.config.values.items()) if "cache" not in name}
        flags["XLA_FLAGS"] = os.environ.get("XLA_FLAGS")
        return json.dumps([work, settings, libraries, flags, _processor()], default=str)


def _signature(arrays: Any) -> object:
    leaves, structure = jax.tree.flatten(arrays)
    return structure, tuple((x.shape, x.dtype) for x in leaves)


@contextlib.contextmanager
def _without_jaxs_cache() -> Iterator[None]:
    """A program that was loaded from there is serialised without its machine code."""

    def switch(is_enabled: bool) -> None:
        jax.config.update("jax_enable_compilation_cache", is_enabled)
        reset_cache()

    was_enabled = jax.config.values["jax_enable_compilation_cache"]
    switch(False)
    try:
        yield
    finally:
        switch(was_enabled)


def _processor() -> object:
    """The machines of a cluster share a home, and a program needs its own one's instructions."""
    features = getattr(np._core._multiarray_umath, "__cpu_features__", None)  # type: ignore[attr-defined]
    return platform.machine(), runtime.usable_cores(), features or platform.node()
