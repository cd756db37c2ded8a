"""Reading and setting a config by dotted keys, from Python values or from a flag's text."""

import difflib
import functools
import math
import operator
from collections.abc import Mapping
from typing import Any

from ml_collections import ConfigDict

from eegjax.errors import InputError

AUTOMATIC = "train.automatic"
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping | ConfigDict):
            flat |= flatten(dict(value.items()), f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def apply_settings(config: ConfigDict, settings: Mapping[str, Any]) -> None:
    """A key that is given is no longer automatic. Passes alone make the steps follow them."""
    automatic = [name for name in config.train.automatic if f"train.{name}" not in settings]
    if "train.passes" in settings and "train.steps" not in settings:
        automatic = list(dict.fromkeys(["steps", *automatic]))
    settings = {AUTOMATIC: automatic, **settings}
    defaults = flatten(config.to_dict())
    for key, value in settings.items():
        if key == "method":
            raise InputError("choose the method after the config's name: --config=tusz:METHOD")
        if key not in defaults:
            close = difflib.get_close_matches(key, defaults, n=1)
            remedy = f"did you mean {close[0]}?" if close else "see docs/reference/configuration.md"
            raise InputError(f"unknown config key {key} for {config.method}; {remedy}")
        *sections, name = key.split(".")
        section = functools.reduce(operator.getitem, sections, config)
        section[name] = _converted(key, value, defaults[key])


def _converted(key: str, value: Any, default: Any) -> Any:
    if not isinstance(default, tuple):
        return _scalar(key, value, type(default))
    if isinstance(value, str):  # a,b or (a, b) or ["a", "b"]
        items = [item.strip().strip("'\"") for item in value.strip("()[] ").split(",")]
        value = [item for item in items if item]
    elif not isinstance(value, list | tuple):
        value = [value]
    kind = type(default[0]) if default else float if key.endswith("_hz") else str
    return tuple(_scalar(key, item, kind) for item in value)


def _scalar(key: str, value: Any, kind: type) -> Any:
    text = str(value)
    try:
        if kind is bool:
            return _TRUTH[text.lower()]
        if kind is str:
            return text
        number = float(text)
        if math.isfinite(number) and (kind is float or number.is_integer()):
            return kind(number)
    except (KeyError, ValueError):
        pass
    raise InputError(f"{key} must be {_KINDS[kind]}, not {text!r}")
