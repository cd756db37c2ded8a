"""Any BIDS tree of EEG or iEEG with seizures in its events files, such as SzCORE's."""

import functools
import os
import re
from pathlib import Path
from typing import NamedTuple

from eegjax.corpora.parts.builder import CorpusBuilder
from eegjax.corpora.parts.temple import SPLIT_FOLDERS, temple_patient
from eegjax.errors import InputError
from eegjax.recordings.bids import OTHER_MODALITIES
from eegjax.recordings.folders.discovery import drop_all, dropping, label_files, warning_about
from eegjax.recordings.folders.listing import Entry, Listing
from eegjax.recordings.formats import find_recordings
from eegjax.recordings.labels.event_codes import read_json_object
from eegjax.recordings.labels.events_tsv import events_name, read_events
from eegjax.recordings.labels.tables import name_key, read_table

NOT_RAW_DATA = {"derivatives", "sourcedata", "code", "stimuli"}
SPLITS = {**SPLIT_FOLDERS, "val": "validation", "validation": "validation", "test": "test"}
SEIZEIT2_LAST_TRAINING_SUBJECT = 96


class Participant(NamedTuple):
    temple_id: str = ""
    split: str = ""


class Dataset(NamedTuple):
    """What the files at a tree's root say."""

    name: str
    participants: dict[str, Participant]


class Bids(CorpusBuilder):
    how_to_get = (
        "Give the root of a BIDS tree, such as SeizeIT2 (https://openneuro.org/datasets/ds005873) "
        "or SzCORE's Siena (https://zenodo.org/records/10640762)."
    )

    @staticmethod
    def list_recordings(source: Path) -> Listing:
        return list_tree(source, "bids")


def list_tree(source: Path, corpus: str) -> Listing:
    listing = Listing()
    found = [path for path in find_recordings(source) if _is_raw(path, source)]
    scalp, implants = (_named(found, modality) for modality in ("eeg", "ieeg"))
    # One model cannot take both, and scalp EEG comes first.
    modality, other = ("ieeg", "eeg") if implants and not scalp else ("eeg", "ieeg")
    if scalp and implants:
        listing.warnings.append(
            f"{len(implants)} intracranial recordings are left out, since the tree has scalp EEG; "
            "to use them, give a tree that holds only those"
        )
    candidates = [path for path in found if path.parent.name != other]
    recordings = _named(candidates, modality)
    others = set(candidates) - set(recordings)
    misnamed = sorted(path for path in others if path.parent.name == modality or not recordings)
    drop_all(
        listing,
        misnamed,
        f"not named sub-..._{modality}, as BIDS requires; use the corpus `folder`",
    )
    events_files = [
        path
        for path in label_files(source, r"(.*_)?events\.tsv", recordings)
        if _is_raw(path, source) and path.parent.name != other
    ]
    by_folder: dict[Path, list[Path]] = {}
    for path in events_files:
        by_folder.setdefault(path.parent, []).append(path)
    read_dataset = functools.cache(_read_dataset)
    several_trees = len({_root(path) for path in recordings}) > 1
    used, unlabelled = set(), []
    for path in recordings:
        events = _events_of(path, by_folder)
        used.add(events)
        with dropping(listing, path):
            root, subject = _root(path), path.name.partition("_")[0]
            dataset = read_dataset(root)
            participant = dataset.participants.get(subject, Participant())
            case = f"{os.path.relpath(root, source)}/{subject}" if several_trees else subject
            # Subject numbers start anew in every dataset, so its name is part of the patient's.
            patient = "/".join(filter(None, (corpus, name_key(dataset.name), case)))
            if participant.temple_id:
                patient = temple_patient(participant.temple_id)
            seizures = (
                read_events(events, warning_about(listing, events)).seizures if events else None
            )
            split = _split(root, dataset, subject, participant)
            listing.entries.append(Entry(path, patient, case, seizures, split=split))
            if events is None:
                unlabelled.append(path)
    if unlabelled:
        listing.warnings.append(
            f"{len(unlabelled)} recordings have no events file and count as unlabelled, "
            f"{unlabelled[0].name} first"
        )
    if len(unlabelled) < len(listing.entries) and not any(e.seizures for e in listing.entries):
        listing.warnings.append("no events file names a seizure; such labels begin with sz")
    unused = [path for path in events_files if path not in used and path.name.startswith("sub-")]
    drop_all(listing, unused, "labels a recording that is absent")
    return listing


def _named(paths: list[Path], modality: str) -> list[Path]:
    return [path for path in paths if re.match(rf"sub-[^_]+_(.*_)?{modality}\.", path.name)]


def _is_raw(path: Path, source: Path) -> bool:
    folders = path.relative_to(source).parts[:-1]
    return NOT_RAW_DATA.isdisjoint(folders) and path.parent.name not in OTHER_MODALITIES


def _root(path: Path) -> Path:
    subject = path.name.partition("_")[0]
    return next((folder.parent for folder in path.parents if folder.name == subject), path.parent)


def _events_of(recording: Path, by_folder: dict[Path, list[Path]]) -> Path | None:
    """By BIDS's inheritance: the nearest events file whose name's parts the recording has too."""
    parts = set(events_name(recording).split("_"))
    for folder in recording.parents:
        fitting = [path for path in by_folder.get(folder, ()) if set(path.name.split("_")) <= parts]
        if fitting:
            return max(fitting, key=lambda path: len(path.name))
        if folder == _root(recording):
            break
    return None


def _split(root: Path, dataset: Dataset, subject: str, participant: Participant) -> str | None:
    if participant.split:
        if split := SPLITS.get(participant.split.lower()):
            return split
        raise InputError(
            f"{root / 'participants.tsv'}: {subject} has the split {participant.split!r}; "
            "use train, validation or test"
        )
    if name_key(dataset.name) == "seizeit2" and (match := re.fullmatch(r"sub-(\d+)", subject)):
        return "train" if int(match[1]) <= SEIZEIT2_LAST_TRAINING_SUBJECT else "test"
    return None


def _read_dataset(root: Path) -> Dataset:
    description, participants = root / "dataset_description.json", root / "participants.tsv"
    return Dataset(
        str(read_json_object(description).get("Name", "")) if description.exists() else "",
        _read_participants(participants) if participants.exists() else {},
    )


def _read_participants(path: Path) -> dict[str, Participant]:
    table = read_table(path, ["participant_id"])
    return {
        f"sub-{table.cell(row, 'participant_id').removeprefix('sub-')}": Participant(
            table.cell(row, "TUH_id"), table.cell(row, "split")
        )
        for row in table.rows
    }
