"""Removing what other commands made of a recording's results, once these have changed."""

import contextlib
import hashlib
import json
import re
from pathlib import Path, PurePosixPath

from eegjax.scoring.archive.edits import keep_edited
from eegjax.scoring.archive.outputs import ANNOTATIONS_SUFFIX

SIGNATURE = "eegjax"  # in the header of an export
_SEAL = re.compile(SIGNATURE.encode() + rb" [0-9a-f]{16}")
EVALUATION, EVALUATION_FIGURE = "evaluation.json", "evaluation.png"


def remove_derived(out: Path, stem: str) -> list[str]:
    """Removes its export, and the evaluation of each folder above it. Returns their names."""
    keep_if_edited(out / (stem + ANNOTATIONS_SUFFIX))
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


def sealed(export: bytes) -> bytes:
    """Writes a digest of the whole file into the blanks that follow the signature in its header."""
    seal = f"{SIGNATURE} {hashlib.sha256(export).hexdigest()[:16]}".encode()
    return export.replace(SIGNATURE.encode().ljust(len(seal)), seal, 1)


def keep_if_edited(path: Path, unsealed: bytes = b"") -> None:
    """Renames an export that is not as it was written.

    Earlier releases sealed none. One of theirs is known to be unedited only if it is `unsealed`.
    """
    with contextlib.suppress(FileNotFoundError):  # another shard was first
        if is_export(path) and (content := path.read_bytes()) != unsealed:
            if not (seal := _SEAL.search(content[:256])):
                keep_edited(path, "may have been edited")
            elif (
                sealed(content.replace(seal[0], SIGNATURE.encode().ljust(len(seal[0])), 1))
                != content
            ):
                keep_edited(path)


def _is_evaluation(path: Path) -> bool:
    try:
        return "event_results" in json.loads(path.read_bytes())["pooled"]
    except (OSError, KeyError, TypeError, ValueError):
        return False
