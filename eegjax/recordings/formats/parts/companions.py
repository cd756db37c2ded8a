"""The other files that belong to a recording, in formats that use several."""

import gzip
import re
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from eegjax.errors import InputError
from eegjax.recordings.channels.sidecar import deciding_sidecar
from eegjax.recordings.formats import catalogue
from eegjax.recordings.formats.catalogue import Format
from eegjax.recordings.formats.identification import identify, sibling
from eegjax.recordings.text import MAX_BYTES, decode_text, read_lines

NIHON_KOHDEN_SUFFIXES = (".21E", ".PNT", ".LOG", ".CMT")  # names, start, notes, long notes

_FIF_ROLE_TAG, _FIF_PREVIOUS_FILE, _FIF_SAMPLES_TAG = 115, 1, 300

Sections = dict[str, list[str]]


def companion_files(path: Path) -> list[Path]:
    """Every existing file that reading the recording depends on, `path` first. Never fails."""
    kind = identify(path)
    parts = stored_parts(path, kind) if isinstance(kind, Format) else []
    if kind in catalogue.FOLDERS:
        return [*parts, *filter(None, [deciding_sidecar(path)])]
    return list(dict.fromkeys([path, *parts, *filter(None, [deciding_sidecar(path)])]))


def stored_parts(path: Path, file_format: Format) -> list[Path]:
    """The files that its format spreads a recording over, which may include `path`."""
    try:
        return list(filter(None, _parts(path, file_format))) if path.exists() else []
    except (OSError, ValueError):
        return []  # opening the recording gives the reason


def _parts(path: Path, file_format: Format) -> Sequence[Path | None]:
    match file_format:
        case catalogue.BRAINVISION:
            fields = settings(read_sections(path), "common infos")
            return [
                named_file(path, fields.get("datafile"), ".eeg", ".dat"),
                named_file(path, fields.get("markerfile"), ".vmrk"),
            ]
        case catalogue.PERSYST:
            return [named_file(path, settings(read_sections(path), "fileinfo").get("file"), ".dat")]
        case catalogue.EEGLAB | catalogue.MATLAB:
            return [sibling(path, ".fdt")]
        case catalogue.NIHON_KOHDEN:
            return [sibling(path, suffix) for suffix in NIHON_KOHDEN_SUFFIXES]
        case catalogue.FIF:
            return _later_fif_parts(path)
        case catalogue.CURRY:
            return list(curry_files(path).values())
        case catalogue.NICOLET_DATA:
            return [sibling(path, ".head")]
        case catalogue.WFDB:
            return _wfdb_files(path)
        case catalogue.NATUS:
            own = re.compile(rf"{re.escape(path.stem)}(_\d+)?\.(erd|etc|ent|eeg)", re.IGNORECASE)
            return sorted(file for file in path.parent.iterdir() if own.fullmatch(file.name))
        case catalogue.NEURALYNX:
            return sorted(file for file in path.parent.iterdir() if file.suffix.lower() == ".ncs")
    if file_format in catalogue.FOLDERS:
        return sorted(filter(Path.is_file, path.rglob("*")))
    return []


def curry_files(path: Path) -> dict[str, Path]:
    """By the suffix that MNE expects, the samples first."""
    if path.suffix.lower() == ".dat":
        found = {suffix: sibling(path, suffix) for suffix in (".dap", ".rs3", ".cef", ".ceo")}
        return {".dat": path} | {suffix: file for suffix, file in found.items() if file}
    longer = path.with_name(f"{path.name}.x")
    found = {suffix: sibling(longer, suffix) for suffix in (".dpa", ".dpo", ".cef", ".ceo")}
    return {".cdt": path} | {f".cdt{suffix}": file for suffix, file in found.items() if file}


def _wfdb_files(header: Path, is_segment: bool = False) -> list[Path]:
    """Below the first, each line begins with a file of samples or with another record."""
    lines = [line for _, line in read_lines(header) if not line.startswith("#")]
    files = []
    for name in dict.fromkeys(line.split()[0] for line in lines[1:]):
        if (segment := header.parent / f"{name}.hea").is_file() and not is_segment:
            files += [segment, *_wfdb_files(segment, is_segment=True)]
        elif (header.parent / name).is_file():
            files.append(header.parent / name)
    return files


def read_sections(path: Path) -> Sections:
    """The lines of an INI-like header, by section name in lower case."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: is too large to be a header; export the recording again")
    sections: Sections = {}
    lines: list[str] = []
    for line in decode_text(path.read_bytes()).splitlines():
        line = line.strip()
        if line.startswith("[") and line.endswith("]"):
            lines = sections.setdefault(line[1:-1].lower(), [])
        elif line and not line.startswith(";"):
            lines.append(line)
    return sections


def settings(sections: Sections, name: str) -> dict[str, str]:
    """The key=value lines of a section, with keys in lower case."""
    entries = (line.partition("=") for line in sections.get(name, []))
    return {key.strip().lower(): value.strip() for key, _, value in entries}


def named_file(header: Path, name: str | None, *suffixes: str) -> Path | None:
    """The file beside a header that it names, or else its namesake.

    Renaming a recording, as anonymisers do, leaves the old name in the header.
    """
    if name and (named := header.parent / PureWindowsPath(name).name).is_file():
        return named
    return next(filter(None, (sibling(header, suffix) for suffix in suffixes)), None)


def is_later_fif_part(path: Path) -> bool:
    """Whether a FIF file continues another. Names cannot tell: night-1.fif may stand alone."""
    try:
        if not path.is_file():
            return False
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            while True:
                kind, _, size, _ = struct.unpack(">4i", file.read(16))
                if kind == _FIF_ROLE_TAG:
                    return int.from_bytes(file.read(4), "big") == _FIF_PREVIOUS_FILE
                if kind in (0, _FIF_SAMPLES_TAG) or size < 0:
                    return False
                file.seek(size, 1)
    except (OSError, EOFError, struct.error, zlib.error):
        return False


def _later_fif_parts(path: Path) -> list[Path]:
    """Parts are x-1.fif, x-2.fif after x.fif, or split-02, split-03 after split-01."""
    parts: list[Path] = []
    while True:
        number = len(parts) + 1
        if "_split-01" in path.name:
            name = path.name.replace("_split-01", f"_split-{number + 1:02}")
        else:
            name = re.sub(r"(?=\.[^.]+$)", f"-{number}", path.name)
        if name == path.name or not is_later_fif_part(path.with_name(name)):
            return parts
        parts.append(path.with_name(name))
