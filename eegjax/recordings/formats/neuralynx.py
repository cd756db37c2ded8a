"""Neuralynx: a folder with an .ncs file for each channel. neo gives their headers and layout.

MNE's reader is not used: it takes one rate only, and loads a whole stretch for every read.
"""

import collections
import functools
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.channels.names import natural_key
from eegjax.recordings.channels.units import scale_to_microvolts
from eegjax.recordings.failures import cut_short
from eegjax.recordings.formats import catalogue
from eegjax.recordings.formats.parts.blocks import Stretches
from eegjax.recordings.formats.parts.companions import stored_parts
from eegjax.recordings.limits import check_limits
from eegjax.recordings.recording import Channel, Recording

_FEWEST_CONTACTS = 4
_MICROWIRE_MIN_HZ = 4000
_MICROWIRE_MIN_RATIO = 4  # to the contacts' rate


class _File:
    """One .ncs file: a header, and then records of up to 512 samples."""

    def __init__(self, path: Path) -> None:
        from neo.rawio.neuralynxrawio import NeuralynxRawIO
        from neo.rawio.neuralynxrawio.nlxheader import NlxHeader

        self.path, self._header_bytes = path, NlxHeader.HEADER_SIZE
        self._record = np.dtype(NeuralynxRawIO._ncs_dtype)
        self.record_count = (path.stat().st_size - self._header_bytes) // self._record.itemsize
        if self.record_count > 0:
            header: Any = NlxHeader(str(path))
            self.label, self.rate_hz = header["channel_names"][0], float(header["sampling_rate"])
            self.gain = header["bit_to_microVolt"][0] * (-1 if header.get("input_inverted") else 1)
            self.opened = header.get("recording_opened")
            self.first_stamp = int(self.records(0, 1)["timestamp"][0])

    def records(self, first: int, count: int) -> np.ndarray:
        position = self._header_bytes + first * self._record.itemsize
        records = np.fromfile(self.path, self._record, count, offset=position)
        if len(records) < count:
            raise cut_short(self.path)
        return records

    def index(self) -> tuple[np.ndarray, np.ndarray]:
        """Gives each record's stamp in microseconds, and its number of samples."""
        mapped = np.memmap(self.path, self._record, "r", self._header_bytes, self.record_count)
        return mapped["timestamp"].astype(np.int64), mapped["nb_valid"].astype(np.int64)


class _Wire:
    """One channel, which goes on in another file if the recording was restarted."""

    def __init__(self, files: Sequence[_File], origin: int) -> None:
        indices = [file.index() for file in files]
        stamps, counts = (np.concatenate(each) for each in zip(*indices, strict=True))
        self._width = files[0].records(0, 1)["samples"].size
        counts = counts.clip(0, self._width)
        self.stretches = Stretches.of_blocks(
            (stamps[counts > 0] - origin) / 1e6, counts[counts > 0], files[0].rate_hz
        )
        # Series of records that are full but for the last, so that memory is not one to a record.
        self._series: list[tuple[_File, int]] = []
        lengths = []
        for file, (_, own) in zip(files, indices, strict=True):
            own = own.clip(0, self._width)
            firsts = np.flatnonzero(np.append(True, own[:-1] < self._width))
            self._series += [(file, first) for first in firsts.tolist()]
            lengths.append(np.add.reduceat(own, firsts))
        self._edges = np.append(0, np.cumsum(np.concatenate(lengths)))

    def read_stored(self, start: int, stop: int) -> np.ndarray:
        pieces = []
        while start < stop:
            series = int(np.searchsorted(self._edges, start, "right")) - 1
            file, first = self._series[series]
            skipped, within = divmod(start - int(self._edges[series]), self._width)
            count = min(stop, int(self._edges[series + 1])) - start
            records = file.records(first + skipped, -(-(within + count) // self._width))
            pieces.append(records["samples"].ravel()[within : within + count] * file.gain)
            start += count
        return np.concatenate(pieces)


def open_neuralynx(path: Path, unit: str | None) -> Recording:
    """The gaps are those of the fullest contact. Where another lacks samples, they are NaN."""
    paths = stored_parts(path, catalogue.NEURALYNX)
    files = [_File(each) for each in sorted(paths, key=lambda each: natural_key(each.name))]
    by_channel = collections.defaultdict(list)
    for file in files:
        if file.record_count > 0:
            by_channel[file.label, file.rate_hz].append(file)
    if not by_channel:
        raise InputError(f"{path}: no .ncs file in its folder holds samples; copy them again")
    parts = [sorted(own, key=lambda file: file.first_stamp) for own in by_channel.values()]
    _refuse_copies(parts)
    rates_hz = [rate_hz for _, rate_hz in by_channel]
    check_limits(path, channels=len(parts), rate_hz=max(rates_hz))
    contacts_hz = _contacts_rate(rates_hz)
    fullest = max(
        (index for index, rate_hz in enumerate(rates_hz) if rate_hz == contacts_hz),
        key=lambda index: sum(file.record_count for file in parts[index]),
    )

    @functools.cache  # a microwire's large file is scanned only if it is asked for
    def wire(index: int) -> _Wire:
        return _Wire(parts[index], parts[fullest][0].first_stamp)

    leader, scale = wire(fullest).stretches, scale_to_microvolts(unit or "uV")

    def read(
        channels: Sequence[int], segment: int, start: int, stop: int
    ) -> Float32[np.ndarray, "time channel"]:
        wires = map(wire, channels)
        rows = [w.stretches.read(w.read_stored, leader, segment, start, stop) for w in wires]
        return np.array(rows).T * np.float32(scale)

    def objection(rate_hz: float) -> str:
        is_microwire = rate_hz >= max(_MICROWIRE_MIN_HZ, _MICROWIRE_MIN_RATIO * contacts_hz)
        return f"a microwire, by its rate of {rate_hz:g} Hz" * is_microwire

    layout = leader.layout()
    return Recording(
        path=path,
        channels=tuple(
            Channel(label, rate_hz, unit or "uV", objection=objection(rate_hz))
            for label, rate_hz in by_channel
        ),
        segments=layout.segments,
        read=read,
        start=parts[fullest][0].opened,
        warnings=layout.warnings,
        unreadable=tuple((f.path.stem, "holds no samples") for f in files if f.record_count <= 0),
        clock_until_s=layout.clock_until_s,
    )


def _contacts_rate(rates_hz: Sequence[float]) -> float:
    """Gives the lowest rate that a row of contacts could have, or else the lowest of all."""
    counts = collections.Counter(rates_hz)
    return min([rate for rate in counts if counts[rate] >= _FEWEST_CONTACTS] or counts)


def _refuse_copies(parts: Sequence[Sequence[_File]]) -> None:
    for before, after in itertools.chain.from_iterable(map(itertools.pairwise, parts)):
        if after.first_stamp <= before.records(before.record_count - 1, 1)["timestamp"][0]:
            raise InputError(
                f"{after.path}: holds the same channel and time as {before.path.name}; "
                "move one of them to another folder"
            )
