"""The EEG round an event, unfiltered and as recorded. The page derives montages and filters."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eegjax.preprocessing.filters import Samples
from eegjax.recordings.channels.names import AVERAGE
from eegjax.recordings.recording import Span
from eegjax.report.montages import Montages, Row, derive, row_spacing, sources_of, weights_of
from eegjax.scoring.archive.overview import Finding

RATE_HZ = 200  # enough for a low-pass at 70 Hz
BEFORE_S, AFTER_S, LONGEST_S = 15, 10, 60
LAST_S = 25  # of LONGEST_S, what goes to the end of an event that does not fit
MOST_ROWS = 24
STEPS_PER_ROW, NO_SIGNAL = 64, -32768  # of a sample in two bytes
COARSEST_STEPS_PER_ROW = 16
STEP_OFFSET = 128  # makes the high byte of a small step zero, whichever its sign


def excerpt(
    montages: Montages, finding: Finding, to_block: Callable[[bytes], str], shift_s: float = 0
) -> dict[str, Any]:
    """Reads only what is shown, however long the recording or the event.

    Args:
        shift_s: Where the first sample of the event's file lies in the recording of `montages`.
            The parts' times count from there, and are negative in the file before.
    """
    shown, leading = {}, {}
    for name, montage in montages.by_name.items():
        leading[name] = _leading(montage.rows, finding.channels)
        shown[name] = _nearest(montage.rows, leading[name])
    sources = sources_of([row for rows in shown.values() for row in rows])
    columns = {source: column for column, source in enumerate(sources)}
    hearts = [] if montages.ecg is None else [montages.ecg]
    spans = _parts(finding, -math.floor(shift_s), montages.recording.duration_s - shift_s)
    shift = round(shift_s * RATE_HZ)
    parts = [montages.read(sources + hearts, RATE_HZ, a + shift, b + shift) for a, b in spans]
    samples = np.concatenate(parts)
    # An amplifier's offset would use up the two bytes.
    few = samples[:: RATE_HZ // 4]
    samples -= np.nansum(few, axis=0) / np.isfinite(few).sum(axis=0).clip(1)
    eeg, ecg = samples[:, : len(sources)], samples[:, len(sources) :]
    spacing = row_spacing(derive(eeg, weights_of(next(iter(shown.values())), sources)), RATE_HZ)
    beats = np.ptp(ecg[: len(ecg) // RATE_HZ * RATE_HZ].reshape(-1, RATE_HZ), axis=1)
    if (beats := beats[beats > 0]).size:
        ecg *= spacing / np.median(beats)  # a beat is one row tall
    needed = float(np.fmax.reduce(np.abs(samples), axis=None, initial=0)) / 32767
    step = min(max(spacing / STEPS_PER_ROW, needed), spacing / COARSEST_STEPS_PER_ROW)
    pieces = np.split(samples / step, np.cumsum([len(part) for part in parts])[:-1])
    return {
        "parts": [
            {"block": to_block(_packed(piece)), "start": start // RATE_HZ, "length": len(piece)}
            for (start, _), piece in zip(spans, pieces, strict=True)
        ],
        "spacing": spacing,
        "step": step,
        "hasUnit": montages.recording.has_known_scale,
        "ecg": len(sources) if hearts else None,
        "montages": {
            name: {
                "rows": [
                    {
                        "name": row.name,
                        "chain": row.chain,
                        "isLeading": row.name in leading[name],
                        "terms": [(columns[s], _rounded(w)) for s, w in row.weights.items()],
                    }
                    for row in shown[name]
                ],
                "leftOut": len(montage.rows) - len(shown[name]),
                "caveat": montage.caveat,
            }
            for name, montage in montages.by_name.items()
        },
    }


def needed_for(findings: Sequence[Finding]) -> Span:
    """Gives the time in which the excerpts of these events lie."""
    stop_s = max(each.onset_s + each.duration_s for each in findings) + AFTER_S
    return Span(min(each.onset_s for each in findings) - BEFORE_S - 1, stop_s)


@functools.lru_cache(maxsize=64)  # an average reference has hundreds of terms, and two weights
def _rounded(weight: float) -> float:
    return round(weight, 6)


def _parts(finding: Finding, first_s: int, last_s: float) -> list[tuple[int, int]]:
    """In samples, each from a whole second."""
    start_s = max(int(finding.onset_s) - BEFORE_S, first_s)
    stop_s = min(finding.onset_s + finding.duration_s + AFTER_S, last_s)
    spans = [(start_s, stop_s)]
    if stop_s - start_s > LONGEST_S:
        spans = [(start_s, start_s + LONGEST_S - LAST_S), (math.ceil(stop_s) - LAST_S, stop_s)]
    return [(first * RATE_HZ, math.ceil(last * RATE_HZ)) for first, last in spans]


def _leading(rows: Sequence[Row], channels: Sequence[str]) -> set[str]:
    """In a montage other than the detector's, the rows that share an electrode with a leader."""
    names = {row.name for row in rows}
    electrodes = {part for name in set(channels) - names for part in name.split("-")} - {AVERAGE}
    return {name for name in names if name in channels or electrodes & set(name.split("-"))}


def _nearest(rows: Sequence[Row], leading: set[str]) -> list[Row]:
    """Of too many channels, the leading ones and their neighbours."""
    if len(rows) <= MOST_ROWS:
        return list(rows)
    marked = [index for index, row in enumerate(rows) if row.name in leading] or [0]
    nearest = sorted(range(len(rows)), key=lambda index: min(abs(index - m) for m in marked))
    return [rows[index] for index in sorted(nearest[:MOST_ROWS])]


def _packed(samples: Samples) -> bytes:
    """The steps between samples, (channel, time): all low bytes, then all high."""
    rounded = np.round(samples.T).clip(NO_SIGNAL + 1, 32767)
    whole = np.fmax(rounded, NO_SIGNAL).astype("<i2").ravel()  # which NaN becomes
    # The steps wrap round, as the page's sums do.
    steps = (np.diff(whole, prepend=np.int16(0)) + np.int16(STEP_OFFSET)).astype("<i2")
    return steps.view(np.uint8).reshape(-1, 2).T.tobytes()
