"""The header of an EDF or BDF file, parsed leniently. The patient field is only digested."""

import contextlib
import dataclasses
import datetime
import functools
import math
import re
from pathlib import Path
from typing import NamedTuple

from eegjax.errors import InputError
from eegjax.recordings.limits import check_limits
from eegjax.recordings.people import Person

_BLOCK_BYTES = 256  # of the fixed header, and of each signal's fields together
_SIGNAL_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefiltering": 80,
    "samples": 8,
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_UNKNOWN_DATE = datetime.date(1985, 1, 1)  # what EDF+ prescribes for an anonymised file


class Signal(NamedTuple):
    """One signal's place in each data record. A value in `unit` is digital * gain + offset."""

    label: str
    unit: str
    gain: float  # zero or not finite where the header's ranges are unusable
    offset: float
    first_byte: int
    samples: int
    transducer: str

    @property
    def holds_annotations(self) -> bool:
        return self.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")


@dataclasses.dataclass(frozen=True)
class Header:
    signals: tuple[Signal, ...]
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_count: int  # whole records that are both declared and present
    record_s: float
    is_discontinuous: bool
    start: datetime.datetime | None
    warnings: tuple[str, ...]
    person: Person


def decode(text: bytes) -> str:
    """UTF-8 where it is valid, and otherwise Latin-1, which cannot fail."""
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("latin-1")


