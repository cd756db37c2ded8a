"""EDF, EDF+ and BDF.

These have a reader of their own because clinical files need what the libraries lack. MNE and edfio
read EDF+D as if it had no gaps, which shifts every later event. MNE resamples mixed rates block by
block, takes a missing unit as volts, and stops at one undecodable annotation. edfio maps the file
into memory, so a process grows with the length of the recording. Here every read is a plain one of
bounded size.
"""

import contextlib
import dataclasses
import datetime
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float32, Int, UInt8

from eegjax.errors import InputError
from eegjax.recordings.channels.kinds import sensor_objection
from eegjax.recordings.channels.names import ELECTRODES_10_20, parse_label
from eegjax.recordings.channels.units import scale_to_microvolts
from eegjax.recordings.failures import cut_short, explain_failures, require_file
from eegjax.recordings.formats.edf_header import Header, Signal, read_header
from eegjax.recordings.formats.edf_timeline import Run, read_timeline
from eegjax.recordings.limits import check_limits
from eegjax.recordings.recording import Annotation, Channel, Recording, Span

_READ_BYTES = 1 << 20  # small enough to stay in the processor's cache while it is decoded
_MAX_MICROVOLTS = 1e30  # sums of channels must stay finite in float32

# Some of the signals that are read, a position after the first sample, and their digital samples
_Piece = tuple[slice, int, Int[np.ndarray, "signal time"]]


def open_edf(path: Path, unit: str | None) -> Recording:
    header = read_header(path)
    waveforms = [signal for signal in header.signals if not signal.holds_annotations]
    if not waveforms:
        raise InputError(f"{path}: holds only annotations; name the file that has the signals")
    scaled = [_in_microvolts(signal, unit or signal.unit) for signal in waveforms]
    signals = tuple(filter(_is_usable, scaled))
    if not signals:
        raise InputError(
            f"{path}: no signal has samples and a valid physical and digital range; "
            "export the recording again"
        )
    # Placeholders labelled "-" or "." often have no range, and nobody misses them.
    unusable = [s.label for s in scaled if not _is_usable(s) and s.label.strip("-. ")]
    range_warning = f"left out channels with no samples or no valid range: {', '.join(unusable)}"

    timeline = read_timeline(path, header)
    segments = tuple(
        Span(run.start_s, run.start_s + run.record_count * header.record_s) for run in timeline.runs
    )
    check_limits(path, duration_s=segments[-1].stop_s)
    start = None
    if header.start:
        with contextlib.suppress(OverflowError):
            start = header.start + datetime.timedelta(seconds=timeline.offset_s)
    return Recording(
        path=path,
        channels=tuple(_channel(signal, header) for signal in signals),
        segments=segments,
        read=_Samples(path, header, signals, timeline.runs).read,
        start=start,
        annotations=timeline.annotations,
        person=header.person,
        warnings=(*header.warnings, *([range_warning] if unusable else []), *timeline.warnings),
        unreadable=tuple(
            (s.label, "no samples or no valid range") for s in scaled if not _is_usable(s)
        ),
    )


def read_edf_annotations(path: Path) -> tuple[Annotation, ...]:
    """The notes of an EDF+ or BDF+ file in time order, whether or not it has signals."""
    require_file(path)
    with explain_failures(path, "EDF or BDF"):
        return read_timeline(path, read_header(path)).annotations


def _channel(signal: Signal, header: Header) -> Channel:
    objection = _objection(signal.label, signal.transducer)
    return Channel(signal.label, _rate_hz(signal, header), signal.unit, objection=objection)


def _objection(label: str, transducer: str) -> str:
    """Some writers give all signals the transducer of the last, so a 10-20 name counts for more."""
    objection = sensor_objection(transducer)
    return "" if objection and parse_label(label).electrode in ELECTRODES_10_20 else objection


def _in_microvolts(signal: Signal, unit: str) -> Signal:
    scale = scale_to_microvolts(unit)
    return signal._replace(unit=unit, gain=signal.gain * scale, offset=signal.offset * scale)


