"""What the annotation signals of EDF+ hold: notes, and the time at which each record starts."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from eegjax.recordings.bridging import SHORTEST_PAUSE_S, is_pause
from eegjax.recordings.formats.edf_header import Header, decode
from eegjax.recordings.formats.parts.pauses import gap_warning
from eegjax.recordings.limits import MAX_DURATION_S
from eegjax.recordings.recording import Annotation

# Writers round time stamps, some to hundredths of a second.
_STAMP_TOLERANCE_S = 0.02
# Stamps that fall behind the samples make two runs overlap, so they are followed less closely.
_LAG_TOLERANCE_S = 0.25
_SLOWEST_CLOCK = 0.01  # the share of time that it may lose

_SECONDS = rb"\d{1,12}(?:[.,]\d*)?"
# A record opens with its time stamp: an onset with an empty text.
_STAMP = re.compile(rb"([+-]%b)(?:\x15[\d.]*)?\x14(?:\x14|(?=\x00)|\Z)" % _SECONDS)
_NOTE = re.compile(rb"([+-]?%b)(?:\x15(%b)?)?\x14(.*)" % (_SECONDS, _SECONDS), re.DOTALL)


class Run(NamedTuple):
    """Data records that follow one another with no gap."""

    start_s: float
    first_record: int
    record_count: int


class Timeline(NamedTuple):
    """Times count from the first sample, which comes `offset_s` after the header's start time."""

    offset_s: float
    runs: tuple[Run, ...]
    annotations: tuple[Annotation, ...]
    warnings: tuple[str, ...]


def read_timeline(path: Path, header: Header) -> Timeline:
    """Never fails on damaged annotations: notes must not block signals."""
    stamps: list[float] = []
    notes: list[Annotation] = []
    unreadable = 0
    for opens_record, content in _annotation_bytes(path, header):
        if opens_record:
            stamp = _STAMP.match(content)
            stamps.append(_seconds(stamp[1]) if stamp else math.nan)
            content = content[stamp.end() :] if stamp else content
            if stamp and (first := content.partition(b"\0")[0]) and not _NOTE.match(first):
                content = stamp[1] + b"\x14" + content  # texts that share the stamp's onset
        for entry in filter(None, content.split(b"\0")):
            if note := _NOTE.match(entry):
                onset_s, duration_s = _seconds(note[1]), _seconds(note[2] or b"0")
                texts = (decode(text).strip() for text in note[3].split(b"\x14"))
                notes += [Annotation(onset_s, duration_s, text) for text in texts if text]
            else:
                unreadable += 1

    offset_s = next(
        (s - record * header.record_s for record, s in enumerate(stamps) if not math.isnan(s)), 0.0
    )
    if header.record_s:
        runs, warnings = _find_runs(header, [stamp - offset_s for stamp in stamps])
    else:
        # With no signal there is no first sample; only a start's fraction of a second applies.
        offset_s, runs, warnings = offset_s % 1, [], []
    if unreadable:
        warnings.append(f"skipped {unreadable} unreadable annotations")
    annotations = sorted(note._replace(onset_s=round(note.onset_s - offset_s, 9)) for note in notes)
    return Timeline(offset_s, tuple(runs), tuple(annotations), tuple(warnings))


def _annotation_bytes(path: Path, header: Header) -> Iterator[tuple[bool, bytes]]:
    """Each annotation signal of each record, and whether it is the record's first."""
    signals = [signal for signal in header.signals if signal.holds_annotations and signal.samples]
    if not signals:
        return
    with path.open("rb", buffering=0) as file:
        for record in range(header.record_count):
            for signal in signals:
                file.seek(header.header_bytes + record * header.record_bytes + signal.first_byte)
                content = file.read(signal.samples * header.sample_bytes)
                yield signal is signals[0], content.rstrip(b"\0")


def _seconds(digits: bytes) -> float:
    return float(digits.replace(b",", b"."))


def _find_runs(header: Header, stamps: Sequence[float]) -> tuple[list[Run], list[str]]:
    whole = [Run(0.0, 0, header.record_count)]
    runs, doubtful = _follow_stamps(stamps, header.record_s) if stamps else (whole, 0)
    warnings = []
    if not header.is_discontinuous:
        # Some writers mark every file continuous. Only faultless stamps overrule the mark.
        if doubtful or runs[-1].start_s > MAX_DURATION_S:
            return whole, []
    elif doubtful or not stamps:
        warnings.append(
            f"{doubtful or header.record_count} data records have a missing or contradictory time "
            "stamp and were placed straight after the record before; later times may be off"
        )
    gaps_s = [
        after.start_s - before.start_s - before.record_count * header.record_s
        for before, after in itertools.pairwise(runs)
    ]
    if pauses_s := list(filter(is_pause, gaps_s)):
        warnings.append(gap_warning(len(pauses_s), sum(pauses_s)))
    if jumps_s := list(itertools.filterfalse(is_pause, gaps_s)):
        warnings.append(
            f"the time stamps jump or drift, by {sum(jumps_s):+.3g} s in all; times follow them"
        )
    return runs, warnings


def _follow_stamps(stamps: Sequence[float], record_s: float) -> tuple[list[Run], int]:
    """The runs that the stamps describe, and the number of stamps that had to be ignored."""
    runs = []
    start_s, first, doubtful, lost_s = 0.0, 0, 0, 0.0
    for record, stamp in enumerate(stamps):
        expected = start_s + (record - first) * record_s
        if abs(stamp - expected) <= _STAMP_TOLERANCE_S:
            continue
        lag_s = expected - stamp
        is_slow = (
            0 < lag_s < SHORTEST_PAUSE_S
            and stamp - stamps[record - 1] >= record_s / 2
            and lost_s + lag_s < SHORTEST_PAUSE_S + _SLOWEST_CLOCK * record * record_s
        )
        if is_slow and lag_s <= _LAG_TOLERANCE_S:
            continue
        # One damaged stamp must not shift the rest, so the next has to agree that time moved on.
        is_contradicted = record + 1 < len(stamps) and stamps[record + 1] < stamp
        if (stamp > expected or is_slow) and record > first and not is_contradicted:
            runs.append(Run(start_s, first, record - first))
            start_s, first, lost_s = round(stamp, 9), record, lost_s + max(lag_s, 0)
        else:
            doubtful += 1
    return [*runs, Run(start_s, first, len(stamps) - first)], doubtful
