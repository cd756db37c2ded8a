"""Telling whether a recording in any folder has a corpus's labels, by its name and neighbours."""

import contextlib
import functools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from eegjax.errors import InputError
from eegjax.recordings.bids import find_sidecar, output_stem
from eegjax.recordings.labels.corpora import chbmit, clips, seizeit1, siena, tusz
from eegjax.recordings.labels.corpora.case_lists import read_blocks
from eegjax.recordings.labels.events_tsv import COLUMNS, read_events
from eegjax.recordings.labels.tables import find_header, has_columns
from eegjax.recordings.recording import Recording, Span

Warn = Callable[[str], None]


class CorpusLabels(NamedTuple):
    files: Sequence[Path]  # the one that is read comes first
    patient: str  # empty where the recording's name does not say
    read: Callable[[Recording, Warn], tuple[Span, ...]]


class CorpusFinder:
    """It reads a case's list once, however many recordings that describes."""

    def __init__(self, files: Sequence[Path] = (), siena_as_szcore: bool = False) -> None:
        """`files` may hold lists that are kept apart from their recordings."""
        self._lists = {path.name.lower(): path for path in files}
        self._siena_as_szcore = siena_as_szcore
        self._blocks = functools.cache(read_blocks)

    def labels_of(self, path: Path) -> CorpusLabels | None:
        for find in (_bids, _tusz, self._chbmit, self._siena, _seizeit1, _clip):
            with contextlib.suppress(OSError):  # opening the recording gives the reason
                if labels := find(path):
                    return labels
        return None

    def _chbmit(self, path: Path) -> CorpusLabels | None:
        case = _first_group(chbmit.RECORDING, path).lower()
        if not case or not (summary := self._list(path, chbmit.SUMMARY.format(case))):
            return None

        def read(recording: Recording, warn: Warn) -> tuple[Span, ...]:
            block = self._blocks(summary, str).get(path.name.lower())
            return chbmit.read_seizures(path, case, summary, block)

        return CorpusLabels([summary], chbmit.SAME_PERSON.get(case, case), read)

    def _siena(self, path: Path) -> CorpusLabels | None:
        case = _first_group(siena.RECORDING, path).upper()
        if not case or not (listed := self._list(path, siena.SEIZURE_LIST.format(case))):
            return None

        def read(recording: Recording, warn: Warn) -> tuple[Span, ...]:
            block = self._blocks(listed, siena.true_name).get(path.name.lower(), [])
            return siena.read_seizures(recording, listed, block, warn, self._siena_as_szcore)

        return CorpusLabels([listed], case, read)

    def _list(self, recording: Path, name: str) -> Path | None:
        beside = recording.with_name(name)
        return beside if beside.is_file() else self._lists.get(name.lower())


def _bids(path: Path) -> CorpusLabels | None:
    stem = output_stem(path)
    events = find_sidecar(path.parent, stem, "events.tsv") if stem.startswith("sub-") else None
    if events is None or (_has(events, ["start"]) and not _has(events, COLUMNS[:2])):
        return None
    subject = stem.partition("_")[0]
    return CorpusLabels([events], subject, lambda _, warn: read_events(events, warn).seizures)


def _tusz(path: Path) -> CorpusLabels | None:
    """Any x.csv that lacks Temple's columns is the user's own table."""
    patient = _first_group(tusz.RECORDING, path).lower()
    files = [
        each
        for each in tusz.files_beside(path)
        if each.suffix != ".csv" or (patient and _has(each, tusz.COLUMNS))
    ]
    if not files:
        return None
    return CorpusLabels(files, patient, lambda *_: tusz.read_seizures(files[0]))


def _seizeit1(path: Path) -> CorpusLabels | None:
    patient = _first_group(seizeit1.RECORDING, path).upper()
    if not patient or not (labels := path.with_name(path.stem + seizeit1.LABEL_ENDING)).exists():
        return None

    def read(recording: Recording, warn: Warn) -> tuple[Span, ...]:
        seizures, without_stop = seizeit1.read_seizures(labels)
        if without_stop:
            warn(f"a seizure with no stop time is taken to last {seizeit1.ASSUMED_DURATION_S} s")
        return seizures

    return CorpusLabels([labels], patient, read)


def _clip(path: Path) -> CorpusLabels | None:
    for pattern in (clips.UPENN_CLIP, clips.BONN_SEGMENT):
        match = re.fullmatch(pattern, path.name, re.IGNORECASE)
        if match and match[2].lower() != "test":
            is_seizure = match[2].upper() in ("ICTAL", clips.BONN_SEIZURE_SET)
            return CorpusLabels([path], match[1], _whole if is_seizure else lambda *_: ())
    return None


def _whole(recording: Recording, warn: Warn) -> tuple[Span, ...]:
    return (Span(0.0, recording.duration_s),)


def _first_group(pattern: str, path: Path) -> str:
    match = re.fullmatch(pattern, path.name, re.IGNORECASE)
    return match[1] if match else ""


def _has(path: Path, columns: Sequence[str]) -> bool:
    try:
        return find_header(path, functools.partial(has_columns, columns)) is not None
    except InputError:
        return False
