"""The scores of consecutive files as one recording, and the file from which scoring resumes."""

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from eegjax import files
from eegjax.methods.method import Arrays
from eegjax.scoring.jobs import ResumePoint
from eegjax.scoring.results import Reading
from eegjax.scoring.trends import Trends

FORMAT_VERSION = 1
_POINT_ARRAYS = ResumePoint._fields[3:]


class FileFacts(NamedTuple):
    """What reading one of the files showed."""

    key: str  # a digest of the file, its place and the settings
    warnings: tuple[str, ...]
    reading: Reading
    fingerprint: str
    failure: str  # why it has no scores


@dataclasses.dataclass(frozen=True)
class SeriesScores:
    """Times are on the clock of `recordings.bridging`.

    Attributes:
        timeline: The scores of each second, before smoothing.
        warnings: Those that hold for all the files.
        points: The last one before each file's end, in order; none if the method cannot resume.
    """

    files: Sequence[FileFacts]
    timeline: Arrays
    channels: tuple[str, ...]
    warnings: tuple[str, ...]
    points: Sequence[ResumePoint]
    trends: Trends | None = None  # at true times

    def save(self, path: Path) -> None:
        facts = [self.files, self.channels, self.warnings, [point[:3] for point in self.points]]
        arrays = {"format_version": FORMAT_VERSION, "facts": np.bytes_(json.dumps(facts).encode())}
        arrays |= {f"timeline_{name}": values for name, values in self.timeline.items()}
        for number, point in enumerate(self.points):
            arrays |= {f"point_{number}_{name}": getattr(point, name) for name in _POINT_ARRAYS}
        files.write_arrays(path, arrays | (self.trends.arrays() if self.trends else {}))

    @classmethod
    def load(cls, path: Path, *, with_scores: bool = True) -> Self | None:
        """None for one that is absent, damaged or of another version: its work is redone."""
        try:
            with path.open("rb") as file, np.load(file) as saved:
                if saved["format_version"] != FORMAT_VERSION:
                    return None
                listed, channels, warnings, heads = json.loads(saved["facts"].item())
                names = [name for name in saved if name.startswith("timeline_") and with_scores]
                timeline = {name.removeprefix("timeline_"): saved[name] for name in names}
                trends = Trends.of_arrays(saved) if with_scores and "epochs" in saved else None
                points = [
                    ResumePoint(
                        read_until_s,
                        scored,
                        tuple(notes),
                        *(saved[f"point_{number}_{name}"] for name in _POINT_ARRAYS),
                    )
                    for number, (read_until_s, scored, notes) in enumerate(heads)
                    if with_scores
                ]
            facts = [
                FileFacts(key, tuple(notes), Reading(*reading), fingerprint, failure)
                for key, notes, reading, fingerprint, failure in listed
            ]
        except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
            return None
        return cls(facts, timeline, tuple(channels), tuple(warnings), points, trends)

    def count_shared(self, keys: Sequence[str]) -> int:
        """Returns how many of the first files are the same as those with these keys."""
        pairs = enumerate(zip(self.files, keys, strict=False))
        return next(
            (n for n, (own, key) in pairs if own.key != key), min(len(self.files), len(keys))
        )
