"""Bringing a stored config up to today's keys, with the behaviour that it had when it was written.

No value here is a default, so defaults are free to change. A release that adds a key, or changes a
default, raises VERSION and adds a step.
"""

import copy
from collections.abc import Callable
from typing import Any

from eegjax.config.channel_wise_3 import CHANNEL_WISE_3

VERSION = 4  # of checkpoints and workdirs alike

Stored = dict[str, Any]


def migrated(stored: Stored, version: int) -> Stored:
    for older in range(version, VERSION):
        stored = _STEPS[older](stored)
    return stored


def _from_1(stored: Stored) -> Stored:
    """Its budget was a fixed number of steps. Its earliest files lack the other keys."""
    additions: dict[str, Stored] = {
        "train": {"passes": 1.0, "automatic": [], "workers": 0},
        "preprocessing": {"average_reference": False, "butterworth_order": 0},
    }
    return stored | {section: added | stored[section] for section, added in additions.items()}


def _from_2(stored: Stored) -> Stored:
    """The masked transformer had one form, and the VAE a fixed loss."""
    added: dict[str, Stored] = {
        "masked_transformer": {"form": "waveform", "intracranial": False, "mimic_share": 0.6},
        "vae": {"dropout": 0.3, "divergence_weight": 0.8},
    }
    return stored | {"model": added.get(stored["method"], {}) | stored.get("model", {})}


def _from_3(stored: Stored) -> Stored:
    """The channel-wise detectors had their spec and their augmentation in the code."""
    added = copy.deepcopy(CHANNEL_WISE_3.get(stored["method"], {}))
    return stored | {"model": added | stored.get("model", {})}


_STEPS: dict[int, Callable[[Stored], Stored]] = {1: _from_1, 2: _from_2, 3: _from_3}
