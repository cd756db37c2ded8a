"""Micromed: TRC through neo, and the viewer's VWR through eeg2edf."""

import collections
import datetime
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.channels.names import known_name
from eegjax.recordings.channels.units import scale_to_microvolts
from eegjax.recordings.failures import cut_short
from eegjax.recordings.formats.micromed_header import Mended, copy_mended_header
from eegjax.recordings.formats.nicolet import from_eeg2edf
from eegjax.recordings.formats.parts.pauses import Layout, pauses_by_clock
from eegjax.recordings.formats.parts.scratch import Scratch
from eegjax.recordings.limits import check_limits
from eegjax.recordings.people import Person
from eegjax.recordings.recording import Annotation, Channel, Recording

_COMMON_REFERENCE = "G2"
_NOTES = 1  # among neo's channels of events


def open_vwr(path: Path, unit: str | None) -> Recording:
    return from_eeg2edf(path, unit, "read_raw_micromed")


def open_trc(path: Path, unit: str | None) -> Recording:
    """neo says where the samples lie. Its own reads would map the file and keep it open."""
    reader, mended = _parse(path)
    signals = reader.header["signal_channels"]
    rate_hz = float(signals["sampling_rate"][0])
    if not rate_hz > 0:
        raise InputError(f"{path}: its header gives no sampling rate; copy it again")
    check_limits(path, channels=len(signals), rate_hz=rate_hz)
    units = [unit or ("V" if own == "1" else str(own)) for own in signals["units"]]
    scales = np.array([scale_to_microvolts(each) for each in units])
    gains, offsets = signals["gain"] * scales, signals["offset"] * scales

    pieces = range(reader.segment_count(0))
    buffers = [reader.get_analogsignal_buffer_description(0, piece, "0") for piece in pieces]
    if any(buffer["shape"][0] < 0 for buffer in buffers):
        raise InputError(f"{path}: is cut short; copy it again")
    *firsts, sample_count = itertools.accumulate((int(b["shape"][0]) for b in buffers), initial=0)
    starts_s = [float(reader.segment_t_start(0, piece)) for piece in pieces]
    pauses = pauses_by_clock(list(zip(firsts, starts_s, strict=True)), rate_hz, 0.5 / rate_hz)
    layout = Layout(pauses, sample_count, rate_hz)
    sample_type, first_byte = np.dtype(buffers[0]["dtype"]), int(buffers[0]["file_offset"])

    def read(
        channels: Sequence[int], segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, "time channel"]:
        skipped = (layout.firsts[segment] + start) * len(units) * sample_type.itemsize
        count, columns = (stop - start) * len(units), list(channels)
        digital = np.fromfile(path, sample_type, count, offset=first_byte + skipped)
        if digital.size < count:
            raise cut_short(path)
        digital = digital.reshape(-1, len(units))[:, columns]
        return (digital * gains[columns] + offsets[columns]).astype(np.float32)

    def text_of(stored: Any) -> str:
        return mended.texts.get(str(stored), str(stored)).partition("\0")[0].strip()

    block = reader.raw_annotations["blocks"][0]
    negatives = block["segments"][0]["signals"][0]["__array_annotations__"]["ground"]
    labels = _labels(list(map(text_of, signals["name"])), list(map(text_of, negatives)))
    began = block["rec_datetime"] + datetime.timedelta(seconds=starts_s[0])
    return Recording(
        path=path,
        channels=tuple(map(Channel, labels, itertools.repeat(rate_hz), units)),
        segments=layout.segments,
        read=read,
        start=began if mended.has_start else None,
        person=_person(path),
        annotations=layout.place(sorted(_notes(reader, rate_hz, starts_s[0], text_of))),
        warnings=(*mended.faults, *layout.warnings),
        clock_until_s=layout.clock_until_s,
    )


def _person(path: Path) -> Person:
    """The surname takes 22 bytes from the 64th on, and the first name the next 20."""
    with path.open("rb") as file:
        head = file.read(106)
    names = (field.partition(b"\0")[0] for field in (head[64:86], head[86:]))
    return Person.of(name=b" ".join(names).decode("latin-1"))


def _parse(path: Path) -> tuple[Any, Mended]:
    """Gives neo the file, or else a copy of its header without what neo is known to fail on."""
    from neo.rawio.micromedrawio import MicromedRawIO

    reader = MicromedRawIO(str(path))
    try:
        reader.parse_header()
        for piece in range(reader.segment_count(0)):
            reader.get_event_timestamps(0, piece, _NOTES)
        return reader, Mended()
    except NotImplementedError:
        raise InputError(
            f"{path}: is a Micromed file from before System 98; export it as EDF"
        ) from None
    except Exception:  # any other fault is raised again
        scratch = Scratch()
        mended = copy_mended_header(path, scratch.folder / "header.trc")
        reader = MicromedRawIO(str(scratch.folder / "header.trc"))
        reader.parse_header()
        return reader, mended


def _labels(positives: Sequence[str], negatives: Sequence[str]) -> list[str]:
    """Names an input after both of its electrodes, unless the negative is the common reference."""
    commonest, count = collections.Counter(negatives).most_common(1)[0]
    references = {"", _COMMON_REFERENCE}
    if count > max(len(negatives) / 2, 2) and not known_name(commonest.upper()):
        references.add(commonest)
    return [
        # A sensor's two poles, as in ECG+ and ECG-, are one name.
        positive if negative in references or negative.endswith("-") else f"{positive}-{negative}"
        for positive, negative in zip(positives, negatives, strict=True)
    ]


def _notes(
    reader: Any, rate_hz: float, first_s: float, text_of: Callable[[Any], str]
) -> Iterator[Annotation]:
    """At times that count stored samples."""
    for piece, (index, kind) in itertools.product(
        range(reader.segment_count(0)), enumerate(reader.header["event_channels"]["name"])
    ):
        stamps, lengths, texts = reader.get_event_timestamps(0, piece, index)
        for row, (stamp, text) in enumerate(zip(stamps, texts, strict=True)):
            duration_s = 0.0 if lengths is None else float(lengths[row]) / rate_hz
            text = text_of(text) if kind == "Note" else f"{kind} {text}"
            yield Annotation(float(stamp) / rate_hz - first_s, duration_s, text)
