"""The note that closes the work on one recording, by which reruns and other shards know of it."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from eegjax import files
from eegjax.recordings.fingerprints import digest, size_of
from eegjax.scoring.archive.outputs import OK, SummaryRow

FORMAT_VERSION = 2
STATE = ".eegjax"  # within the output folder


@dataclasses.dataclass(frozen=True)
class Record:
    """It is written after the files that it speaks of.

    Attributes:
        key: A digest of all that the scores depend on.
        sizes: Of the files that it vouches for, in bytes, by path below the output folder.
        checksums: Of the tables among them, which a user may edit. Version 1 has none.
    """

    row: SummaryRow
    key: str
    threshold: float
    sizes: dict[str, int]
    checksums: dict[str, str] = dataclasses.field(default_factory=dict)

    def vouches_for(self, out: Path, name: str) -> bool:
        return name in self.sizes and size_of(out / name) == self.sizes[name]

    def is_intact(self, out: Path, key: str) -> bool:
        """A table that has been edited takes nothing from the scores."""
        return self.key == key and all(
            self.vouches_for(out, name) or (name in self.checksums and (out / name).is_file())
            for name in self.sizes
        )

    def is_finished(self, threshold: float) -> bool:
        return self.row.status == OK and self.threshold == threshold

    def save(self, out: Path, stem: str) -> None:
        content = {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}
        files.write_text(out / record_name(stem), json.dumps(content))

    @classmethod
    def load(cls, out: Path, stem: str) -> Self | None:
        """None for one that is absent, damaged or of another version: its work is redone."""
        return cls._read(out / record_name(stem))

    @classmethod
    def load_all(cls, out: Path) -> Iterator[Self]:
        return filter(None, map(cls._read, sorted((out / STATE).glob("*.json"))))

    @classmethod
    def _read(cls, path: Path) -> Self | None:
        try:
            content = json.loads(path.read_bytes())
            if content.pop("format_version") in (1, FORMAT_VERSION):
                return cls(**content | {"row": SummaryRow(**content["row"])})
        except (FileNotFoundError, AttributeError, KeyError, TypeError, ValueError):
            pass
        return None


def record_name(stem: str) -> str:
    return f"{STATE}/{digest(stem)}.json"


def overview_name(stem: str) -> str:
    return f"{STATE}/{digest(stem)}.npz"


def trends_name(stem: str) -> str:
    return f"{STATE}/trends/{digest(stem)}.npz"


def onsets_name(stem: str) -> str:
    return f"{STATE}/onsets/{digest(stem)}.json"


def series_name(stem: str) -> str:
    """Of the scores of the files that are joined with this one, which is their first."""
    return f"{STATE}/stays/{digest(stem)}.npz"


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:24]
