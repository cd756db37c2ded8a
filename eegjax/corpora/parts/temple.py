"""What Temple University's corpora, and BIDS copies of them, have in common."""

from pathlib import Path

from eegjax.recordings.folders.discovery import drop_all, named_recordings
from eegjax.recordings.folders.listing import Entry, Listing
from eegjax.recordings.labels.corpora.tusz import RECORDING

ACCESS = "Sign Temple's agreement at https://isip.piconepress.com/projects/nedc/html/tuh_eeg/"

# From the least to the most held out. TUSZ v1.5.0 has dev_test where later releases have eval.
SPLIT_FOLDERS = {"train": "train", "dev": "validation", "dev_test": "test", "eval": "test"}


def temple_patient(identifier: str) -> str:
    """One name in all of Temple's corpora, since they share people."""
    # A spreadsheet strips the zeros from the identifiers of older releases.
    return f"temple/{identifier.zfill(8) if identifier.isdigit() else identifier.lower()}"


def unlabelled_entries(source: Path, listing: Listing) -> list[Entry]:
    """The recordings with their patients and official splits.

    Patients come from file names, as 8 letters or 8 digits, since the folders vary by release.
    """
    named = named_recordings(source, RECORDING, "aaaaaaaq_s007_t000.edf", listing)
    entries = [
        Entry(path, temple_patient(match[1]), match[1].lower(), split=_split(path, source))
        for path, match in named.items()
    ]
    order = [None, *SPLIT_FOLDERS.values()]
    by_order = sorted(entries, key=lambda entry: order.index(entry.split))
    kept = {entry.patient: entry.split for entry in by_order}
    leaking = [entry.path for entry in entries if entry.split != kept[entry.patient]]
    drop_all(listing, leaking, "its patient is also in a held-out split")
    return [entry for entry in entries if entry.split == kept[entry.patient]]


def _split(recording: Path, source: Path) -> str | None:
    for folder in recording.absolute().parents:
        # Above the source, a folder such as /home/dev is a split only if it sits where Temple's do.
        in_corpus = folder.is_relative_to(source.absolute()) or folder.parent.name == "edf"
        if in_corpus and folder.name.lower() in SPLIT_FOLDERS:
            return SPLIT_FOLDERS[folder.name.lower()]
    return None
