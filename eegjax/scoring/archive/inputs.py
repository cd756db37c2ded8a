"""The recordings to score, and a name of its own for each one's outputs."""

import collections
import contextlib
import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from eegjax.errors import InputError
from eegjax.recordings.bids import output_stem
from eegjax.recordings.channels.choice import ChannelChoice
from eegjax.recordings.fingerprints import file_digest
from eegjax.recordings.formats import open_recording
from eegjax.recordings.formats.finding import list_contents, path_key
from eegjax.recordings.formats.identification import folder_format
from eegjax.recordings.formats.parts.companions import companion_files
from eegjax.recordings.recording import Recording


class Input(NamedTuple):
    path: Path
    name: str  # below the folder that all inputs share
    stem: str  # of its outputs, below the output folder
    parts: tuple[tuple[str, int, int], ...]  # of each of its files: name, bytes, time of change
    refusal: str = ""  # why it cannot be read, where that is known from the start
    sample: str = ""  # a digest of some of its bytes: two patients' files may share size and time

    @property
    def size(self) -> int:
        return sum(size for _, size, _ in self.parts)

    def open(
        self,
        unit: str | None,
        choice: ChannelChoice,
        on_opening: Callable[[Recording], object] | None = None,
    ) -> Recording:
        if self.refusal:
            raise InputError(f"{self.path}: {self.refusal}")
        recording = open_recording(self.path, unit=unit, choice=choice)
        if on_opening:
            on_opening(recording)
        return recording

    def reason(self, error: Exception) -> str:
        """Without the folders above the recording: outputs are passed around."""
        reason = str(error).removeprefix(f"{self.path}: ")
        for folder in self.path.parents[:-1]:  # a sidecar may lie higher up
            prefix = f"{folder}{os.sep}"
            for spelling in (prefix, prefix.replace("\\", "\\\\")):  # an OSError doubles these
                reason = re.sub(rf"(?<![\w.]){re.escape(spelling)}", "", reason)
        if isinstance(error, InputError):
            return reason
        return f"unexpected {type(error).__name__}: {reason}"


class Inputs(NamedTuple):
    """Every file under some paths."""

    recordings: list[Input]  # with all that might be one
    others: collections.Counter[str]  # by kind, such as "video"

    @property
    def passed_over(self) -> str:
        """The closing line; empty if there is nothing to say."""
        kinds = sorted(self.others.items(), key=lambda each: (-each[1], each[0]))
        counts = ", ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in kinds)
        return counts and f"Passed over what is no recording: {counts}"


def list_inputs(paths: Sequence[Path]) -> Inputs:
    """A named file that is missing is kept, to fail with the others that cannot be read."""
    if not any(path.exists() for path in paths):
        raise InputError(f"{paths[0]}: no such file or folder")
    paths = list(dict.fromkeys(Path(os.path.normpath(path.absolute())) for path in paths))
    require_one_drive(paths)
    folders = {path for path in paths if path.is_dir() and not folder_format(path)}
    root = os.path.commonpath([path if path in folders else path.parent for path in paths])
    refusals: dict[Path, str] = {}
    others: collections.Counter[str] = collections.Counter()
    for path in paths:
        if path in folders:
            contents = list_contents(path)
            for each in sorted([*contents.recordings, *contents.doubtful], key=path_key):
                refusals.setdefault(each, contents.doubtful.get(each, ""))
            others += contents.others
        else:
            refusals[path] = ""
    if not refusals:
        raise InputError(f"{paths[0]}: holds no recording; see docs/reference/recordings.md")
    names = {path: PurePosixPath(path.relative_to(root).as_posix()) for path in refusals}
    # What gets no outputs must not cost a recording its short name.
    stems = _unique_stems([name for path, name in names.items() if not refusals[path]])
    inputs = [
        Input(
            path,
            str(name),
            stems.get(name, f"{name}.unread"),
            _parts(path),
            refusals[path],
            file_digest(path),
        )
        for path, name in names.items()
    ]
    return Inputs(inputs, others)


def require_one_drive(paths: Sequence[PurePath]) -> None:
    """Outputs are named by the path below a folder that all inputs share."""
    for path in paths:
        if path.drive.casefold() != paths[0].drive.casefold():
            raise InputError(
                f"{path}: is not on the drive of {paths[0]}; give one drive at a time, each with "
                "its own --out"
            )


def collect_inputs(paths: Sequence[Path]) -> list[Input]:
    """Only those in a format that is read."""
    inputs = list_inputs(paths).recordings
    if all(each.refusal for each in inputs):
        raise InputError(f"{inputs[0].path}: {inputs[0].refusal}")
    return [each for each in inputs if not each.refusal]


def _parts(path: Path) -> tuple[tuple[str, int, int], ...]:
    parts = []
    for file in companion_files(path):
        with contextlib.suppress(OSError):  # opening the recording gives the reason
            status = file.stat()
            parts.append((file.name, status.st_size, status.st_mtime_ns))
    return tuple(parts)


def _unique_stems(names: list[PurePosixPath]) -> dict[PurePosixPath, str]:
    """x.edf gives x. Beside x.bdf or x_eeg.edf it keeps its whole name, and a number if need be."""
    stems = {name: str(name.parent / (output_stem(name.name) or name.name)) for name in names}
    counts = collections.Counter(map(_folded, stems.values()))
    taken = {folded for folded, count in counts.items() if count == 1}
    for name in sorted(name for name in names if counts[_folded(stems[name])] > 1):
        stems[name], number = str(name), 1
        while _folded(stems[name]) in taken:
            number += 1
            stems[name] = f"{name}_{number}"
        taken.add(_folded(stems[name]))
    return stems


def _folded(name: str) -> str:
    """As the file systems of macOS and Windows compare names."""
    return unicodedata.normalize("NFC", name).casefold()
