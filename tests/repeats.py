"""Sparing a test that trains one model again and again what would be the same each time."""

import contextlib
import json

import jax
import pytest

from eegjax.experiment.train import run
from eegjax.training import devices, step

_collective = devices.collective
_kept = {}


def _collective_once(function, *arguments, **options):
    """A method's steps depend on nothing but what it was made from."""
    is_step = getattr(function, "func", None) in (step.train_step, step.validation_step)
    if not is_step or arguments:
        return _collective(function, *arguments, **options)
    (method,) = function.args
    made_from = json.dumps([method.config.to_dict(), method.channels, method.classes], default=str)
    key = function.func, type(method), made_from, jax.local_device_count(), *options.items()
    if key not in _kept:
        _kept[key] = _collective(function, **options)
    return _kept[key]


@contextlib.contextmanager
def steps_traced_once():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(devices, "collective", _collective_once)
        yield


@contextlib.contextmanager
def sparing():
    """Neither are the results drawn. The other tests of whole runs do both."""
    with steps_traced_once(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "draw_run", lambda *_: b"")
        yield


def forget():
    """Frees the compiled programs."""
    _kept.clear()
    jax.clear_caches()