def _is_usable(signal: Signal) -> bool:
    largest = abs(signal.gain) * 2**23 + abs(signal.offset)
    return signal.samples > 0 and signal.gain != 0 and largest < _MAX_MICROVOLTS


def _rate_hz(signal: Signal, header: Header) -> float:
    """Division leaves 7 samples in 0.07 s a hair short of 100 Hz, which 15 digits undo."""
    return float(f"{signal.samples / header.record_s:.15g}")


@dataclasses.dataclass(frozen=True)
class _Samples:
    path: Path
    header: Header
    signals: tuple[Signal, ...]
    runs: tuple[Run, ...]

    def read(
        self, channels: Sequence[int], segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, "time channel"]:
        signals = [self.signals[channel] for channel in channels]
        run_start = self.runs[segment].first_record * signals[0].samples
        are_records_small = self.header.record_bytes <= _READ_BYTES
        pieces = self._whole_records if are_records_small else self._parts_of_records
        # Filled channel by channel, as the file stores it; the transpose costs nothing.
        microvolts = np.empty((len(signals), stop - start), np.float32)
        scales = np.array([(signal.gain, signal.offset) for signal in signals], np.float32)
        with self.path.open("rb") as file:
            for rows, at, digital in pieces(file, signals, run_start + start, run_start + stop):
                target = microvolts[rows, at : at + digital.shape[1]]
                target[...] = digital
                target *= scales[rows, :1]
                target += scales[rows, 1:]
        return microvolts.T

    def _whole_records(
        self, file: io.BufferedReader, signals: Sequence[Signal], start: int, stop: int
    ) -> Iterator[_Piece]:
        """Many records of all signals at once: few calls leave the interpreter to other threads."""
        per_record, record_bytes = signals[0].samples, self.header.record_bytes
        signal_bytes = per_record * self.header.sample_bytes
        first_bytes = [signal.first_byte for signal in signals]
        step, stop_record = _READ_BYTES // record_bytes, -(-stop // per_record)
        for record in range(start // per_record, stop_record, step):
            count = min(step, stop_record - record)
            block = self._bytes(file, record * record_bytes, count * record_bytes)
            shape = (record_bytes - signal_bytes + 1, count, signal_bytes)
            from_each_byte = np.ndarray(shape, np.uint8, block, strides=(1, record_bytes, 1))
            content = np.ascontiguousarray(from_each_byte[first_bytes]).reshape(len(signals), -1)
            first = record * per_record
            low, high = max(start, first), min(stop, first + count * per_record)
            yield slice(None), low - start, self._integers(content)[:, low - first : high - first]

    def _parts_of_records(
        self, file: io.BufferedReader, signals: Sequence[Signal], start: int, stop: int
    ) -> Iterator[_Piece]:
        """For huge records: some writers put the whole recording into one."""
        per_record, width = signals[0].samples, self.header.sample_bytes
        for record in range(start // per_record, -(-stop // per_record)):
            first = record * per_record
            low, high = max(start, first), min(stop, first + per_record)
            position = record * self.header.record_bytes + (low - first) * width
            for row, signal in enumerate(signals):
                content = self._bytes(file, position + signal.first_byte, (high - low) * width)
                yield slice(row, row + 1), low - start, self._integers(content[np.newaxis])

    def _bytes(
        self, file: io.BufferedReader, position: int, count: int
    ) -> UInt8[np.ndarray, " byte"]:
        file.seek(self.header.header_bytes + position)
        content = file.read(count)
        if len(content) < count:
            raise cut_short(self.path)
        return np.frombuffer(content, np.uint8)

    def _integers(
        self, content: UInt8[np.ndarray, "signal byte"]
    ) -> Int[np.ndarray, "signal time"]:
        if self.header.sample_bytes == 2:
            return content.view("<i2")
        signed_top = content[:, 2::3].view(np.int8).astype(np.int32)
        return signed_top << 16 | content[:, 1::3].astype(np.int32) << 8 | content[:, 0::3]
