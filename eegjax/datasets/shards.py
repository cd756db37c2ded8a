"""The work of building a dataset, in pieces that any process can do by itself."""

import dataclasses
import errno
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegjax.datasets.catalogue import BLOCK_SAMPLES
from eegjax.errors import InputError, blame_the_system
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.signal import Signal
from eegjax.preprocessing.survey import Survey
from eegjax.recordings.bridging import close_jumps
from eegjax.recordings.formats import open_recording
from eegjax.recordings.recording import Span

SHARD_BYTES = 64 * 2**20  # under Beam, TFDS holds a whole shard in memory
BLOCKS_PER_READ = 16
# A file that met one of these is sound, and a dataset built without it would lack it for good.
PASSING_ERRORS = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ESTALE, errno.ETIMEDOUT)


class Inspection(NamedTuple):
    """A recording that has been read through once without error."""

    path: Path
    segments: tuple[Span, ...]
    lengths: tuple[int, ...]  # of the segments, in preprocessed samples
    survey: Survey
    warnings: tuple[str, ...]


class Piece(NamedTuple):
    inspection: Inspection
    segment: int
    start: int  # a multiple of BLOCK_SAMPLES
    stop: int


def inspect_recording(preprocessing: Preprocessing, unit: str, path: Path) -> Inspection | str:
    """The inspection, or the reason why the file cannot be used."""
    try:
        signal = Signal(close_jumps(open_recording(path, unit=unit or None)), preprocessing)
    except InputError as error:
        cause = error.__cause__
        if isinstance(cause, OSError) and cause.errno in PASSING_ERRORS:
            blame_the_system(cause, path)
        return str(error).removeprefix(f"{path}: ")
    segments = signal.recording.segments
    lengths = tuple(signal.length(segment) for segment in range(len(segments)))
    return Inspection(path, segments, lengths, signal.survey, signal.warnings)


@dataclasses.dataclass
class Shard:
    """Called with no arguments, it gives its TFDS examples."""

    preprocessing: Preprocessing
    unit: str
    pieces: list[Piece] = dataclasses.field(default_factory=list)

    @property
    def block_count(self) -> int:
        return sum(count_blocks(piece.stop - piece.start) for piece in self.pieces)

    def __call__(self) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        return enumerate({"samples": block.ravel()} for block in self._blocks())

    def _blocks(self) -> Iterator[np.ndarray]:
        step = BLOCKS_PER_READ * BLOCK_SAMPLES
        signal = None
        for inspection, segment, start, stop in self.pieces:
            if signal is None or signal.survey is not inspection.survey:
                recording = close_jumps(open_recording(inspection.path, unit=self.unit or None))
                signal = Signal(recording, self.preprocessing, inspection.survey)
            for first in range(start, stop, step):
                samples = signal.read(segment, first, min(first + step, stop))
                yield from np.split(samples, range(BLOCK_SAMPLES, len(samples), BLOCK_SAMPLES))


def count_blocks(samples: int) -> int:
    return math.ceil(samples / BLOCK_SAMPLES)


def plan_shards(
    inspections: Iterable[Inspection], preprocessing: Preprocessing, unit: str
) -> list[Shard]:
    """Fill shards in order, cutting long recordings between blocks."""
    capacity = SHARD_BYTES // (np.float32().nbytes * len(preprocessing.channels))
    shards: list[Shard] = []
    room = 0
    for inspection in inspections:
        for segment, length in enumerate(inspection.lengths):
            start = 0
            while start < length:
                if room <= 0:
                    shards.append(Shard(preprocessing, unit))
                    room = capacity
                stop = min(start + count_blocks(room) * BLOCK_SAMPLES, length)
                shards[-1].pieces.append(Piece(inspection, segment, start, stop))
                room -= stop - start
                start = stop
    return shards
