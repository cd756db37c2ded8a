"""The Siena Scalp EEG Database, whose seizure lists give clock times, typed by hand."""

from pathlib import Path

from eegjax.corpora.parts.builder import CorpusBuilder
from eegjax.recordings.folders.discovery import dropping, named_recordings, warning_about
from eegjax.recordings.folders.listing import Entry, Listing
from eegjax.recordings.formats import open_recording
from eegjax.recordings.labels.corpora.case_lists import pair_with_blocks
from eegjax.recordings.labels.corpora.siena import RECORDING, SEIZURE_LIST, read_seizures, true_name


class Siena(CorpusBuilder):
    how_to_get = (
        "Download Siena from https://physionet.org/content/siena-scalp-eeg/1.0.0/ (open access)."
    )

    @staticmethod
    def list_recordings(source: Path) -> Listing:
        listing = Listing()
        named = named_recordings(source, RECORDING, "PN00-1.edf", listing)
        cases = {path: match[1].upper() for path, match in named.items()}
        pairs = pair_with_blocks(source, cases, SEIZURE_LIST, listing, true_name)
        for path, seizure_list, block in pairs:
            with dropping(listing, path):
                warn = warning_about(listing, path)
                seizures = read_seizures(open_recording(path), seizure_list, block or [], warn)
                listing.entries.append(Entry(path, f"siena/{cases[path]}", cases[path], seizures))
        return listing
