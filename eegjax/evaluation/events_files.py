"""Pairing a folder of events files with the detections, as SzCORE does."""

import contextlib
import glob
import json
from pathlib import Path

from eegjax.errors import InputError
from eegjax.evaluation.pairs import Pair, Pairing
from eegjax.recordings.bids import OTHER_MODALITIES, find_sidecar
from eegjax.recordings.formats import open_recording
from eegjax.recordings.labels.events_tsv import COLUMNS, EventsFile, read_events
from eegjax.recordings.labels.seizure_columns import is_seizure_header
from eegjax.recordings.labels.tables import find_header, has_columns, name_key
from eegjax.recordings.text import read_text

NO_DETECTIONS = EventsFile(seizures=(), duration_s=None)
_FOR_SEVERAL = ("file", "path", "recording", "patient", "subject")  # how such columns begin


def pair_events_files(reference: Path, files: dict[Path, Path], hypothesis: Path) -> Pairing:
    """Reads the files that `reference_files` gives, and their detections."""
    pairing = Pairing()
    is_explicit = True  # SzCORE's files say so where there is no seizure
    for name, labels in files.items():
        remarks: list[str] = []
        truth = read_events(labels, remarks.append)
        is_explicit &= truth.duration_s is not None
        pairing.warnings += [f"{labels}: {remark}" for remark in remarks]
        detected = read_detections(hypothesis / name, truth.duration_s, pairing)
        duration_s = detected.duration_s if truth.duration_s is None else truth.duration_s
        if duration_s is None:
            duration_s = _recorded_duration(labels)
        if duration_s is None:
            raise InputError(
                f"{labels}: no recordingDuration here or in {hypothesis / name}.\n"
                "Add that column to either file, or score the recording."
            )
        pairing.pairs.append(
            Pair(_subject(name), truth.seizures, detected.seizures, duration_s, hypothesis / name)
        )
    if not is_explicit and not any(pair.true for pair in pairing.pairs):
        pairing.warnings.append(
            f"{reference}: no events file marks a seizure; see docs/reference/labels.md"
        )
    return pairing


def reference_files(reference: Path, hypothesis: Path) -> dict[Path, Path]:
    """Returns each events file by the relative path of its detections. In BIDS it may be shared."""
    labels = events_files(reference, other=hypothesis)
    # Of x_events.tsv and x_ieeg_events.tsv, which release 0.1 wrote, the first counts.
    detections = sorted(events_files(hypothesis, other=reference), key=lambda name: len(name.name))
    pairs = {name: reference / name for name in set(labels) & set(detections)}
    for name in detections:
        own = bids_name(name)
        if name not in pairs and own not in pairs and own.name.endswith("_events.tsv"):
            stem = own.name.removesuffix("_events.tsv")
            if found := find_sidecar(reference / own.parent, stem, "events.tsv"):
                pairs[name] = found
    used = {path.absolute() for path in pairs.values()}
    pairs |= {
        name: reference / name for name in labels if (reference / name).absolute() not in used
    }
    return dict(sorted(pairs.items()))


def bids_name(name: Path) -> Path:
    return name.with_name(name.name.replace("_ieeg_events.tsv", "_events.tsv"))


def _recorded_duration(labels: Path) -> float | None:
    """From the BIDS sidecar, or else the recording, of one that was not scored."""
    stem = labels.name.removesuffix("_events.tsv")
    for modality in ("eeg", "ieeg"):
        if sidecar := find_sidecar(labels.parent, stem, f"{modality}.json"):
            with contextlib.suppress(LookupError, TypeError, ValueError):
                if 0 < (stated := float(json.loads(read_text(sidecar))["RecordingDuration"])) < 1e9:
                    return stated
        for path in sorted(labels.parent.glob(f"{glob.escape(stem)}_{modality}.*")):
            with contextlib.suppress(InputError):
                return open_recording(path).duration_s
    return None


def read_detections(path: Path, reference_s: float | None, pairing: Pairing) -> EventsFile:
    """Returns the detections, or none, with a warning, where SzCORE discards them."""
    detected = read_events(path) if path.is_file() else None
    own_s = detected.duration_s if detected else None
    if detected is None:
        fault = "missing"
    elif len(path.read_bytes().strip().splitlines()) < 2:
        fault = "has no rows"
    elif own_s is not None and reference_s is not None and int(own_s) != int(reference_s):
        fault = f"lasts {int(own_s)} s but its reference lasts {int(reference_s)} s"
    else:
        return detected
    pairing.warnings.append(f"{path}: {fault}; counted as no detections")
    return NO_DETECTIONS


def events_files(root: Path, other: Path) -> list[Path]:
    """Relative paths of the events files, without those of `other` if it lies inside `root`."""
    children = [child for child in root.iterdir() if child.is_dir()]
    # BIDS keeps derivatives and source data beside the subjects; they are not the reference.
    subjects = [child for child in children if child.name.startswith("sub-")]
    paths = [path for folder in subjects or children for path in folder.rglob("*.tsv")]
    if not subjects:
        paths += root.glob("*.tsv")
    names = [path.relative_to(root) for path in paths]
    if root.resolve() in other.resolve().parents:
        nested = other.resolve().relative_to(root.resolve())
        names = [name for name in names if not name.is_relative_to(nested)]
    if subjects:  # an MRI or a behavioural task has events too
        names = [name for name in names if name.parent.name not in OTHER_MODALITIES]
    visible = [name for name in names if not any(part.startswith(".") for part in name.parts)]
    return sorted(name for name in visible if _is_events_file(root / name))


def _is_events_file(path: Path) -> bool:
    """A table for several recordings is none, nor is one with other columns, such as start."""
    try:
        header = find_header(path, is_seizure_header)
    except InputError:
        header = None
    if header is None:  # the name is enough, so that a damaged file is reported and not passed over
        return path.name.endswith("events.tsv")
    is_for_several = any(name_key(name).startswith(_FOR_SEVERAL) for name in header.cells)
    is_own = path.name.startswith("sub-") or has_columns(["recordingDuration"], header.cells)
    return has_columns(COLUMNS[:2], header.cells) and (is_own or not is_for_several)


def _subject(name: Path) -> str:
    for folder in name.parts[:-1]:
        if folder.startswith("sub-"):
            return folder
    return name.parts[0] if len(name.parts) > 1 else name.stem.removesuffix("_events")
