"""The formats that MNE reads with no more help than the names that it expects."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from eegjax.errors import InputError
from eegjax.recordings.formats import catalogue
from eegjax.recordings.formats.catalogue import Format
from eegjax.recordings.formats.identification import sibling
from eegjax.recordings.formats.parts.companions import curry_files
from eegjax.recordings.formats.parts.mne_raw import Stored, from_raw, quiet_mne, stored_as
from eegjax.recordings.formats.parts.patching import corrected
from eegjax.recordings.formats.parts.pauses import Pause
from eegjax.recordings.formats.parts.scratch import Scratch
from eegjax.recordings.recording import Recording
from eegjax.recordings.text import decode_text

_IMPEDANCE_MARGIN_S = 1.0  # ANT checks impedances at both ends of every recording


class _Reader(NamedTuple):
    function: str  # of mne.io
    suffix: str = ""  # that it insists on
    options: Mapping[str, Any] = {}
    is_typed: bool = False  # whether the file gives its channels' types
    unit: str = "uV"


_FIF_OPTIONS = {"allow_maxshield": "yes", "on_split_missing": "raise"}
_MNE_READERS = {
    catalogue.FIF: _Reader("read_raw_fif", "", _FIF_OPTIONS, is_typed=True, unit="V"),
    catalogue.GDF: _Reader("read_raw_gdf", ".gdf", {"stim_channel": None}),
    catalogue.ANT: _Reader("read_raw_ant", ".cnt", is_typed=True),
    catalogue.CURRY: _Reader("read_raw_curry", is_typed=True),
    catalogue.EGI_MFF: _Reader("read_raw_egi", ".mff", {"events_as_annotations": True}, True),
    catalogue.EGI_RAW: _Reader("read_raw_egi", ".raw", {"events_as_annotations": True}, True),
    catalogue.NICOLET_DATA: _Reader("read_raw_nicolet", "", {"ch_type": "eeg"}),
    catalogue.NEDF: _Reader("read_raw_nedf", is_typed=True),
    catalogue.EXIMIA: _Reader("read_raw_eximia", is_typed=True),
    catalogue.BLACKROCK: _Reader("read_raw_nsx"),
    catalogue.BCI2000: _Reader("read_raw_bci2k", ".dat", {"preload": True}, True),
    catalogue.CTF: _Reader("read_raw_ctf", ".ds", is_typed=True, unit="V"),
    catalogue.KIT: _Reader("read_raw_kit", is_typed=True, unit="V"),
}


def _open(file_format: Format, path: Path, unit: str | None) -> Recording:
    reader, files = _MNE_READERS[file_format], _expected_files(file_format, path)
    is_as_expected = all(file.name.endswith(suffix) for suffix, file in files.items())
    scratch = None if is_as_expected else Scratch()
    source = scratch.link(files) if scratch else path
    if file_format is catalogue.EGI_MFF:
        import mffpy.reader

        # It prints a note on a missing categories.xml at every read. Redirecting stdout would
        # also silence other threads.
        mffpy.reader.print = lambda *_: None
    with quiet_mne() as mne, _corrections(file_format):
        raw = getattr(mne.io, reader.function)(source, **reader.options)
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"{path}: is cut into epochs; use the continuous recording")

    stored = stored_as(raw, reader.unit)
    if file_format is catalogue.BCI2000:  # MNE gives the stored numbers
        stored = [Stored(label, "", 1.0) for label in raw.ch_names]
    if file_format is catalogue.EXIMIA:  # MNE calls them volts, at 0.076 to a step
        stored = [Stored(label, "uV", 1.0) for label in raw.ch_names]
    pauses = _impedance_checks(raw) if file_format is catalogue.ANT else []
    recording = from_raw(path, raw, stored, unit, is_typed=reader.is_typed, pauses=pauses)
    if file_format is catalogue.BCI2000:
        recording = dataclasses.replace(recording, has_known_scale=unit is not None)
    return scratch.kept_by(recording) if scratch else recording


def _corrections(file_format: Format) -> contextlib.AbstractContextManager[None]:
    if file_format is not catalogue.BLACKROCK:
        return contextlib.nullcontext()
    from mne.io.nsx import nsx

    return corrected(nsx, "_read_header", _end_texts_at_zero)


def _end_texts_at_zero(header: dict[str, Any], _: Path) -> dict[str, Any]:
    """Blackrock leaves old bytes after a text's closing zero, which MNE takes for part of it."""
    channels = header["extended"].copy()
    for field in ("electrode_label", "units"):
        texts = (decode_text(text.partition(b"\0")[0]).strip() for text in channels[field])
        # MNE decodes them as UTF-8, which must fit the field, and spells microvolts with a u.
        texts = (text.replace("\N{MICRO SIGN}", "u") for text in texts)
        size = channels[field].itemsize
        channels[field] = [t.encode()[:size].decode(errors="ignore").encode() for t in texts]
    return header | {"extended": channels}


def _expected_files(file_format: Format, path: Path) -> dict[str, Path]:
    if file_format is catalogue.CURRY:
        files = curry_files(path)
        if not any(suffix.endswith((".dap", ".dpa", ".dpo")) for suffix in files):
            raise InputError(
                f"{path}: its .dpa or .dpo header is absent; put it in the same folder"
            )
        return files
    if file_format is catalogue.NICOLET_DATA:
        return {".data": path, ".head": sibling(path, ".head") or path}
    if file_format is catalogue.FIF and not path.name.lower().endswith((".fif", ".gz")):
        return {".fif": path}
    return {_MNE_READERS[file_format].suffix: path}


def _impedance_checks(raw: Any) -> list[Pause]:
    """The amplifier records nothing during one, and the file does not say for how long."""
    return [
        Pause(round(note["onset"] * raw.info["sfreq"]), None)
        for note in raw.annotations
        if note["description"] == "impedance"
        and _IMPEDANCE_MARGIN_S < note["onset"] < raw.duration - _IMPEDANCE_MARGIN_S
    ]


READERS: dict[Format, Callable[[Path, str | None], Recording]] = {
    file_format: functools.partial(_open, file_format) for file_format in _MNE_READERS
}
