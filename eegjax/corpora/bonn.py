"""The Bonn segments of Andrzejak and others (2001): five sets, of which S is ictal."""

from pathlib import Path

from eegjax.corpora.parts.builder import CorpusBuilder
from eegjax.recordings.folders.discovery import dropping, named_recordings
from eegjax.recordings.folders.listing import Entry, Listing
from eegjax.recordings.formats import open_recording
from eegjax.recordings.labels.corpora.clips import BONN_SEGMENT, BONN_SEIZURE_SET
from eegjax.recordings.recording import Span


class Bonn(CorpusBuilder):
    how_to_get = (
        "Download and unpack the five sets of Andrzejak et al. (2001) from "
        "https://www.upf.edu/web/ntsa/downloads."
    )

    @staticmethod
    def list_recordings(source: Path) -> Listing:
        listing = Listing()
        # Copies rename the folders, so the set comes from the file's name.
        named = named_recordings(source, BONN_SEGMENT, "S001.txt", listing)
        for path, match in named.items():
            with dropping(listing, path):
                letter = match[2].upper()
                is_seizure = letter == BONN_SEIZURE_SET
                seizures = (Span(0.0, open_recording(path).duration_s),) if is_seizure else ()
                # Nothing says whose segment is whose, so each stands for a patient.
                listing.entries.append(Entry(path, f"bonn/{path.stem.upper()}", letter, seizures))
        return listing
