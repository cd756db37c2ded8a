"""Reading summary.csv back, as this release or an earlier one wrote it."""

import csv
import os
import re
from pathlib import Path, PurePosixPath

from eegjax.errors import InputError, require
from eegjax.scoring.archive.outputs import OK, SCORES_SUFFIX, SUMMARY, SummaryRow, as_text


def read_summary(out: Path) -> list[SummaryRow]:
    path = out / SUMMARY
    require(
        path.is_file(),
        f"{out}: holds no {SUMMARY}; give the --out folder of a finished eegjax score",
    )
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = [_summary_row(out, cells) for cells in csv.DictReader(file)]
    except (csv.Error, IndexError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path}: not as eegjax wrote it; delete it and run eegjax score again"
        ) from None
    require(any(row.status == OK for row in rows), f"{path}: lists no recording that was scored")
    for stem in (Path(row.output) for row in rows):
        is_within = not stem.anchor and ".." not in stem.parts
        require(is_within, f"{path}: the output {stem} lies outside this folder")
    return rows


def _summary_row(out: Path, cells: dict[str, str]) -> SummaryRow:
    names = [_text(cells.get(each) or "") for each in ("recording", "output", "patient", "stay")]
    if not os.path.lexists(out / (names[1] + SCORES_SUFFIX)):
        names = list(map(_unescaped, names))
    name, stem, patient, stay = names
    return SummaryRow(
        name,
        cells["status"],
        cells["reason"],
        duration=float(cells["duration"]) if cells["status"] == OK else None,
        output=stem,
        start=cells.get("start") or "",
        clock_until=float(cells["clock_until"]) if cells.get("clock_until") else None,
        detector=cells.get("detector") or "",
        fingerprint=cells.get("fingerprint") or "",
        patient=patient or PurePosixPath(stem or name).parts[0],
        stay=stay or name,
        stay_offset_s=float(cells.get("stay_offset_s") or 0),
    )


def _unescaped(name: str) -> str:
    """The summary has an escape for each byte of a name that is not UTF-8."""
    return re.sub(r"\\u(dc[89a-f][0-9a-f])", lambda match: chr(int(match[1], 16)), name)


def _text(cell: str) -> str:
    return cell[1:] if as_text(cell[1:]) == cell else cell
