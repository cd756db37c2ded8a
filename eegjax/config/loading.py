"""From `--config=FILE[:METHOD]` and `--config.KEY=VALUE` flags to a checked config."""

import inspect
import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ml_collections import ConfigDict

import eegjax
from eegjax.config.checks import FEWEST_WINDOW_SAMPLES, check_config
from eegjax.config.defaults import expecting, make_config
from eegjax.config.keys import apply_settings, flatten
from eegjax.errors import InputError
from eegjax.methods.registry import method_class
from eegjax.methods.variants import VARIANT, HasVariants, variant_of


def load_config(spec: str, overrides: Mapping[str, Any] | None = None) -> ConfigDict:
    overrides = overrides or {}
    config = _from_file(spec, overrides)
    # A file may assign an option after `make_config`, too late for it to choose the form.
    if assigned := _variant_meant_by_assignments(config):
        config = _from_file(spec, {**assigned, **overrides})
    _note_assignments(config)
    apply_settings(config, overrides)
    if "window.length_s" not in overrides:
        _lengthen_brief_window(config)
    check_config(config)
    return config.lock()


def packaged_config(like: ConfigDict) -> ConfigDict | None:
    """The config that ships for this corpus and method, if there is one."""
    name = "demo" if like.data.corpus == "simulated" else like.data.corpus
    path = _packaged_folder() / f"{name}.py"
    return _from_file(f"{path}:{like.method}", variant_of(like)) if path.is_file() else None


def split_spec(spec: str) -> tuple[Path, str]:
    """The config's file and what follows the colon. A bare name is a packaged config's."""
    name, colon, method = spec.rpartition(":")
    if not colon or "/" in method or "\\" in method or method.endswith(".py"):
        name, method = spec, ""
    packaged = {path.stem: path for path in sorted(_packaged_folder().glob("*.py"))}
    if Path(name).is_file():
        return Path(name), method
    if name in packaged:
        return packaged[name], method
    raise InputError(f"{name}: no such config; give a file, or one of {', '.join(packaged)}")


def _from_file(spec: str, later: Mapping[str, Any]) -> ConfigDict:
    path, method = split_spec(spec)
    try:
        get_config = runpy.run_path(str(path))["get_config"]
        if method and not inspect.signature(get_config).parameters:
            raise InputError(f"{path}: its get_config takes no method")
        with expecting(later):
            config = get_config(method) if method else get_config()
    except InputError:
        raise
    except Exception as error:  # it is the user's own code
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise InputError(f"{path}: not a working config with a get_config() ({cause})") from error
    if not isinstance(config, ConfigDict) or "method" not in config:
        raise InputError(f"{path}: get_config() must return what eegjax.config.make_config gives")
    return config


def _variant_meant_by_assignments(config: ConfigDict) -> dict[str, str]:
    """As a setting; empty if that is the default form, or the method has no variants."""
    chosen = method_class(config.method)
    if not issubclass(chosen, HasVariants):
        return {}
    usual = chosen.options_by_default
    changed = {f"model.{key}": x for key, x in flatten(config.model).items() if x != usual.get(key)}
    form = chosen.variant_meant_by(changed)
    return {} if form == usual["form"] else {VARIANT: form}


def _note_assignments(config: ConfigDict) -> None:
    """`config.train.steps = 50` in a config's file gives the key, as a setting does."""
    train, own = config.train, make_config(config.method, variant_of(config)).train
    follows_passes = {"steps"} if "passes" not in train.automatic else set()
    train.automatic = tuple(
        name for name in train.automatic if name in follows_passes or train[name] == own[name]
    )


def _lengthen_brief_window(config: ConfigDict) -> None:
    """No default window of 0.1.0 was under 1 s, and a config may have counted on that."""
    window, own_s = config.window, method_class(config.method).settings.get("window.length_s")
    is_too_brief = (
        window.length_s < window.score_hop_s
        or window.length_s * config.preprocessing.rate_hz < FEWEST_WINDOW_SAMPLES
    )
    if is_too_brief and window.length_s == own_s:
        window.length_s = max(window.length_s, 1.0)


def _packaged_folder() -> Path:
    package = Path(eegjax.__file__).parent
    in_wheel = package / "packaged_configs"
    return in_wheel if in_wheel.is_dir() else package.parent / "configs"
