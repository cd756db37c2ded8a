"""Pairing the detections with any labels that eegjax reads: tables, reviews, notes, corpora."""

import os
from collections.abc import Sequence
from pathlib import Path

from eegjax.errors import InputError
from eegjax.evaluation.events_files import read_detections
from eegjax.evaluation.pairs import Pair, Pairing
from eegjax.evaluation.scored_recordings import Scored, StandIns, list_scored
from eegjax.recordings.folders.discovery import label_files
from eegjax.recordings.folders.listing import Listing
from eegjax.recordings.folders.table_matching import LABEL_FILES, match_tables
from eegjax.recordings.formats import find_recordings, open_recording
from eegjax.recordings.labels.events_tsv import events_name
from eegjax.recordings.labels.reader import read_recording_labels


def pair_labelled(
    reference: Path,
    hypothesis: Path,
    unpaired: Sequence[Path],
    pairing: Pairing,
    siena_as_szcore: bool,
    patient_pattern: str | None = None,
) -> None:
    """Adds a pair for each recording that is labelled in full and that `pairing` lacks.

    Args:
        reference: A folder, or one table. Where it has no recordings, their names, lengths and
            clocks are taken from the hypothesis.
        unpaired: The events files of the hypothesis that have no pair yet, relative to it.
    """
    reference, out = (Path(os.path.normpath(each.absolute())) for each in (reference, hypothesis))
    source = reference if reference.is_dir() else reference.parent
    scored = list_scored(hypothesis)

    def is_reference(path: Path) -> bool:
        return not (path.is_relative_to(out) and out.is_relative_to(source))

    present = list(filter(is_reference, find_recordings(source))) if source == reference else []
    files = [reference]
    if source == reference:
        files = list(filter(is_reference, label_files(source, LABEL_FILES, present)))
    stand_ins = None if present else StandIns({source / each.name: each for each in scored})
    recordings = present or [source / each.name for each in scored]
    events = _events_files(recordings, source, scored)
    opener = stand_ins.open if stand_ins else open_recording
    listing = Listing()
    claims = match_tables(
        source, recordings, listing, files, opener, stand_ins, siena_as_szcore, patient_pattern
    )
    paired = {pair.events_file for pair in pairing.pairs}
    patients = {each.events_file: each.patient for each in scored}
    explained, implied = set(), []
    for path, name in events.items():
        own, events_file = claims[path], hypothesis / name
        if events_file in paired:
            continue
        try:
            recording = opener(path)
            labels = read_recording_labels(recording, own)
        except InputError as error:
            pairing.unreadable.append(f"{path.relative_to(source)} is left out: {error}")
            explained.add(name)
            continue
        if labels is None:
            continue
        explained.add(name)
        if labels.unreviewed:
            cause = "was not read in full, or has undecided events"
            pairing.warnings.append(f"{path.relative_to(source)}: {cause}; left out")
            continue
        implied += [f"{labels.origin} does not name {path.name}"] * labels.is_implied
        duration_s = recording.duration_s
        detected = read_detections(events_file, duration_s, pairing).seizures
        subject = own.patient or patients.get(name) or own.stay or path.stem
        pairing.pairs.append(
            Pair(subject, labels.seizures, detected, duration_s, events_file, recording.start)
        )
    if len(pairing.pairs) > len(paired) or not paired:
        pairing.unreadable += [f"{path.name}: {reason}" for path, reason in listing.dropped]
        pairing.warnings += listing.warnings
    if implied:
        pairing.warnings.append(
            f"recordings taken as seizure-free: {len(implied)}; for one, {implied[0]}"
        )
    pairing.warnings += [
        f"{hypothesis / name}: has no reference; left out"
        for name in unpaired
        if name not in explained
    ]


def _events_files(
    recordings: Sequence[Path], source: Path, scored: Sequence[Scored]
) -> dict[Path, Path]:
    """Where each recording's detections are, or would be, below the hypothesis.

    What was scored may be the reference, or a folder above or within it. Recordings outside the
    folder that was scored are left out.
    """
    by_name = {each.name: each for each in scored}
    roots: dict[Path, int] = {}
    for path in recordings:
        for root in path.parents:
            if path.relative_to(root).as_posix() in by_name:
                roots[root] = roots.get(root, 0) + 1
    best = [root for root, count in roots.items() if count == max(roots.values())]
    if len(best) > 1 and source not in best:
        raise InputError(
            f"{source}: what was scored may be {best[0]} or {best[1]}; score {source} itself, or "
            "give that subfolder as the reference"
        )
    root = best[0] if best and source not in best else source
    names = {path: path.relative_to(root) for path in recordings if path.is_relative_to(root)}
    return {
        path: by_name[name.as_posix()].events_file
        if name.as_posix() in by_name
        else name.with_name(events_name(name))
        for path, name in names.items()
    }
