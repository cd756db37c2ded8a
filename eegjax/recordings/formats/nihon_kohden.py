"""Nihon Kohden through MNE; through eeg2edf what MNE refuses or reads as one channel."""

import contextlib
import dataclasses
import datetime
import re
import struct
from pathlib import Path
from typing import Any, BinaryIO

from eegjax.recordings.failures import require_extra
from eegjax.recordings.formats.identification import read_head, sibling
from eegjax.recordings.formats.nicolet import from_eeg2edf
from eegjax.recordings.formats.parts.companions import NIHON_KOHDEN_SUFFIXES
from eegjax.recordings.formats.parts.mne_raw import Stored, from_raw, quiet_mne
from eegjax.recordings.formats.parts.patching import corrected
from eegjax.recordings.formats.parts.pauses import Pause, pauses_by_clock
from eegjax.recordings.formats.parts.scratch import Scratch
from eegjax.recordings.recording import Recording
from eegjax.recordings.text import decode_text

_BLOCK_STAMP_AT = 0x14  # in a block of samples: YYMMDDhhmmss, two decimal digits to a byte
_STAMP_TOLERANCE_S = 1.0
_EEG2EDF_OPTIONS = {"block": "all", "marker_channel": False}
_EXTENDED_TABLE_AT, _TABLE_ENTRY = 0x48, "<H8x"  # of the inputs in a block of EEG-1200A
_COMMENT_MARK = "P_COMMENT"  # stands in the .LOG for a note whose text is in the .CMT file
_COMMENT = re.compile(rb"(20\d{12})[\d\0]{6}.{24}([^\0]{1,512})", re.DOTALL)  # its time and text


def open_nihon_kohden(path: Path, unit: str | None) -> Recording:
    return _with_comments(_open_signals(path, unit), sibling(path, ".CMT"))


def _open_signals(path: Path, unit: str | None) -> Recording:
    present = {suffix: file for suffix in NIHON_KOHDEN_SUFFIXES if (file := sibling(path, suffix))}

    def read_raw(mne: Any, files: dict[str, Path]) -> Any:
        # MNE looks for upper-case suffixes only, and would silently use default electrode names.
        scratch = Scratch()
        raw = mne.io.read_raw_nihon(scratch.link({".EEG": path, **files}), encoding="latin-1")
        raw.filenames = [path.absolute()]
        return raw

    faults = [] if ".21E" in present else ["no .21E file; electrodes have their default names"]
    try:
        with quiet_mne() as mne:
            try:
                raw = read_raw(mne, present)
            except Exception:  # notes must not block signals; any other fault is raised again
                raw = read_raw(mne, {key: file for key, file in present.items() if key == ".21E"})
                faults.append("the .LOG or .PNT file is unreadable, so notes and start are lost")
    except (ValueError, NotImplementedError):  # MNE's words for a layout that it does not know
        raw = None
    is_newer = (read_head(path) or b"").startswith(b"EEG-1200A")
    if raw is None or (is_newer and len(raw.ch_names) == 1):
        require_extra(path, "Nihon Kohden in a layout that MNE lacks", "nihon-kohden", "eeg2edf")
        from eeg2edf.nihon_kohden import nk

        correction = corrected(nk, "_block", _with_high_inputs)
        return from_eeg2edf(path, unit, "read_raw_nihon_kohden", correction, **_EEG2EDF_OPTIONS)
    stored = [Stored(label, "uV", 1e-6) for label in raw.ch_names]
    return from_raw(path, raw, stored, unit, pauses=_pauses(path, raw), faults=faults)


def _with_high_inputs(
    block: dict[str, Any], file: BinaryIO, address: int, table_at: int, *rest: Any
) -> dict[str, Any]:
    """eeg2edf reads one byte of an input's number, and so takes input 300 for input 44."""
    if table_at - address != _EXTENDED_TABLE_AT:
        return block
    file.seek(table_at)
    table, names = file.read(block["data_address"] - table_at), rest[-1]
    for index, (number,) in enumerate(struct.iter_unpack(_TABLE_ENTRY, table)):
        if number > 255:
            block["e21_index"][index] = number
            block["ch_names"][index] = names.get(number) or f"CH{number}"
    return block


def _with_comments(recording: Recording, comments: Path | None) -> Recording:
    """Gives each mark of a comment the text that the .CMT file has for that time."""
    texts = []
    if comments and recording.start:
        with contextlib.suppress(OSError):
            for stamp, text in _COMMENT.findall(comments.read_bytes()):
                with contextlib.suppress(ValueError):
                    moment = datetime.datetime.strptime(stamp.decode(), "%Y%m%d%H%M%S")
                    texts.append(((moment - recording.start).total_seconds(), decode_text(text)))
    notes, lost = [], 0
    for note in recording.annotations:
        if note.text.startswith(_COMMENT_MARK):
            near = [each for each in texts if abs(each[0] - note.onset_s) <= _STAMP_TOLERANCE_S]
            if near:
                texts.remove(nearest := min(near, key=lambda each: abs(each[0] - note.onset_s)))
                note = note._replace(text=nearest[1].strip())
            lost += not near
        notes.append(note)
    warnings = list(recording.warnings)
    if lost:
        warnings.append(f"the text of {lost} of its comments was not found in a .CMT file")
    if texts:
        warnings.append(f"{len(texts)} of the .CMT file's comments have no mark, and are left out")
    return dataclasses.replace(recording, annotations=tuple(notes), warnings=tuple(warnings))


def _pauses(path: Path, raw: Any) -> list[Pause]:
    """MNE finds the blocks but passes over the time at which each began."""
    try:
        blocks = raw._raw_extras[0]["header"]["controlblocks"][0]["datablocks"]
    except (AttributeError, LookupError):  # then the pauses are reported as of unknown length
        return []
    marks, sample = [], 0
    with path.open("rb") as file:
        for block in blocks:
            file.seek(int(block["address"]) + _BLOCK_STAMP_AT)
            began_s = None
            with contextlib.suppress(ValueError):
                began = datetime.datetime.strptime(file.read(6).hex(), "%y%m%d%H%M%S")
                began_s = (began - datetime.datetime(2000, 1, 1)).total_seconds()
            marks.append((sample, began_s))
            sample += int(block["n_samples"])
    return pauses_by_clock(marks, raw.info["sfreq"], _STAMP_TOLERANCE_S)
