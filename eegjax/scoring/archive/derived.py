"""Removing what other commands made of a recording's results, once these have changed."""

import contextlib
import json
from pathlib import Path, PurePosixPath

from eegjax.scoring.archive.outputs import ANNOTATIONS_SUFFIX

SIGNATURE = "eegjax"  # in the header of an export
EVALUATION, EVALUATION_FIGURE = "evaluation.json", "evaluation.png"


def remove_derived(out: Path, stem: str) -> list[str]:
    """Removes its export, and the evaluation of each folder above it. Returns their names."""
    names = [stem + ANNOTATIONS_SUFFIX] if is_export(out / (stem + ANNOTATIONS_SUFFIX)) else []
    for folder in PurePosixPath(stem).parents:
        if _is_evaluation(out / folder / EVALUATION):
            names += [str(folder / EVALUATION_FIGURE), str(folder / EVALUATION)]
    removed = []
    for name in names:
        with contextlib.suppress(FileNotFoundError):  # another shard was first
            (out / name).unlink()
            removed.append(name)
    return removed


def is_export(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return SIGNATURE.encode() in file.read(256)
    except OSError:
        return False


def _is_evaluation(path: Path) -> bool:
    try:
        return "event_results" in json.loads(path.read_bytes())["pooled"]
    except (OSError, KeyError, TypeError, ValueError):
        return False
