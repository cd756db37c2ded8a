"""The summaries of CHB-MIT."""

import re
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.labels.corpora.case_lists import Block
from eegjax.recordings.labels.seizure_notes import merge_spans
from eegjax.recordings.recording import Span

RECORDING, SUMMARY = r"(chb\d\d)\w?_.*\.edf", "{}-summary.txt"
SAME_PERSON = {"chb21": "chb01"}
LISTS_ONLY_SEIZURE_FILES = {"chb24"}


def read_seizures(path: Path, case: str, summary: Path, block: Block | None) -> tuple[Span, ...]:
    """Returns the seizures in a recording's block of its case's summary."""
    if block is None and case not in LISTS_ONLY_SEIZURE_FILES:
        raise InputError(f"{summary}: does not list this recording")
    seizures = () if block is None else _parse_block(summary, block)
    if not seizures and path.with_name(f"{path.name}.seizures").exists():
        raise InputError(f"{summary}: gives no seizure, though {path.name}.seizures exists")
    return seizures


def _parse_block(summary: Path, block: Block) -> tuple[Span, ...]:
    counts = []
    times: list[float] = []
    for number, line in block:
        words = " ".join(line.lower().split())
        # Starts and ends are paired by order, since chb09 misnumbers one end.
        expected = "end" if len(times) % 2 else "start"
        time = rf"seizure (?:\d+ )?{expected} time ?: ?(\d{{1,9}}(?:\.\d+)?)(?: seconds)?"
        if match := re.fullmatch(r"number of seizures in file ?: ?(\d{1,9})", words):
            counts.append(int(match[1]))
        elif match := re.fullmatch(time, words):
            times.append(float(match[1]))
            if expected == "end" and times[-1] <= times[-2]:
                raise InputError(f"{summary}: line {number}: the end is not after the start")
        elif words.startswith("seizure"):
            raise InputError(f"{summary}: line {number}: expected a seizure's {expected} time")
    if counts != [len(times) / 2]:
        raise InputError(f"{summary}: the number of seizures does not match the times given")
    return merge_spans(map(Span, times[::2], times[1::2]))
