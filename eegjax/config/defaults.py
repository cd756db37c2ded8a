"""Every key of a config, with its default. docs/reference/configuration.md describes them."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from contextvars import ContextVar

from flax import traverse_util
from ml_collections import ConfigDict

from eegjax.config.keys import AUTOMATIC, apply_settings
from eegjax.errors import InputError
from eegjax.methods.method import Settings
from eegjax.methods.registry import method_class
from eegjax.methods.variants import HasVariants
from eegjax.recordings.channels import DOUBLE_BANANA

# Of `train`: what a run fits to its corpus and devices, unless a config or a flag gives it.
AUTOMATIC_KEYS = ("steps", "passes", "batch_size", "validate_every", "checkpoint_every", "patience")
_LATER: ContextVar[Settings] = ContextVar("later")


def make_config(
    method: str, settings: Settings, by_method: Mapping[str, Settings] | None = None
) -> ConfigDict:
    """A locked config. Later sources win: the method, `settings`, `by_method`, then presets.

    Args:
        method: A method's name, and after it any of its presets: "masked_transformer,paper".
        settings: Values by dotted key, such as {"data.corpus": "tusz"}.
        by_method: Further settings that hold for one method only, or for one form of it:
            "masked_transformer,waveform".
    """
    name, *presets = method.split(",")
    chosen, by_method = method_class(name), by_method or {}
    for preset in presets:
        if preset not in chosen.presets:
            known = ", ".join(chosen.presets)
            raise InputError(f"{name} has no preset {preset!r}; it has: {known}")
    own, given = chosen.settings, [settings, by_method.get(name, {})]
    chosen_presets = [chosen.presets[preset] for preset in presets]
    if issubclass(chosen, HasVariants):
        sources = (*given, *chosen_presets, _LATER.get({}))
        form = chosen.variant_meant_by({key: x for each in sources for key, x in each.items()})
        own = chosen.settings_of(form)
        given.append(by_method.get(f"{name},{form}", {}))
    config = _base_config(name)
    config.model.update(traverse_util.unflatten_dict(chosen.options_by_default, sep="."))
    config.lock()
    for values in ({**own, AUTOMATIC: AUTOMATIC_KEYS}, *given, *chosen_presets):
        apply_settings(config, values)
    return config


@contextlib.contextmanager
def expecting(settings: Settings) -> Iterator[None]:
    """Tell `make_config` what will be set afterwards, since that may choose a method's form."""
    token = _LATER.set(settings)
    try:
        yield
    finally:
        _LATER.reset(token)


def _base_config(method: str) -> ConfigDict:
    sections = {
        "data": {
            "corpus": "folder",
            "source": "",
            "also": (),
            "unit": "",
            "datasets_dir": os.environ.get("EEGJAX_DATASETS", "runs/datasets"),
            "beam": (),
        },
        "simulation": {"patients": 12, "recordings": 2, "duration_s": 240.0, "seed": 0},
        "preprocessing": {
            "channels": DOUBLE_BANANA,
            "average_reference": False,
            "by_position": False,
            "rate_hz": 128.0,
            "highpass_hz": 0.5,
            "lowpass_hz": 45.0,  # below either mains frequency
            "butterworth_order": 0,
            "notch_hz": (),
            "standardise": False,
        },
        "split": {
            "protocol": "patient",
            "validation": 0.2,
            "test": 0.2,
            "test_seizures": 0.4,
            "window_s": 4.0,
            "fold": 0,
            "seed": 0,
        },
        "window": {"length_s": 4.0, "hop_s": 2.0, "score_hop_s": 0.0},
        "model": {},
        "train": {
            "steps": 2000,
            "passes": 1.0,
            "batch_size": 64,
            "accumulate": 1,
            "precision": "float32",
            "optimizer": "adamw",
            "learning_rate": 1e-3,
            "schedule": "cosine",
            "weight_decay": 0.0,
            "clip_norm": 0.0,
            "validate_every": 200,
            "patience": 0,
            "checkpoint_every": 200,
            "automatic": AUTOMATIC_KEYS,
            "workers": 0,
        },
        "events": {
            "smooth_s": 5.0,
            "merge_s": 5.0,
            "min_duration_s": 5.0,
            "quantile": 0.99,
            "threshold": 0.0,
        },
    }
    return ConfigDict({"method": method, "seed": 0, **sections})
