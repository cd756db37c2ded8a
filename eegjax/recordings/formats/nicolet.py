"""Nicolet and Nervus .e files, through eeg2edf."""

import contextlib
import datetime
from pathlib import Path
from typing import Any

from eegjax.recordings.formats.parts.mne_raw import from_raw, quiet_mne, stored_as
from eegjax.recordings.formats.parts.pauses import pauses_by_clock
from eegjax.recordings.recording import Recording

_STAMP_TOLERANCE_S = 1.0


def open_nicolet(path: Path, unit: str | None) -> Recording:
    return from_eeg2edf(path, unit, "read_raw_nicolet")


def from_eeg2edf(
    path: Path,
    unit: str | None,
    function: str,
    correction: contextlib.AbstractContextManager[None] | None = None,
    **options: Any,
) -> Recording:
    """That library's readers give a Raw, and beside it the clock time of each segment."""
    with quiet_mne(), correction or contextlib.nullcontext():
        import eeg2edf.mne

        raw = getattr(eeg2edf.mne, function)(path, **options)
        segments = eeg2edf.mne.get_sidecar(raw).get("segments") or []
    rate_hz = raw.info["sfreq"]
    marks = [
        (round(segment["offset_s"] * rate_hz), _seconds(segment["start"]))
        for segment in segments
        if segment.get("start") and segment.get("offset_s") is not None
    ]
    pauses = pauses_by_clock(marks, rate_hz, _STAMP_TOLERANCE_S)
    return from_raw(path, raw, stored_as(raw, "uV"), unit, pauses=pauses)


def _seconds(stamp: str) -> float:
    return datetime.datetime.fromisoformat(stamp).replace(tzinfo=datetime.UTC).timestamp()
