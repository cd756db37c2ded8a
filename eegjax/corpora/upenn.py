"""The one-second clips of the UPenn and Mayo Clinic Seizure Detection Challenge."""

import math
from pathlib import Path

import scipy.io

from eegjax.corpora.parts.builder import CorpusBuilder
from eegjax.errors import InputError
from eegjax.recordings.failures import explain_failures
from eegjax.recordings.folders.discovery import dropping, named_recordings
from eegjax.recordings.folders.listing import Entry, Listing
from eegjax.recordings.labels.corpora.clips import UPENN_CLIP
from eegjax.recordings.recording import Span

WHOLE_CLIP = (Span(0.0, 1.0),)


class Upenn(CorpusBuilder):
    how_to_get = (
        "Accept the rules at https://www.kaggle.com/c/seizure-detection, "
        "then download and unpack clips.tar.gz."
    )

    @staticmethod
    def list_recordings(source: Path) -> Listing:
        listing = Listing()
        clips: dict[str, dict[str, list[Path]]] = {}
        named = named_recordings(source, UPENN_CLIP, "Dog_1_ictal_segment_1.mat", listing)
        for path, match in named.items():
            kinds = clips.setdefault(match[1], {"interictal": [], "ictal": [], "test": []})
            kinds[match[2].lower()].append(path)
        for subject, kinds in clips.items():
            patient = f"upenn/{subject}"
            listing.entries += [Entry(path, patient, subject, ()) for path in kinds["interictal"]]
            previous_s = math.inf
            for path in kinds["ictal"]:
                with dropping(listing, path):
                    latency_s = _latency_s(path)
                    continues = latency_s >= previous_s
                    listing.entries.append(Entry(path, patient, subject, WHOLE_CLIP, continues))
                    previous_s = latency_s
        if unlabelled := sum(len(kinds["test"]) for kinds in clips.values()):
            listing.warnings.append(f"{unlabelled} test clips left out: they have no labels")
        return listing


def _latency_s(path: Path) -> float:
    """Seconds from the seizure's onset to the clip."""
    with explain_failures(path, "a UPenn/Mayo clip"), path.open("rb") as file:
        variables = scipy.io.loadmat(file, variable_names=["latency"])
        latency_s = float(variables["latency"].item()) if "latency" in variables else math.nan
    if not math.isfinite(latency_s):
        raise InputError(f"{path}: an ictal clip with no latency, so its seizure is unknown")
    return latency_s