def read_header(path: Path) -> Header:
    file_bytes = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(_BLOCK_BYTES)
        if fixed.startswith((b"version https://git-lfs", b"/annex/objects")):
            raise InputError(
                f"{path}: is only a Git LFS or git-annex pointer; fetch the file's content"
            )
        signal_count = _count(path, fixed[252:256], "number of signals")
        check_limits(path, channels=signal_count)
        signal_fields = file.read(_BLOCK_BYTES * signal_count)
    if len(fixed) + len(signal_fields) < _BLOCK_BYTES * (signal_count + 1):
        raise InputError(f"{path}: ends inside its header; copy or download it again")

    sample_bytes = 3 if fixed[0] == 0xFF or fixed[1:8] == b"BIOSEMI" else 2
    signals = _parse_signals(path, signal_fields, sample_bytes)
    record_bytes = sample_bytes * sum(signal.samples for signal in signals)
    if record_bytes == 0:
        raise InputError(f"{path}: its header declares no samples; export the recording again")

    record_s = _number(fixed[244:252])
    waveforms = [signal for signal in signals if not signal.holds_annotations]
    if not waveforms:
        record_s = 0.0
    elif record_s > 0:
        check_limits(path, rate_hz=max(signal.samples for signal in waveforms) / record_s)
    else:
        raise _bad_field(path, "duration of a data record")

    declared = _number(fixed[236:244])
    declared_records = int(declared) if declared >= 1 else None
    header_bytes = _BLOCK_BYTES * (signal_count + 1)
    # The header's own size field is often wrong. It counts only if the file's size bears it out.
    padded_bytes = file_bytes - (declared_records or 0) * record_bytes
    if declared_records and header_bytes < padded_bytes == _number(fixed[184:192]):
        header_bytes = padded_bytes
    data_bytes = file_bytes - header_bytes
    claimed = declared_records or max(data_bytes // record_bytes, 1)
    check_limits(
        path, duration_s=claimed * record_s, samples=claimed * (record_bytes / sample_bytes)
    )

    record_count, size_warnings = _count_records(path, declared_records, data_bytes, record_bytes)
    start, start_warnings = _parse_start(fixed)
    return Header(
        signals=signals,
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        record_count=record_count,
        record_s=record_s,
        is_discontinuous=fixed[192:197].upper() in (b"EDF+D", b"BDF+D"),
        start=start,
        warnings=(*size_warnings, *start_warnings),
        person=Person.of_edf(_text(fixed[8:88])),
    )


def declared_bytes(head: bytes) -> float:
    """The size of the samples by a file's first bytes; 0 where those do not say."""
    count, records = _number(head[252:256]), _number(head[236:244])
    if not (count >= 1 and records >= 1):
        return 0
    first = _BLOCK_BYTES + int(count) * (sum(_SIGNAL_FIELD_BYTES.values()) - 8)
    samples = sum(_number(head[at : at + 8]) for at in range(first, first + 8 * int(count), 8))
    return records * samples * (3 if head[0] == 0xFF else 2) if samples > 0 else 0


def _parse_signals(path: Path, content: bytes, sample_bytes: int) -> tuple[Signal, ...]:
    count = len(content) // _BLOCK_BYTES
    columns, position = {}, 0
    for name, width in _SIGNAL_FIELD_BYTES.items():
        starts = range(position, position + count * width, width)
        columns[name] = [content[start : start + width] for start in starts]
        position += count * width

    signals, first_byte = [], 0
    for index in range(count):
        field = {name: column[index] for name, column in columns.items()}
        samples = _count(path, field["samples"], f"number of samples of signal {index + 1}")
        physical_min, digital_min = _number(field["physical_min"]), _number(field["digital_min"])
        digital_range = _number(field["digital_max"]) - digital_min
        physical_range = _number(field["physical_max"]) - physical_min
        gain = physical_range / digital_range if digital_range else math.nan
        offset = physical_min - digital_min * gain
        label, unit, transducer = (_text(field[name]) for name in ("label", "unit", "transducer"))
        signals.append(Signal(label, unit, gain, offset, first_byte, samples, transducer))
        first_byte += samples * sample_bytes
    return tuple(signals)


def _count_records(
    path: Path, declared: int | None, data_bytes: int, record_bytes: int
) -> tuple[int, list[str]]:
    present = data_bytes // record_bytes
    if present == 0:
        raise InputError(f"{path}: holds no whole data record; copy or export it again")
    if declared is None:
        return present, [f"the header gives no record count; read the {present} whole records"]
    if present < declared:
        return present, [f"the file is cut short; read {present} of its {declared} data records"]
    if surplus := data_bytes - declared * record_bytes:
        return declared, [f"ignored {surplus} bytes after the {declared} declared data records"]
    return declared, []


def _parse_start(fixed: bytes) -> tuple[datetime.datetime | None, list[str]]:
    try:
        hour, minute, second = _integers(fixed[176:184])
        time = datetime.time(hour, minute, second)
    except ValueError:
        return None, ["the start time in the header is not valid; clock times are unknown"]
    # The time of day is kept without a date, since seizure tables may give clock times.
    date = _parse_date(fixed)
    warnings = [] if date else [f"the start date in the header is not valid; using {_UNKNOWN_DATE}"]
    return datetime.datetime.combine(date or _UNKNOWN_DATE, time), warnings


def _parse_date(fixed: bytes) -> datetime.date | None:
    """EDF+ repeats the date in the recording field, where the year has its century."""
    if long := re.match(r"STARTDATE (\d\d)-(\w{3})-(\d{4})", _text(fixed[88:168]).upper()):
        with contextlib.suppress(ValueError):
            return datetime.date(int(long[3]), _MONTHS.index(long[2]) + 1, int(long[1]))
    try:
        day, month, year = _integers(fixed[168:176])
        return datetime.date(year % 100 + (1900 if year % 100 >= 85 else 2000), month, day)
    except ValueError:
        return None


def _integers(field: bytes) -> list[int]:
    return [int(digits) for digits in re.findall(rb"\d+", field)]


@functools.lru_cache(maxsize=1024)  # the signals and files of an archive repeat their fields
def _text(field: bytes) -> str:
    """Writers in C end a field with a NUL and leave old memory after it."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", decode(field.partition(b"\0")[0])).strip()


@functools.lru_cache(maxsize=1024)
def _number(field: bytes) -> float:
    """A finite number, or NaN."""
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _count(path: Path, field: bytes, name: str) -> int:
    value = _number(field)
    if not (0 <= value < 1e9 and value.is_integer()):
        raise _bad_field(path, name)
    return int(value)


def _bad_field(path: Path, name: str) -> InputError:
    # The field's content is not quoted: in a shifted header it could be the patient's name.
    return InputError(
        f'{path}: the header field "{name}" is not valid; '
        "check that the file is EDF or BDF, or export the recording again"
    )
