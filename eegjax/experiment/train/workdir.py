"""Keeping a workdir to one model and one dataset."""

import copy
import json
from pathlib import Path
from typing import Any

from etils import epath
from ml_collections import ConfigDict

from eegjax import console, files
from eegjax.config import make_config, migrations
from eegjax.config.keys import AUTOMATIC, apply_settings, flatten
from eegjax.config.loading import packaged_config
from eegjax.errors import InputError, blame_the_system
from eegjax.methods.variants import variant_of
from eegjax.training.progress import saved_steps

FORMAT_VERSION = migrations.VERSION
CONFIG_FILE = "config.json"
# These leave what has been learnt as it is. The dataset's identity stands in for its location.
FREE_KEYS = (
    "data.source",
    "data.also",
    "data.datasets_dir",
    "data.beam",
    "train.steps",
    "train.passes",
    "train.automatic",
    "train.workers",
    "train.patience",
    "train.checkpoint_every",
    "events.",
)


def default_workdir(config_file: Path, method: str) -> epath.Path:
    return epath.Path("runs", "_".join([config_file.stem, *filter(None, method.split(","))]))


def config_to_resume(workdir: epath.Path, config: ConfigDict, announce: bool = False) -> ConfigDict:
    """A copy of the config, with the settings that the workdir's run keeps; or a refusal.

    A run keeps what it chose for itself, and one that an earlier release began keeps that
    release's defaults.
    """
    config, saved = copy.deepcopy(config), _saved(workdir)
    if not saved:
        return config
    before, now = flatten(saved), _values(config)
    chosen = {f"train.{name}" for name in config.train.automatic}
    kept = [key for key in chosen if not key.startswith(FREE_KEYS)]
    if "train.validate_every" in kept and "train.patience" in chosen:  # they were chosen together
        kept.append("train.patience")
    if saved["begun_in"] < FORMAT_VERSION and before["method"] == now["method"]:
        inherited = [key for key in _at_defaults(config) if key in before]
        if "train.passes" not in chosen:  # they were given, so the steps follow from them
            inherited = [key for key in inherited if key != "train.steps"]
        kept += inherited
        if announce and (changed := [key for key in inherited if before[key] != now[key]]):
            listed = ", ".join(f"{key} = {before[key]}" for key in changed)
            console.say(f"An earlier eegjax began this run, so it keeps {listed}")
    still_automatic = [name for name in config.train.automatic if f"train.{name}" not in kept]
    apply_settings(config, {key: before[key] for key in kept} | {AUTOMATIC: still_automatic})
    now = _values(config)
    for key in ("method", *sorted(before.keys() & now.keys())):
        if before[key] != now[key] and not key.startswith(FREE_KEYS):
            raise InputError(
                f"{workdir} was trained with {key} = {before[key]}, not {now[key]}; "
                "use another --workdir, or delete this one"
            )
    if "steps" not in config.train.automatic:
        _require_not_past(workdir, config)
    return config


def claim_workdir(workdir: epath.Path, config: ConfigDict, dataset_identity: str) -> None:
    saved = _saved(workdir)
    if saved.get("dataset", dataset_identity) != dataset_identity:
        raise InputError(
            f"{workdir} was trained on other recordings or labels than data.source now holds; "
            "use another --workdir, or delete this one"
        )
    _require_not_past(workdir, config)
    stamp = {
        "format_version": FORMAT_VERSION,
        "begun_in": saved.get("begun_in", FORMAT_VERSION),
        "dataset": dataset_identity,
    }
    files.write_json(workdir / CONFIG_FILE, stamp | config.to_dict())


def has_run(workdir: epath.Path, config: ConfigDict, dataset_identity: str) -> bool:
    """Whether the workdir was last used with this very config. Its corpus may have moved."""
    saved, config = flatten(_saved(workdir)), config_to_resume(workdir, config)
    if ("steps" in config.train.automatic) != ("steps" in saved.get(AUTOMATIC, ())):
        return False
    chosen = (f"train.{name}" for name in config.train.automatic if name != "passes")
    open_keys = ("data.", AUTOMATIC, "train.workers", *chosen)
    wanted = _values(config) | {"dataset": dataset_identity}
    return all(saved.get(key) == wanted[key] for key in wanted if not key.startswith(open_keys))


def _require_not_past(workdir: epath.Path, config: ConfigDict) -> None:
    reached = max(saved_steps(workdir / "checkpoints"), default=0)
    if reached > config.train.steps:
        raise InputError(
            f"{workdir} is at step {reached}, past train.steps = {config.train.steps}; "
            "use another --workdir"
        )


def _values(config: ConfigDict) -> dict[str, Any]:
    return flatten(files.to_json(config.to_dict()))


def _at_defaults(config: ConfigDict) -> list[str]:
    """The keys whose values come from eegjax itself: the method's, or the corpus's config."""
    own, method = _values(config), make_config(config.method, variant_of(config))
    defaults = [_values(each) for each in (method, packaged_config(config)) if each is not None]
    given = {f"train.{name}" for name in {*method.train.automatic} - {*config.train.automatic}}
    return [
        key
        for key, value in own.items()
        if not key.startswith(("data.", "method", AUTOMATIC))
        and any(each[key] == value for each in defaults if key in each)
        and key not in given
    ]


def _saved(workdir: epath.Path) -> dict:
    """The config of what the workdir holds, in today's keys; empty if nothing is worth keeping."""
    path, checkpoints = workdir / CONFIG_FILE, workdir / "checkpoints"
    has_checkpoints = (checkpoints.exists() and any(checkpoints.iterdir())) or (
        workdir / "pretraining"
    ).exists()
    if not path.exists() and not has_checkpoints:
        return {}
    try:
        saved = json.loads(path.read_bytes())
        version, _, _ = saved["format_version"], saved["method"], saved["dataset"]
        saved = {"begun_in": version} | migrations.migrated(saved, version)
    except (OSError, ValueError, LookupError, TypeError) as error:
        blame_the_system(error, path)
        raise InputError(
            f"{workdir}: holds files that are not an eegjax run's; use another folder"
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{workdir}: written by a newer eegjax; upgrade to resume it")
    return saved if has_checkpoints else {}
