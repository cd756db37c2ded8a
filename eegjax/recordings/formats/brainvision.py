"""BrainVision, through MNE."""

import contextlib
import datetime
import itertools
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegjax.errors import InputError
from eegjax.recordings.formats.parts.companions import Sections, named_file, read_sections, settings
from eegjax.recordings.formats.parts.mne_raw import Stored, from_raw, quiet_mne
from eegjax.recordings.formats.parts.pauses import Pause, pauses_by_clock
from eegjax.recordings.formats.parts.scratch import Scratch
from eegjax.recordings.limits import check_limits
from eegjax.recordings.recording import Recording

_STAMP_TOLERANCE_S = 0.02


def open_brainvision(path: Path, unit: str | None) -> Recording:
    sections = read_sections(path)
    common = settings(sections, "common infos")
    check_limits(path, channels=int(common["numberofchannels"]))
    samples = named_file(path, common.get("datafile"), ".eeg", ".dat")
    if samples is None:
        raise InputError(f"{path}: its .eeg data file is absent; put it in the same folder")
    markers = named_file(path, common.get("markerfile"), ".vmrk")
    scratch = None
    if common.get("dataformat", "").upper() == "ASCII":
        # Of the layouts of text, MNE reads one. It reads them all once they are binary.
        scratch, text = Scratch(), samples
        samples = scratch.folder / "recording.eeg"
        common["datapoints"] = str(_text_to_binary(text, samples, sections))
        common["dataformat"], sections["binary infos"] = "BINARY", ["BinaryFormat=IEEE_FLOAT_32"]

    header_name = "recording.ahdr" if path.suffix.lower() == ".ahdr" else "recording.vhdr"

    def read_raw(mne: Any, folder: Path, markers: Path | None) -> Any:
        # MNE gets copies of the essentials. It then needs neither suffixes in lower case, nor
        # file names that are up to date, nor a comment section that it can parse.
        fields = common | {"codepage": "UTF-8", "datafile": samples.absolute(), "markerfile": ""}
        if markers:
            fields["markerfile"] = "recording.vmrk"
            marks = ["[Marker Infos]", *read_sections(markers)["marker infos"]]
            _write(folder / "recording.vmrk", "Marker", common=(), rest=marks)
        lines = []
        for name in ("Binary Infos", "Channel Infos"):
            lines += [f"[{name}]", *sections.get(name.lower(), [])]
        entries = [f"{key}={value}" for key, value in fields.items()]
        _write(folder / header_name, "Header", common=entries, rest=lines)
        return mne.io.read_raw_brainvision(folder / header_name, eog=())

    faults = []
    with quiet_mne() as mne, tempfile.TemporaryDirectory() as folder:
        try:
            raw = read_raw(mne, Path(folder), markers)
        except Exception:  # notes must not block signals; any other fault is raised again
            raw, markers = read_raw(mne, Path(folder), None), None
    if markers is None and common.get("markerfile"):
        faults.append("the marker file is absent or unreadable, so there are no annotations")

    entries = settings(sections, "channel infos")
    stored = []
    for number, channel in enumerate(raw.info["chs"], start=1):
        label, reference, _, own_unit, *_ = [*entries[f"ch{number}"].split(","), "", "", ""]
        if reference and "-" not in label:
            label = f"{label}-{reference}"
        stored.append(Stored(label.replace(r"\1", ","), own_unit or "uV", channel["range"]))
    pauses = _pauses(markers, raw.info["sfreq"]) if markers else []
    recording = from_raw(path, raw, stored, unit, pauses=pauses, faults=faults)
    return scratch.kept_by(recording) if scratch else recording


def _text_to_binary(source: Path, target: Path, sections: Sections) -> int:
    """Copies a text export's numbers in their order, and gives the samples to a channel."""
    common, layout = settings(sections, "common infos"), settings(sections, "ascii infos")
    channel_count, skipped = int(common["numberofchannels"]), int(layout.get("skiplines") or 0)
    by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
    columns = int(layout.get("skipcolumns") or 0)
    separators = r"[\s;]+" if layout.get("decimalsymbol") == "," else r"[\s;,]+"
    width = int(common.get("datapoints") or 0) if by_channel else channel_count
    entries, line_count = settings(sections, "channel infos"), 0
    with source.open(encoding="utf-8-sig", errors="replace") as text, target.open("wb") as binary:
        for number, line in itertools.islice(enumerate(text, 1), skipped, None):
            cells = re.split(separators, line)
            if not (cells := [cell.replace(",", ".") for cell in cells if cell]):
                continue
            width = width or len(cells) - columns
            # A line may begin with its channel's name, in which each space makes one more cell.
            name = entries.get(f"ch{line_count + 1}", "").partition(",")[0]
            spaces = name.count(" ") if by_channel and columns else 0
            try:
                if len(cells) - width not in (columns, columns + spaces):
                    raise ValueError
                binary.write(np.array(cells[-width:]).astype("<f4").tobytes())
            except ValueError:
                raise InputError(
                    f"{source}: line {number} is not the {width} numbers that its header "
                    "announces; export the recording in binary form"
                ) from None
            line_count += 1
    if by_channel and line_count != channel_count:
        raise InputError(
            f"{source}: has {line_count} lines for {channel_count} channels, though its header "
            "announces a line to each; export the recording in binary form"
        )
    return width if by_channel else line_count


def _pauses(markers: Path, rate_hz: float) -> list[Pause]:
    """A New Segment marker is type,text,position,size,channel and perhaps its date and time."""
    marks: dict[int, float | None] = {0: None}
    for entry in settings(read_sections(markers), "marker infos").values():
        kind, _, position, _, _, stamp, *_ = [*entry.split(","), *[""] * 5]
        if kind == "New Segment" and position.strip().isdecimal():
            sample = max(int(position) - 1, 0)
            marks[sample] = None
            with contextlib.suppress(ValueError):
                moment = datetime.datetime.strptime(stamp.strip(), "%Y%m%d%H%M%S%f")
                marks[sample] = (moment - datetime.datetime(2000, 1, 1)).total_seconds()
    return pauses_by_clock(sorted(marks.items()), rate_hz, _STAMP_TOLERANCE_S)


def _write(path: Path, kind: str, common: Sequence[str], rest: Sequence[str]) -> None:
    title = f"Brain Vision Data Exchange {kind} File Version 1.0"
    path.write_text("\n".join([title, "[Common Infos]", *common, *rest, ""]), "utf-8")
