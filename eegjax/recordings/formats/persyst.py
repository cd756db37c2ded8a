"""Persyst: a .lay text header beside a .dat file of interleaved integers.

MNE's reader is not used because it depends on the patient section: it fails where anonymising has
removed the birth date, sex or test date, and prints a birth date that it cannot parse.
"""

import contextlib
import datetime
import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.channels.units import scale_to_microvolts
from eegjax.recordings.failures import cut_short
from eegjax.recordings.formats.parts.companions import Sections, named_file, read_sections, settings
from eegjax.recordings.formats.parts.pauses import Layout, Pause
from eegjax.recordings.limits import check_limits
from eegjax.recordings.people import Person
from eegjax.recordings.recording import Annotation, Channel, Recording

_SAMPLE_TYPES = {"0": "<i2", "7": "<i4"}
# In order of preference. A slash puts the month first, unless that gives no date.
_DATE_FORMATS = (
    *("%m/%d/%Y", "%m/%d/%y", "%Y/%m/%d", "%d/%m/%Y", "%d/%m/%y"),
    *("%d-%m-%Y", "%Y-%m-%d", "%m-%d-%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%b %d, %Y"),
    *("%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%Y%m%d"),
)
_TIME = re.compile(r"(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,:]\d+)?)? ?(?:([ap])\.?m\.?)?", re.I)
_DAY_S = 86_400
_MIN_PAUSE_S = 1.0  # smaller jumps between sample times are the clock's drift


def open_persyst(path: Path, unit: str | None) -> Recording:
    sections = read_sections(path)
    fields = {"headerlength": "0"} | settings(sections, "fileinfo")

    def number(name: str, low: float) -> float:
        with contextlib.suppress(KeyError, ValueError):
            if low <= (value := float(fields[name.lower()].replace(",", "."))) < math.inf:
                return value
        raise _bad_field(path, name)

    channel_count, rate_hz = int(number("WaveformCount", 1)), number("SamplingRate", 1e-9)
    check_limits(path, channels=channel_count, rate_hz=rate_hz)
    gain = number("Calibration", -1e9) * scale_to_microvolts(unit or "uV")
    header_bytes = int(number("HeaderLength", 0))
    if fields.get("datatype") not in _SAMPLE_TYPES:
        raise _bad_field(path, "DataType")
    sample_type = np.dtype(_SAMPLE_TYPES[fields["datatype"]])
    labels = _labels(path, sections, channel_count)
    faults = []
    if unnamed := labels.count(""):
        faults.append(
            f"the channel map gives no name for {unnamed} of {channel_count} channels, which are "
            "numbered and of unknown place; to name them, add a [ChannelMap] section"
        )
        labels = [label or f"CH{number}" for number, label in enumerate(labels, 1)]
    patient = settings(sections, "patient")
    began = _start(patient.get("testdate", ""), patient.get("testtime", ""))
    if began is None and patient.get("testdate"):
        faults.append("TestDate or TestTime was not understood, so there are no clock times")

    data_path = named_file(path, fields.get("file"), ".dat")
    if data_path is None:
        raise InputError(f"{path}: its .dat file is absent; put it in the same folder")
    frame_bytes = channel_count * sample_type.itemsize
    sample_count = (data_path.stat().st_size - header_bytes) // frame_bytes
    if sample_count <= 0:
        raise InputError(f"{path}: its .dat file holds no samples; copy it again")
    check_limits(path, duration_s=sample_count / rate_hz, samples=sample_count * channel_count)
    layout = Layout(_pauses(sections, rate_hz), sample_count, rate_hz)
    annotations, unreadable = _comments(sections)

    def read(
        channels: Sequence[int], segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, "time channel"]:
        position = header_bytes + (layout.firsts[segment] + start) * frame_bytes
        count = (stop - start) * channel_count
        digital = np.fromfile(data_path, sample_type, count, offset=position)
        if digital.size < count:
            raise cut_short(path)
        microvolts = digital.reshape(-1, channel_count)[:, list(channels)].astype(np.float32)
        microvolts *= gain
        return microvolts

    return Recording(
        path=path,
        channels=tuple(Channel(label, rate_hz, unit or "uV") for label in labels),
        segments=layout.segments,
        read=read,
        start=began,
        person=Person.of(
            patient.get("id"), f"{patient.get('first', '')} {patient.get('last', '')}"
        ),
        annotations=layout.place(annotations),
        clock_until_s=layout.clock_until_s,
        warnings=(
            *faults,
            *layout.warnings,
            *([f"skipped {unreadable} unreadable comments"] if unreadable else []),
        ),
    )


def _labels(path: Path, sections: Sections, channel_count: int) -> list[str]:
    """Each line is label=number, counting the .dat file's columns from 1."""
    # FileInfo may name a map, which is a section of this file or is kept by the ward's Persyst.
    name = settings(sections, "fileinfo").get("channelmap", "").lower()
    lines = sections.get("channelmap") or sections.get(name, [])
    entries = (line.rpartition("=") for line in lines)
    by_number = {number.strip(): label.strip() for label, _, number in entries}
    labels = [by_number.get(str(number), "") for number in range(1, channel_count + 1)]
    if len(by_number) > channel_count:
        raise _bad_field(path, "ChannelMap")
    return labels


def _pauses(sections: Sections, rate_hz: float) -> list[Pause]:
    """Each line of SampleTimes is sample=seconds, which may start anew at midnight."""
    marks = []
    for position, seconds in settings(sections, "sampletimes").items():
        with contextlib.suppress(ValueError):
            marks.append((int(position), float(seconds.replace(",", "."))))
    pauses = []
    for (before, before_s), (sample, sample_s) in itertools.pairwise(sorted(marks)):
        jump_s = sample_s - before_s - (sample - before) / rate_hz
        if jump_s < -_DAY_S / 2 and max(before_s, sample_s) < _DAY_S:
            jump_s += _DAY_S
        if not abs(jump_s) <= _MIN_PAUSE_S:
            pauses.append(Pause(sample, jump_s if 0 < jump_s < math.inf else None))
    return pauses


def _comments(sections: Sections) -> tuple[tuple[Annotation, ...], int]:
    """The annotations, and the number of lines that are not onset,duration,state,type,text."""
    lines = sections.get("comments", [])
    annotations = []
    for line in lines:
        with contextlib.suppress(ValueError):
            onset, duration, _, _, text = line.split(",", 4)
            if math.isfinite(float(onset) + float(duration)):
                annotations.append(Annotation(float(onset), float(duration), text.strip()))
    return tuple(sorted(annotations)), len(lines) - len(annotations)


def _start(date: str, time: str) -> datetime.datetime | None:
    if not (clock := _TIME.fullmatch(time)):
        return None
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    for date_format in _DATE_FORMATS:
        with contextlib.suppress(ValueError):
            day = datetime.datetime.strptime(date, date_format)
            return day.replace(hour=hour, minute=minute, second=second)
    return None


def _bad_field(path: Path, name: str) -> InputError:
    return InputError(
        f'{path}: the header field "{name}" is missing or not valid; export the recording again'
    )
