"""An MNE Raw as a Recording. MNE is imported only when a file needs it."""

import contextlib
import datetime
import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.channels.choice import EVERY_EEG_CHANNEL, ChannelChoice
from eegjax.recordings.channels.names import parse_label
from eegjax.recordings.channels.selection import is_certainly_scalp
from eegjax.recordings.channels.units import scale_to_microvolts
from eegjax.recordings.channels.waveforms import screen_waveforms
from eegjax.recordings.formats.parts.pauses import Layout, Pause
from eegjax.recordings.limits import check_limits
from eegjax.recordings.people import Person
from eegjax.recordings.recording import Annotation, Channel, Declared, Recording

_CONTACT_TYPES = ("seeg", "ecog", "dbs")
_PAUSE = re.compile(r"boundary|EDGE boundary|New Segment/.*")
_FILLED_PAUSE = "BAD_ACQ_SKIP"
_OPENING = threading.Lock()


class Stored(NamedTuple):
    """A channel as its file has it. MNE's values are the stored ones times `mne_scale`."""

    label: str
    unit: str
    mne_scale: float


def wrap_raw(raw: Any, choice: ChannelChoice = EVERY_EEG_CHANNEL) -> Recording:
    """A caller's own Raw."""
    recording = from_raw(Path("the Raw"), raw, stored_as(raw, "V"), None, is_typed=True)
    return screen_waveforms(choice.apply(recording))


def stored_as(raw: Any, unit: str) -> list[Stored]:
    """For a format that stores all voltages in one unit."""
    from mne.io.constants import FIFF

    return [
        Stored(channel["ch_name"], unit, scale_to_microvolts(unit) / 1e6)
        if channel["unit"] == FIFF.FIFF_UNIT_V
        else Stored(channel["ch_name"], "", 1.0)
        for channel in raw.info["chs"]
    ]


@contextlib.contextmanager
def quiet_mne() -> Iterator[Any]:
    """MNE's log can quote headers. Its level and the warning filters are global, hence the lock."""
    import mne

    with _OPENING, mne.use_log_level("critical"), warnings.catch_warnings(action="ignore"):
        yield mne


def from_raw(
    path: Path,
    raw: Any,
    stored: Sequence[Stored],
    unit: str | None,
    *,
    is_typed: bool = False,
    pauses: Sequence[Pause] = (),
    faults: Sequence[str] = (),
) -> Recording:
    """The Raw's samples, still read only when they are asked for.

    Args:
        is_typed: Whether the channels' types are the file's. Otherwise MNE guessed them from
            letters in the names, which makes "misc" of FZ.
        pauses: What the file says of them, where MNE marks only their places.
    """
    rate_hz, sample_count = float(raw.info["sfreq"]), int(raw.n_times)
    if sample_count <= 0 or not rate_hz > 0:
        raise InputError(f"{path}: holds no samples; copy or export it again")
    check_limits(
        path,
        channels=len(stored),
        rate_hz=rate_hz,
        duration_s=sample_count / rate_hz,
        samples=sample_count * len(stored),
    )
    channels = [Channel(each.label, rate_hz, unit or each.unit) for each in stored]
    if is_typed:
        channels = _with_types(channels, raw)
    gains = np.array([scale_to_microvolts(unit or c.unit) / c.mne_scale for c in stored])

    notes = raw.annotations
    annotations = [
        Annotation(float(onset - raw.first_time), float(np.nan_to_num(duration)), str(text))
        for onset, duration, text in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
        if math.isfinite(onset)
    ]
    layout = Layout([*pauses, *_marked_pauses(annotations, rate_hz)], sample_count, rate_hz)
    start = raw.info["meas_date"]
    if start is not None:
        start = start.replace(tzinfo=None) + datetime.timedelta(seconds=raw.first_time)
        if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", raw.info.get("utc_offset") or ""):
            minutes = int(offset[2]) * 60 + int(offset[3])
            start += datetime.timedelta(minutes=-minutes if offset[1] == "-" else minutes)
    reading = threading.Lock()  # some of MNE's readers fill a cache on the first read

    def read(
        channels: Sequence[int], segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, "time channel"]:
        rows, order = np.unique(list(channels), return_inverse=True)
        first = layout.firsts[segment]
        with reading, np.errstate(over="ignore", invalid="ignore"):
            values = raw.get_data(rows, first + start, first + stop)
            values *= gains[rows, np.newaxis]
            return values.astype(np.float32)[order].T

    return Recording(
        path=path,
        channels=tuple(channels),
        segments=layout.segments,
        read=read,
        start=start,
        annotations=layout.place(annotations),
        warnings=(*faults, *layout.warnings),
        clock_until_s=layout.clock_until_s,
        person=_person(raw.info.get("subject_info") or {}),
    )


def _person(subject: Any) -> Person:
    name = f"{subject.get('first_name') or ''} {subject.get('last_name') or ''}"
    return Person.of(subject.get("his_id"), name)


def _with_types(channels: Sequence[Channel], raw: Any) -> list[Channel]:
    kinds = raw.get_channel_types()
    has_eeg = not {"eeg", *_CONTACT_TYPES}.isdisjoint(kinds)
    typed = []
    for channel, kind, name in zip(channels, kinds, raw.ch_names, strict=True):
        # "misc" is MNE's default, and its guess for some electrodes when it converts a file.
        is_vague = kind in ("misc", "bio") and (
            not has_eeg or is_certainly_scalp(parse_label(name).electrode)
        )
        if name in raw.info["bads"]:
            channel = channel._replace(objection="marked as bad")
        elif kind in _CONTACT_TYPES:
            channel = channel._replace(declared=Declared.CONTACT)
        elif kind != "eeg" and not is_vague:
            channel = channel._replace(objection=f"of type {kind}")
        typed.append(channel)
    return typed


def _marked_pauses(annotations: Sequence[Annotation], rate_hz: float) -> Iterator[Pause]:
    for onset_s, duration_s, text in annotations:
        # A pause is marked on the first sample after it, or half a sample earlier.
        sample = math.floor(onset_s * rate_hz + 0.75)
        if _PAUSE.fullmatch(text):
            yield Pause(sample, None)
        elif text == _FILLED_PAUSE:
            yield Pause(max(sample, 0), 0.0, round(duration_s * rate_hz))
