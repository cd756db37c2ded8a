"""From a labelled folder to a workdir."""

import dataclasses
import functools
import json
from pathlib import Path
from typing import Any

from etils import epath

from eegjax import console, files
from eegjax.checkpoints import buckets, store
from eegjax.errors import InputError, require
from eegjax.experiment.adapt import excerpts
from eegjax.experiment.adapt.gathering import gather
from eegjax.experiment.adapt.learning import LABELLED, adaptable, learn
from eegjax.experiment.adapt.record import figures_of, show
from eegjax.recordings.channels.choice import EVERY_EEG_CHANNEL, ChannelChoice
from eegjax.recordings.fingerprints import digest
from eegjax.recordings.folders.users_folder import FolderLabels, read_labels
from eegjax.recordings.formats import open_recording
from eegjax.scoring.detector import FOLDER, Detector, detector_name

FORMAT_VERSION = 1
RECORD_FILE = "adaptation.json"
MOST_WARNINGS = 10
CAVEAT = "Adapted to a user's labels, so its scores on those recordings are no test of it"


def adapt_folder(
    folder: Path,
    workdir: epath.PathLike,
    checkpoint: epath.PathLike,
    unit: str | None = None,
    choice: ChannelChoice = EVERY_EEG_CHANNEL,
    patient_pattern: str | None = None,
) -> dict[str, Any]:
    """Gives the record that it writes. The same command again only shows that record."""
    require(workdir != "", "the workdir's path is empty; name a new folder")
    require(folder.is_dir(), f"{folder}: is no folder; give the one that holds the recordings")
    workdir, start = buckets.checked_path(workdir), adaptable(Detector.load(checkpoint))
    labels, name = _labels_of(folder, patient_pattern), detector_name(checkpoint)
    inputs = digest([store.checksum(start.variables), unit, choice, _listed(folder, labels)])
    _finished_record(workdir, inputs)  # before the lock, which would leave a file there
    with files.exclusive(workdir):
        if not (record := _finished_record(workdir, inputs)):
            opener = functools.partial(open_recording, unit=unit, choice=choice)
            gathered = gather(start, labels.recordings, opener)
            dropped = labels.dropped + gathered.dropped
            if not any(run.kind in LABELLED for run in gathered.runs):
                cause = "; for one, {}: {}".format(*dropped[-1]) if dropped else ""
                raise InputError(f"{folder}: no labelled time could be scored{cause}")
            outcome = learn(start, gathered.runs)
            record = {
                "format_version": FORMAT_VERSION,
                "inputs": inputs,
                "started_from": name,
                "threshold": start.threshold,
                "recordings": len(gathered.used),
                "read_s": gathered.read_s,
                "recorded_s": sum(
                    excerpts.seconds_in(excerpts.all_time(known)) for known in labels.recordings
                ),
                **figures_of(outcome),
                "left_out": [f"{_name(path, folder)}: {reason}" for path, reason in dropped],
                "warnings": labels.warnings + gathered.warnings,
            }
            detector = outcome.detector
            if not outcome.objection and CAVEAT not in detector.caveat:
                caveat = ". ".join(filter(None, [detector.caveat, CAVEAT]))
                detector = dataclasses.replace(detector, caveat=caveat)
            files.write_json(workdir / RECORD_FILE, record := files.to_json(record))
            detector.save(workdir / "checkpoints" / FOLDER)  # last, so that it marks the end
    for messages in ([f"left out {each}" for each in record["left_out"]], record["warnings"]):
        console.warn_of_some(messages, MOST_WARNINGS, workdir / RECORD_FILE)
    show(record)
    console.say(f"To use it: eegjax score PATH --out=DIR --checkpoint={workdir}")
    return record


def _labels_of(folder: Path, patient_pattern: str | None) -> FolderLabels:
    labels = read_labels(folder, patient_pattern)
    if not any(known.seizures or known.background for known in labels.recordings):
        console.warn_of_some(labels.warnings, len(labels.warnings), None)
        if labels.dropped:
            path, reason = labels.dropped[0]
            raise InputError(f"{folder}: no labels can be used; for one, {path.name}: {reason}")
        require(labels.recordings, f"{folder}: holds no recordings")
        raise InputError(
            f"{folder}: no recording has a label; copy a review's labels.tsv there, or a table "
            "of seizures (docs/reference/labels.md)"
        )
    return labels


def _listed(folder: Path, labels: FolderLabels) -> list[Any]:
    """A file that is mended or replaced changes this, as a label does."""
    listed: list[Any] = [_name(path, folder) for path, _ in labels.dropped]
    for path, *spans in labels.recordings:
        listed.append([_name(path, folder), path.stat().st_size, path.stat().st_mtime, *spans])
    return listed


def _name(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name


def _finished_record(workdir: epath.Path, inputs: str) -> dict[str, Any] | None:
    """Of these very inputs. Otherwise all that may be there is what an interruption left."""
    require(workdir.is_dir() or not workdir.exists(), f"{workdir}: is a file; name a new folder")
    held = {path.name for path in workdir.iterdir()} if workdir.exists() else set()
    if all(name == ".lock" or name.endswith(files.PARTIAL_SUFFIX) for name in held):
        return None
    try:
        record = json.loads((workdir / RECORD_FILE).read_bytes())
        is_same = (record["format_version"], record["inputs"]) == (FORMAT_VERSION, inputs)
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        is_same = False
    require(is_same, f"{workdir}: holds another run's files, and is kept; use another --workdir")
    return record if store.is_complete(workdir / "checkpoints" / FOLDER) else None
