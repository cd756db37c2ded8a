"""Neuroscan .cnt, through MNE."""

from pathlib import Path

import numpy as np

from eegjax.recordings.formats.identification import read_head
from eegjax.recordings.formats.parts.mne_raw import from_raw, quiet_mne, stored_as
from eegjax.recordings.formats.parts.scratch import Scratch
from eegjax.recordings.recording import Recording

_CHANNEL_COUNT_AT, _HEADER_BYTES, _CHANNEL_BYTES = 370, 900, 75
_EXCERPT_FRAMES = 20_000
_LARGEST_RECOUNTED_BYTES = 2e9  # beyond this the event table's place overflows


def open_neuroscan(path: Path, unit: str | None) -> Recording:
    """No field gives a sample's width. MNE infers it from the count, which is often wrong."""
    scratch = None if path.suffix == ".cnt" else Scratch()
    source, faults = scratch.link({".cnt": path}) if scratch else path, []
    with quiet_mne() as mne:
        try:
            raw = mne.io.read_raw_cnt(source)
        except RuntimeError:  # any other fault is raised again
            bits, recount = _bits_by_signal(path), path.stat().st_size < _LARGEST_RECOUNTED_BYTES
            raw = mne.io.read_raw_cnt(source, data_format=f"int{bits}", recompute_n_samples=recount)
            faults.append(
                f"the header does not settle the samples' width; by their values it is {bits} bits"
                + ", and the length is taken from the event table's place" * recount
            )
    recording = from_raw(path, raw, stored_as(raw, "uV"), unit, faults=faults)
    return scratch.kept_by(recording) if scratch else recording


def _bits_by_signal(path: Path) -> int:
    """Tells 32 bits from 16: the upper half of a wide sample hardly ever changes."""
    count = int.from_bytes((read_head(path) or b"")[_CHANNEL_COUNT_AT:][:2], "little")
    offset = _HEADER_BYTES + _CHANNEL_BYTES * count
    words = np.fromfile(path, "<i2", 2 * count * _EXCERPT_FRAMES, offset=offset)
    frames = words[: len(words) - len(words) % (2 * count)].reshape(-1, count, 2).astype(int)
    lower, upper = np.abs(np.diff(frames, axis=0)).mean(axis=(0, 1))
    return 32 if upper < 0.1 * lower else 16
