"""The CHB-MIT Scalp EEG Database, labelled by each case's summary.

RECORDS-WITH-SEIZURES is not read: it has chb07_18 in place of chb07_19.
"""

from pathlib import Path

from eegjax.corpora.parts.builder import CorpusBuilder
from eegjax.recordings.folders.discovery import dropping, named_recordings
from eegjax.recordings.folders.listing import Entry, Listing
from eegjax.recordings.labels.corpora.case_lists import pair_with_blocks
from eegjax.recordings.labels.corpora.chbmit import RECORDING, SAME_PERSON, SUMMARY, read_seizures


class Chbmit(CorpusBuilder):
    how_to_get = "Download CHB-MIT from https://physionet.org/content/chbmit/1.0.0/ (open access)."

    @staticmethod
    def list_recordings(source: Path) -> Listing:
        listing = Listing()
        named = named_recordings(source, RECORDING, "chb01_03.edf", listing)
        cases = {path: match[1].lower() for path, match in named.items()}
        for path, summary, block in pair_with_blocks(source, cases, SUMMARY, listing):
            with dropping(listing, path):
                case = cases[path]
                patient = f"chbmit/{SAME_PERSON.get(case, case)}"
                seizures = read_seizures(path, case, summary, block)
                listing.entries.append(Entry(path, patient, case, seizures))
        return listing
