"""Opening a recording of any format."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float32

from eegjax.errors import InputError
from eegjax.recordings.channels.choice import EVERY_EEG_CHANNEL, ChannelChoice
from eegjax.recordings.channels.sidecar import apply_sidecar
from eegjax.recordings.channels.units import UNITS, microvolts_per
from eegjax.recordings.channels.waveforms import screen_waveforms
from eegjax.recordings.failures import explain_failures, require_extra, require_file
from eegjax.recordings.formats import (
    brainvision,
    catalogue,
    clips,
    edf,
    edf_header,
    matlab_formats,
    mef,
    micromed,
    mne_formats,
    natus,
    neuralynx,
    neuroscan,
    nicolet,
    nihon_kohden,
    nwb,
    persyst,
    wfdb_records,
)
from eegjax.recordings.formats.catalogue import Format
from eegjax.recordings.formats.identification import folder_format, identify, read_head, sibling
from eegjax.recordings.formats.parts import compression
from eegjax.recordings.formats.parts.scratch import Scratch
from eegjax.recordings.limits import check_limits, check_unpacked
from eegjax.recordings.recording import Recording

_READERS: dict[Format, Callable[[Path, str | None], Recording]] = {
    catalogue.EDF: edf.open_edf,
    catalogue.BDF: edf.open_edf,
    catalogue.BRAINVISION: brainvision.open_brainvision,
    catalogue.EEGLAB: matlab_formats.open_eeglab,
    catalogue.MATLAB: matlab_formats.open_matlab,
    catalogue.BONN: clips.open_bonn_text,
    catalogue.NIHON_KOHDEN: nihon_kohden.open_nihon_kohden,
    catalogue.PERSYST: persyst.open_persyst,
    catalogue.NICOLET: nicolet.open_nicolet,
    catalogue.MICROMED: micromed.open_trc,
    catalogue.MICROMED_VWR: micromed.open_vwr,
    catalogue.NATUS: natus.open_natus,
    catalogue.NEURALYNX: neuralynx.open_neuralynx,
    catalogue.NEUROSCAN: neuroscan.open_neuroscan,
    catalogue.MEF: mef.open_mef,
    catalogue.NWB: nwb.open_nwb,
    catalogue.WFDB: wfdb_records.open_wfdb,
    **mne_formats.READERS,
}
_HEADERS_OF_DATA = {".vhdr": "BrainVision", ".lay": "Persyst", ".hea": "WFDB", ".stc": "Natus"}


def open_recording(
    path: Path, *, unit: str | None = None, choice: ChannelChoice = EVERY_EEG_CHANNEL
) -> Recording:
    """Read a file's header and annotations, and excerpts of any channel of unknown name.

    Args:
        path: The recording, or its header file in a format that has several files.
        unit: One of UNITS, which replaces the unit of every channel.

    Raises:
        InputError: Here or from the recording's `read`, for any fault of the file.
    """
    path = Path(path)
    if unit is not None and microvolts_per(unit) is None:
        raise InputError(f"{path}: unknown unit {unit!r}; use one of {', '.join(UNITS)}")
    file_format = _format_of(path)
    require_extra(path, file_format.name, *file_format.extra)
    is_packed = compression.is_packed(read_head(path) or b"")
    with explain_failures(path, file_format.name):
        if is_packed and path.suffix.lower() not in (".dat", ".cdt", ".data", ".nxe"):  # any bytes
            recording = _open_packed(path, file_format, unit)
        else:
            recording = _READERS[file_format](path, unit)
    if not recording.segments:
        raise InputError(f"{path}: holds no samples; copy or export it again")
    check_limits(path, channels=len(recording.channels), duration_s=recording.duration_s)
    name = recording.format_name or file_format.name
    recording = dataclasses.replace(recording, path=path, format_name=name)
    recording = dataclasses.replace(recording, read=functools.partial(_checked_read, recording))
    return screen_waveforms(choice.apply(apply_sidecar(recording)))


def _format_of(path: Path) -> Format:
    with explain_failures(path, "a file"):
        if path.is_dir() and (found := folder_format(path)):
            return found
    require_file(path)
    kind = identify(path)
    if isinstance(kind, Format) and not kind.refusal:
        return kind
    if path.suffix.lower() == ".txt":  # under any name, since it was asked for
        return catalogue.BONN
    for suffix, name in _HEADERS_OF_DATA.items():
        if path.suffix.lower() in (".eeg", ".dat") and (header := sibling(path, suffix)):
            raise InputError(f"{path}: is a data file of a {name} recording; name {header.name}")
    refusal = catalogue.UNKNOWN.refusal if isinstance(kind, str) else kind.refusal
    raise InputError(f"{path}: {refusal}")


def _open_packed(path: Path, file_format: Format, unit: str | None) -> Recording:
    if file_format is catalogue.FIF and path.suffix == ".gz":  # MNE follows it to its later parts
        for _ in compression.unpacked_pieces(path):
            pass
        return _READERS[file_format](path, unit)
    if file_format in (catalogue.EDF, catalogue.BDF):
        head = next(compression.unpacked_pieces(path), b"")
        check_unpacked(path, edf_header.declared_bytes(head))
    scratch = Scratch()
    unpacked = scratch.folder / (path.stem if path.suffix.lower() in compression.SUFFIXES else "x")
    compression.unpack(path, unpacked)
    try:
        return scratch.kept_by(_READERS[file_format](unpacked, unit))
    except InputError as error:
        problem = str(error).removeprefix(f"{unpacked}: ")
        advice = "; a recording of several files must be unpacked first" * ("absent" in problem)
        raise InputError(f"{path}: {problem}{advice}") from None


def _checked_read(
    recording: Recording, channels: Sequence[int], segment: int, start: int, stop: int
) -> Float32[np.ndarray, "time channel"]:
    """Keep a caller's mistake, a ValueError, apart from the file's, an InputError."""
    if len({recording.channels[channel].rate_hz for channel in channels}) != 1:
        raise ValueError(f"a read takes one or more channels of one rate, not {list(channels)}")
    available = recording.sample_count(channels[0], segment)
    if not 0 <= start <= stop <= available:
        raise ValueError(f"samples {start} to {stop} are not among the segment's {available}")
    if start == stop:
        return np.empty((0, len(channels)), np.float32)
    with explain_failures(recording.path, recording.format_name, "a stretch of its samples"):
        return recording.read(channels, segment, start, stop)
