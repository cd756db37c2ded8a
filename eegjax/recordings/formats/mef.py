"""MEF3 sessions, through mef3io."""

import datetime
import functools
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.channels.units import scale_to_microvolts
from eegjax.recordings.formats.parts.blocks import StoredReader, Stretches
from eegjax.recordings.formats.parts.scratch import Scratch
from eegjax.recordings.limits import check_limits
from eegjax.recordings.recording import Annotation, Channel, Recording

_TICKS_PER_S = 1_000_000
_INDEX_HEADER_BYTES = 1024
_INDEX_ENTRY = np.dtype(
    {"names": ["position", "size"], "formats": ["<i8", "<u4"], "offsets": [0, 28], "itemsize": 56}
)
_NO_SAMPLE = -(2**31)


def open_mef(path: Path, unit: str | None) -> Recording:
    """The gaps are those of the fullest channel. Where another lacks samples, they are NaN."""
    import mef3io

    scratch = None if path.suffix == ".mefd" else Scratch()
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = mef3io.Reader(str(scratch.link({".mefd": path}) if scratch else path))
    except Exception as error:
        if "password" in f"{type(error).__name__} {error}".lower():
            raise InputError(f"{path}: is encrypted; save a copy without a password") from None
        raise
    names = list(reader.channels)
    if not names:
        raise InputError(f"{path}: holds no channel with samples; copy the whole folder again")
    facts = [reader.info(name) for name in names]
    rates_hz = [float(each["sampling_frequency"]) for each in facts]
    check_limits(path, channels=len(names), rate_hz=max(rates_hz))
    units = [unit or each["units_description"] for each in facts]
    fullest = max(range(len(names)), key=lambda index: facts[index]["number_of_samples"])
    origin = reader.toc(names[fullest])[0]["start_uutc"]

    @functools.cache
    def stored(channel: int) -> tuple[Stretches, StoredReader]:
        return _open_channel(reader, names[channel], rates_hz[channel], origin)

    leader = stored(fullest)[0]
    reading = threading.Lock()  # the library does not promise that threads may share a reader

    def read(
        channels: Sequence[int], segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, "time channel"]:
        with reading:
            sources = map(stored, channels)
            values = np.array([s.read(each, leader, segment, start, stop) for s, each in sources])
        values *= np.array([[scale_to_microvolts(units[channel])] for channel in channels])
        return values.T

    layout = leader.layout()
    recording = Recording(
        path=path,
        channels=tuple(map(Channel, names, rates_hz, units)),
        segments=layout.segments,
        read=read,
        start=datetime.datetime(1970, 1, 1) + datetime.timedelta(microseconds=origin),
        annotations=tuple(sorted(_note(record, origin) for record in reader.records())),
        warnings=layout.warnings,
        clock_until_s=layout.clock_until_s,
    )
    return scratch.kept_by(recording) if scratch else recording


def _open_channel(
    reader: Any, name: str, rate_hz: float, origin: int
) -> tuple[Stretches, StoredReader]:
    """mef3io puts each block where its stamp says, so stamps that wander cost it samples."""
    blocks = reader.toc(name) or [{"start_uutc": origin, "number_of_samples": 0}]
    stamps_s = np.array([block["start_uutc"] - origin for block in blocks]) / _TICKS_PER_S
    counts = np.array([block["number_of_samples"] for block in blocks])
    stretches, edges = Stretches.of_blocks(stamps_s, counts, rate_hz), np.append(0, counts.cumsum())

    def time_s(sample: Any) -> Any:
        index = np.searchsorted(stretches.edges[:-1], sample, "right") - 1
        return stretches.starts_s[index] + (sample - stretches.edges[index]) / rate_hz

    def read_by_time(start: int, stop: int) -> np.ndarray:
        first = origin + round(time_s(start) * _TICKS_PER_S)
        return reader.read(name, first, first + round((stop - start) / rate_hz * _TICKS_PER_S))

    is_regular = np.abs(stamps_s - time_s(edges[:-1])).max() < 0.1 / rate_hz
    if is_regular and (np.diff(stamps_s) > 0).all():
        return stretches, read_by_time
    return stretches, _block_reader(reader.segments(name), edges)


def _block_reader(segments: Sequence[Any], edges: np.ndarray) -> StoredReader:
    """Reads by the count of samples, giving the blocks to mef3io's decoder one by one."""
    from mef3io._mef3io import red_decode_block

    block_edges = np.cumsum([0, *(segment["number_of_blocks"] for segment in segments)])
    files = [next(Path(segment["path"]).glob("*.tdat")) for segment in segments]

    def decode(block: int) -> np.ndarray:
        index = int(np.searchsorted(block_edges, block, "right")) - 1
        at = _INDEX_HEADER_BYTES + (block - block_edges[index]) * _INDEX_ENTRY.itemsize
        (entry,) = np.fromfile(files[index].with_suffix(".tidx"), _INDEX_ENTRY, 1, offset=at)
        content = np.fromfile(files[index], np.uint8, entry["size"], offset=abs(entry["position"]))
        counts = np.asarray(
            red_decode_block(content.tobytes(), "", bytes(16), bytes(16))["samples"]
        )
        gain = segments[index]["units_conversion_factor"] or 1.0  # 0 stands for no entry
        return np.where(counts == _NO_SAMPLE, np.nan, counts * gain)

    def read_stored(start: int, stop: int) -> np.ndarray:
        first, last = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)
        samples = np.concatenate([decode(block) for block in range(first, last)])
        return samples[start - edges[first] : stop - edges[first]]

    return read_stored


def _note(record: Any, origin: int) -> Annotation:
    text = "seizure" if record["type"] == "Seiz" else record.get("text") or record["type"]
    onset = max(record.get("earliest_onset") or 0, 0) or record["time"]
    duration_s = max(record.get("duration") or 0, 0) / _TICKS_PER_S
    return Annotation((onset - origin) / _TICKS_PER_S, duration_s, text)
