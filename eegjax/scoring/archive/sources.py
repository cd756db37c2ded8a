"""Finding the recordings of an output folder again.

Outputs are passed around, so they hold no path. They hold a fingerprint of each recording, and the
user's own cache remembers the folder in which these were last seen.
"""

import contextlib
import itertools
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Self

from eegjax import files, runtime
from eegjax.recordings.channels.choice import EVERY_EEG_CHANNEL, ChannelChoice
from eegjax.recordings.fingerprints import digest, file_digest
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.records import STATE

FORMAT_VERSION = 1
SOURCES = f"{STATE}/sources"
MOST_NEIGHBOURS = 1000  # of each folder that is searched


class Sources(NamedTuple):
    out: Path
    fingerprints: dict[str, list[str]]  # by name: of the files' sizes and times, and of the content
    unit: str | None = None
    choice: ChannelChoice = EVERY_EEG_CHANNEL

    @classmethod
    def load(cls, out: Path) -> Self:
        """Empty if they are absent, damaged or of another version: a review can do without."""
        with contextlib.suppress(OSError, KeyError, TypeError, ValueError):
            saved = json.loads((out / SOURCES).read_bytes())
            if saved["format_version"] == FORMAT_VERSION:
                choice = ChannelChoice(*map(tuple, saved["choice"]))
                return cls(out, dict(saved["fingerprints"]), saved["unit"], choice)
        return cls(out, {})

    def is_original(self, name: str, path: Path) -> bool | None:
        """None if that cannot be told."""
        known = self.fingerprints.get(name)
        return known[1] == file_digest(path) if known else None

    def remember(self, root: Path) -> None:
        with contextlib.suppress(OSError):
            files.write_bytes(self._memory, os.fsencode(root.absolute()))

    @property
    def last_root(self) -> Path | None:
        try:
            return Path(os.fsdecode(self._memory.read_bytes()))
        except OSError:
            return None

    def likely_roots(self) -> Iterator[Path]:
        """Where they were, then beside the outputs, then in the current folder."""
        yield from filter(None, [self.last_root])
        out = self.out.resolve()
        for folder in (out.parent, Path.cwd(), out, out.parent.parent):
            yield folder
            with contextlib.suppress(OSError):
                yield from sorted(itertools.islice(folder.iterdir(), MOST_NEIGHBOURS))

    @property
    def _memory(self) -> Path:
        key = digest(self.fingerprints or os.path.realpath(self.out))
        return runtime.cache_folder() / "sources" / key


def note_sources(
    out: Path, inputs: Sequence[Input], unit: str | None, choice: ChannelChoice
) -> None:
    fingerprints = {each.name: [digest(each.parts), each.sample] for each in inputs}
    content = {"fingerprints": fingerprints, "unit": unit, "choice": choice}
    files.write_text(out / SOURCES, json.dumps({"format_version": FORMAT_VERSION, **content}))
    if inputs:
        Sources(out, fingerprints).remember(root_of(inputs[0].path, inputs[0].name))


def root_of(path: Path, name: str) -> Path:
    return path.absolute().parents[len(PurePosixPath(name).parts) - 1]
