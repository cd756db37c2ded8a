"""The seizure lists of Siena, which give clock times, typed by hand."""

import re
from collections.abc import Callable
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.labels.corpora.case_lists import Block
from eegjax.recordings.labels.seizure_notes import merge_spans
from eegjax.recordings.labels.times import DAY_S, seconds_since_midnight
from eegjax.recordings.recording import Recording, Span

RECORDING, SEIZURE_LIST = r"(PN\d\d)-[\d.]+\.edf", "Seizures-list-{}.txt"
# (recording, listed time): the accepted reading. The listed end lies past the recording's.
CORRECTIONS = {("pn00-3.edf", "19.29.29"): "18.29.29"}
MAX_SEIZURE_S = 1800  # the longest lasts 151 s, so more means a mistyped hour


def true_name(listed: str) -> str:
    """The lists have PNO6-1.edf with a letter O, and PN01.edf and PN11-.edf for a first file."""
    return re.sub(r"^(pn\d\d)-?\.edf$", r"\1-1.edf", listed.replace("pno", "pn0"))


def read_seizures(
    recording: Recording,
    seizure_list: Path,
    block: Block,
    warn: Callable[[str], None],
    as_szcore: bool = False,
) -> tuple[Span, ...]:
    """Returns the seizures in a recording's block of its patient's list.

    Args:
        as_szcore: Read it as SzCORE's converter does: count from the list's start time and not
            the header's, and of two listed times take the last and not the first.
    """
    path, start = recording.path, recording.start
    if start is None:
        raise InputError(f"{path}: has no start time, which its seizures' clock times need")
    origin_s = header_s = seconds_since_midnight(start)
    times: list[float] = []
    disputed = False
    for number, line in block:
        field, _, value = "".join(line.lower().split()).partition(":")
        clock_s = _clock_s(path, value, last=as_szcore)
        expected = "end" if len(times) % 2 else "start"
        if field == "registrationstarttime" and clock_s is not None:
            disputed |= clock_s != header_s
            origin_s = clock_s if as_szcore else header_s
        elif field.removeprefix("seizure") in ("starttime", "endtime"):
            if clock_s is None or expected not in field:
                raise InputError(
                    f"{seizure_list}: line {number}: expected a seizure's {expected} as HH.MM.SS"
                )
            times.append((clock_s - origin_s) % DAY_S)
            if expected == "end" and not 0 < times[-1] - times[-2] <= MAX_SEIZURE_S:
                raise InputError(f"{seizure_list}: line {number}: this end does not fit its start")
    if not times or len(times) % 2:  # every recording of this corpus has a seizure
        raise InputError(f"{seizure_list}: lacks the start or end of this recording's seizure")
    if disputed:
        used = "that, as SzCORE does" if as_szcore else f"the header's, {start:%H.%M.%S}"
        warn(f"{seizure_list.name} gives another start time; used {used}")
    return merge_spans(map(Span, times[::2], times[1::2]))


def _clock_s(path: Path, value: str, last: bool) -> int | None:
    """The time of day in a value without spaces; some values offer two."""
    value = CORRECTIONS.get((path.name.lower(), value), value)
    matches = list(re.finditer(r"([01]?\d|2[0-3])[.:]([0-5]\d)[.:]([0-5]\d)", value))
    if not matches or matches[0].start():
        return None
    hours, minutes, seconds = map(int, matches[-1 if last else 0].groups())
    return hours * 3600 + minutes * 60 + seconds
