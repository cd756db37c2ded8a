"""How far a run has come: all that is needed to carry on exactly as if it had not stopped."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import jax
from etils import epath

from eegjax import console
from eegjax.checkpoints import store
from eegjax.errors import InputError
from eegjax.methods.capabilities import LearnsByGradient
from eegjax.methods.method import Variables
from eegjax.training import processes
from eegjax.training.step import TrainState

KEPT_CHECKPOINTS = 2  # the older stands in if the newer is damaged


@dataclasses.dataclass
class Progress:
    state: TrainState
    best: Variables  # at the lowest validation loss
    best_loss: float = math.inf
    best_step: int = 0
    seconds: float = 0.0
    is_from_earlier_release: bool = False

    @property
    def step(self) -> int:
        return int(self.state.step)


def save_progress(folder: epath.Path, progress: Progress) -> None:
    store.save(folder / str(progress.step), *_contents(progress))
    earlier = [step for step in saved_steps(folder) if step <= progress.step]
    for path in folder.iterdir():
        if path.name.isdecimal() and int(path.name) not in earlier[-KEPT_CHECKPOINTS:]:
            store.remove(path)


def restore_progress(folder: epath.Path, method: LearnsByGradient) -> Progress | None:
    """From the newest checkpoint that is sound; None if the run has saved none."""
    steps = saved_steps(folder)
    for step in reversed(steps):
        try:
            return _load(folder / str(step), method)
        except InputError as error:
            if step == steps[0]:
                raise InputError(f"{error}, and there is none before it; start anew") from error
            console.warn(f"{error}; falling back to the one before")
    return None


def leaders_progress(find: Callable[[], Progress], method: LearnsByGradient) -> Progress:
    """Only the leader looks, so that processes cannot start from different checkpoints."""
    if processes.count() == 1:
        return find()

    def contents() -> list[Any]:
        progress = find()
        return [*_contents(progress), progress.is_from_earlier_release]

    arrays, description, is_earlier = processes.from_leader(contents)
    progress = _progress(arrays, description, method)
    return dataclasses.replace(progress, is_from_earlier_release=bool(is_earlier))


def saved_steps(folder: epath.Path) -> list[int]:
    paths = folder.iterdir() if folder.exists() else ()
    return sorted(int(p.name) for p in paths if p.name.isdecimal() and store.is_complete(p))


def _load(folder: epath.Path, method: LearnsByGradient) -> Progress:
    arrays, description = store.load(folder)
    try:
        return _progress(arrays, description, method)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{folder}: damaged checkpoint, a part of it is missing") from error


def _contents(progress: Progress) -> tuple[dict[str, Any], dict[str, Any]]:
    optimizer = jax.tree.leaves(progress.state.optimizer)
    arrays = {
        "step": progress.state.step,
        "variables": progress.state.variables,
        "optimizer": {str(index): leaf for index, leaf in enumerate(optimizer)},
        "best": progress.best,
    }
    facts = {name: getattr(progress, name) for name in ("best_loss", "best_step", "seconds")}
    return arrays, {"progress": facts}


def _progress(
    arrays: dict[str, Any], description: dict[str, Any], method: LearnsByGradient
) -> Progress:
    leaves, layout = jax.tree.flatten(
        jax.eval_shape(method.optimizer().init, arrays["best"]["params"])
    )
    optimizer = jax.tree.unflatten(
        layout, [arrays["optimizer"][str(n)] for n in range(len(leaves))]
    )
    facts = description["progress"]
    return Progress(
        TrainState(arrays["step"], arrays["variables"], optimizer),
        arrays["best"],
        math.inf if facts["best_loss"] is None else float(facts["best_loss"]),
        int(facts["best_step"]),
        float(facts["seconds"]),
        description.get("format_version", store.FORMAT_VERSION) < store.FORMAT_VERSION,
    )
