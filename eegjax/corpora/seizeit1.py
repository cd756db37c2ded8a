"""SeizeIT1, from KU Leuven: scalp and behind-the-ear EEG over several days."""

from pathlib import Path

from eegjax.corpora.parts.builder import CorpusBuilder
from eegjax.recordings.folders.discovery import drop_absent, dropping, label_files, named_recordings
from eegjax.recordings.folders.listing import Entry, Listing
from eegjax.recordings.labels.corpora.seizeit1 import (
    ASSUMED_DURATION_S,
    LABEL_ENDING,
    RECORDING,
    read_seizures,
)


class Seizeit1(CorpusBuilder):
    how_to_get = "Request SeizeIT1 at https://doi.org/10.48804/P5Q0OJ; it needs a data agreement."

    @staticmethod
    def list_recordings(source: Path) -> Listing:
        listing = Listing()
        named = named_recordings(source, RECORDING, "P_ID01_r1.edf", listing)
        assumed = 0
        for path, match in named.items():
            with dropping(listing, path):
                seizures, without_stop = read_seizures(path.with_name(path.stem + LABEL_ENDING))
                case = match[1].upper()
                listing.entries.append(Entry(path, f"seizeit1/{case}", case, seizures))
                assumed += without_stop
        labels = label_files(source, rf"P_ID\d+_r\d+{LABEL_ENDING}", named)
        labelled = (path.with_name(f"{path.name[: -len(LABEL_ENDING)]}.edf") for path in labels)
        drop_absent(listing, [path for path in labelled if not path.exists()])
        if assumed:
            listing.warnings.append(
                f"seizures with no stop time, taken to last {ASSUMED_DURATION_S} s: {assumed}"
            )
        return listing
