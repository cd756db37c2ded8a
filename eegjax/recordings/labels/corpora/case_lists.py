"""Text files that describe all of a case's recordings, each under a `File name:` line."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.folders.discovery import drop_absent, drop_all, dropping, label_files
from eegjax.recordings.folders.listing import Listing
from eegjax.recordings.text import read_lines

Block = list[tuple[int, str]]  # the numbered lines about one recording


def pair_with_blocks(
    source: Path,
    cases: dict[Path, str],
    list_name: str,
    listing: Listing,
    true_name: Callable[[str], str] = str,
) -> Iterator[tuple[Path, Path, Block | None]]:
    """Each recording with its case's list and its block there, if it has one.

    Recordings without a readable list are dropped, and those only in a list reported as absent.

    Args:
        cases: The case of each recording.
        list_name: The name of a case's list, with {} for the case.
        true_name: Corrects a listed file name, in lower case.
    """
    unpaired: dict[str, list[Path]] = {}
    for path, case in cases.items():
        unpaired.setdefault(list_name.format(case).lower(), []).append(path)
    present = {path.name.lower() for path in cases}
    absent = []
    for case_list in label_files(source, list_name.format(r"\w+"), cases):
        paths = unpaired.pop(case_list.name.lower(), [])
        with dropping(listing, *paths or [case_list]):
            blocks = read_blocks(case_list, true_name)
            absent += [case_list.parent / name for name in blocks if name not in present]
            yield from ((path, case_list, blocks.get(path.name.lower())) for path in paths)
    for paths in unpaired.values():
        drop_all(listing, paths, f"{list_name.format(cases[paths[0]])}, its labels, is missing")
    drop_absent(listing, absent)


def read_blocks(case_list: Path, true_name: Callable[[str], str]) -> dict[str, Block]:
    """Returns the lines about each recording, by its file name in lower case."""
    blocks: dict[str, Block] = {}
    block: Block = []
    for number, line in read_lines(case_list):
        if match := re.fullmatch(r"file\s*name\s*:\s*(.+)", line.lower()):
            block = blocks.setdefault(true_name(match[1]), [])
        else:
            block.append((number, line))
    if not blocks:
        raise InputError(f"{case_list}: names no recording; download it again")
    return blocks
