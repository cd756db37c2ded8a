"""The Temple University Hospital Seizure Corpus, v1.5 and v2."""

import collections
import dataclasses
from collections.abc import Sequence
from pathlib import Path

from eegjax.corpora.parts.builder import CorpusBuilder
from eegjax.corpora.parts.temple import ACCESS, unlabelled_entries
from eegjax.errors import InputError
from eegjax.recordings.folders.discovery import drop_absent, dropping, label_files
from eegjax.recordings.folders.listing import Entry, Listing
from eegjax.recordings.labels.corpora.tusz import LABEL_SUFFIXES, files_beside, read_seizures

FILES_IN_V2_0_3 = {"train": 4664, "validation": 1832, "test": 865}


class Tusz(CorpusBuilder):
    how_to_get = f"{ACCESS}, then copy tuh_eeg_seizure with rsync."

    @staticmethod
    def list_recordings(source: Path) -> Listing:
        listing = Listing()
        entries = unlabelled_entries(source, listing)
        for entry in entries:
            with dropping(listing, entry.path):
                if not (labels := files_beside(entry.path)):
                    suffixes = ", ".join(LABEL_SUFFIXES)
                    raise InputError(f"{entry.path}: has no label file ({suffixes}) beside it")
                seizures = read_seizures(labels[0])
                listing.entries.append(dataclasses.replace(entry, seizures=seizures))
        pattern = r".+_s\d+_t\d+\.(csv|tse)(_bi)?"
        labels = label_files(source, pattern, (entry.path for entry in entries))
        named = dict.fromkeys(path.with_suffix(".edf") for path in labels)
        drop_absent(listing, [path for path in named if not path.exists()])
        listing.warnings += _compare_counts(entries)
        return listing


def _compare_counts(entries: Sequence[Entry]) -> list[str]:
    """Copies and releases differ, so a mismatch is worth a warning and no more."""
    counts = collections.Counter(entry.split for entry in entries if entry.case.isalpha())
    found = [counts[split] for split in FILES_IN_V2_0_3]
    if not any(found) or found == list(FILES_IN_V2_0_3.values()):
        return []
    return [
        f"train/dev/eval hold {'/'.join(map(str, found))} recordings, "
        f"where TUSZ v2.0.3 has {'/'.join(map(str, FILES_IN_V2_0_3.values()))}"
    ]
