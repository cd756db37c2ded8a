"""Correcting one function of a library while a file is opened."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any


@contextlib.contextmanager
def corrected(module: ModuleType, name: str, correct: Callable[..., Any]) -> Iterator[None]:
    """Passes a function's result, followed by its arguments, through `correct`.

    Use it within `quiet_mne`, whose lock keeps other threads out. If a later release of the
    library lacks the function, nothing is changed.
    """
    original = getattr(module, name, None)
    if original is None:
        yield
        return

    @functools.wraps(original)
    def replacement(*arguments: Any) -> Any:
        return correct(original(*arguments), *arguments)

    setattr(module, name, replacement)
    try:
        yield
    finally:
        setattr(module, name, original)
