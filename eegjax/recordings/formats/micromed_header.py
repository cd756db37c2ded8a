"""A copy of a TRC file's header that neo can parse."""

import dataclasses
import datetime
import struct
from pathlib import Path

from eegjax.errors import InputError
from eegjax.recordings.text import decode_text

_START_AT, _SIZES_AT, _ZONES_AT = 128, 138, 176
_INPUT_BYTES, _NOTE_BYTES = 128, 44
_MULTIPLE_AT = 44  # in an input's entry: its rate, as a multiple of the base rate


@dataclasses.dataclass
class Mended:
    """What the copy has lost. `texts` gives the names and notes by their placeholders."""

    texts: dict[str, str] = dataclasses.field(default_factory=dict)
    faults: list[str] = dataclasses.field(default_factory=list)
    has_start: bool = True


def copy_mended_header(path: Path, target: Path) -> Mended:
    """Mends multiples of 0, text that is not ASCII, an invalid start and a last, partial frame."""
    with path.open("rb") as file:
        first_byte, count, _, _, width = struct.unpack_from("<I4H", file.read(_ZONES_AT), _SIZES_AT)
        if first_byte >= path.stat().st_size:
            raise InputError(f"{path}: ends before its samples begin; copy it again")
        file.seek(0)
        header = bytearray(file.read(first_byte))
    order_at, _, inputs_at, _, notes_at, notes_bytes = struct.unpack_from(
        "<" + "8xII" * 3, header, _ZONES_AT
    )
    mended = Mended()

    def set_aside(at: int, size: int) -> None:
        text = bytes(header[at : at + size]).partition(b"\0")[0]
        if not text.isascii():
            placeholder = f"~{len(mended.texts)}"
            mended.texts[placeholder], text = decode_text(text), placeholder.encode()
        header[at : at + size] = text.ljust(size, b"\0")

    multiples = set()
    for code in struct.unpack_from(f"<{count}H", header, order_at):
        at = inputs_at + code * _INPUT_BYTES
        set_aside(at + 2, 6)
        set_aside(at + 8, 6)
        multiple = struct.unpack_from("<H", header, at + _MULTIPLE_AT)[0] or 1
        struct.pack_into("<H", header, at + _MULTIPLE_AT, multiple)
        multiples.add(multiple)
    if len(multiples) > 1:
        raise InputError(f"{path}: its inputs differ in rate, which is not read; export it as EDF")
    notes_end = min(notes_at + notes_bytes, first_byte)
    for at in range(notes_at, notes_end - _NOTE_BYTES + 1, _NOTE_BYTES):
        set_aside(at + 4, _NOTE_BYTES - 4)

    day, month, year, hour, minute, second = struct.unpack_from("6b", header, _START_AT)
    try:
        datetime.datetime(1900 + year, month, day, hour, minute, second)
    except ValueError:
        struct.pack_into("6b", header, _START_AT, 1, 1, 85, 0, 0, 0)
        mended.has_start = False
        mended.faults.append("its start is not a valid date, so there are no clock times")
    spare = (path.stat().st_size - first_byte) % (count * width)
    if spare:
        mended.faults.append("it ends within a sample, so it may be cut short")
    with target.open("wb") as copy:
        copy.write(header)
        copy.truncate(path.stat().st_size - spare)  # neo counts the samples by the size
    return mended
