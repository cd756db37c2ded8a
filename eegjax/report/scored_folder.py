"""Reading back what `eegjax score` wrote, with no detector at hand."""

import collections
import contextlib
import csv
import datetime
import functools
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from eegjax.errors import InputError, require
from eegjax.recordings.channels.montage import a_few
from eegjax.recordings.fingerprints import FILE, clock_fingerprint
from eegjax.recordings.labels.review_table import Eeg, plain_name
from eegjax.recordings.recording import Span
from eegjax.scoring.archive.outputs import OK, SCORES_SUFFIX, SUMMARY, SummaryRow, as_text
from eegjax.scoring.archive.sources import Sources
from eegjax.scoring.results import RecordingScores


class Scored(NamedTuple):
    name: str
    stem: str
    duration_s: float
    fingerprints: tuple[str, ...]  # the surest first; an earlier release kept none of the signal


class ScoredFolder:
    def __init__(self, out: Path, rows: Iterable[SummaryRow] | None = None) -> None:
        """Without `rows`, those of its summary."""
        self.out, rows = out, _read_summary(out) if rows is None else list(rows)
        self.scores = functools.lru_cache(maxsize=1)(self._scores)
        self.detections = functools.cache(self._detections)
        self._faults = {row.recording: row.reason for row in rows if row.status != OK}
        samples = {name: each[1] for name, each in Sources.load(out).fingerprints.items()}
        counts = collections.Counter(samples.values())
        self.recordings: dict[str, Scored] = {}
        self._by_fingerprint: dict[str, list[Scored]] = {}
        for row in sorted((row for row in rows if row.status == OK), key=lambda row: row.recording):
            name, duration_s = row.recording, row.duration or 0
            others = [clock_fingerprint(plain_name(name), self._start(row), duration_s)]
            if sample := samples.get(name):  # files that are flat in the middle share it
                others.insert(counts[sample] > 1, FILE + sample)
            fingerprints = tuple(filter(None, [row.fingerprint, *others]))
            self.recordings[name] = Scored(name, row.output, duration_s, fingerprints)
            for fingerprint in fingerprints:
                self._by_fingerprint.setdefault(fingerprint, []).append(self.recordings[name])
        self._by_plain_name = {plain_name(name): each for name, each in self.recordings.items()}

    def eeg(self, name: str) -> Eeg:
        """What a recording's rows are filed under. Copies of one EEG share them."""
        fingerprint = self.recordings[name].fingerprints[0]
        return Eeg(self._by_fingerprint[fingerprint][0].name, fingerprint)

    def with_eeg(self, eeg: Eeg) -> Scored | None:
        """The recording that has this fingerprint; or this name, if there is no fingerprint."""
        named = self.recordings.get(eeg.name) or self._by_plain_name.get(plain_name(eeg.name))
        if not eeg.fingerprint or (named and eeg.fingerprint in named.fingerprints):
            return named
        fitting = self._by_fingerprint.get(eeg.fingerprint, [])
        return fitting[0] if len({each.fingerprints[0] for each in fitting}) == 1 else None

    def has_events(self, eeg: Eeg) -> bool:
        """Whether it is scored here, by a detector, with scores that can be read."""
        if scored := self.with_eeg(eeg):
            with contextlib.suppress(InputError, OSError):
                self.detections(scored.name)
                return True
        return False

    def named(self, text: str) -> Scored:
        """By its name, by the end of that, or by a path that ends in it. The suffix is optional."""
        if text in self.recordings:
            return self.recordings[text]
        given = "/" + plain_name(Path(text).as_posix())
        names = {name: "/" + plain_name(name) for name in [*self.recordings, *self._faults]}
        longest = sorted((name for name in names if given.endswith(names[name])), key=len)[-1:]
        fitting = longest or [
            name
            for name, own in names.items()
            if own.endswith(given) or own.removesuffix(PurePosixPath(own).suffix).endswith(given)
        ]
        require(fitting, f"{text}: not among those scored in {self.out}: {a_few(self.recordings)}")
        require(len(fitting) == 1, f"{text}: may mean {a_few(fitting)}; name one of them")
        if fitting[0] in self._faults:
            raise InputError(f"{fitting[0]}: has no scores: {self._faults[fitting[0]]}")
        return self.recordings[fitting[0]]

    def _scores(self, name: str) -> RecordingScores:
        path = self.out / (self.recordings[name].stem + SCORES_SUFFIX)
        scores = RecordingScores.load(path, ("score", "probabilities"))
        require("probabilities" not in scores.scores, f"{path}: a classifier finds no events")
        return scores

    def _detections(self, name: str) -> list[Span]:
        scores = self.scores(name)
        return scores.spans_above(scores.threshold)

    def _start(self, row: SummaryRow) -> datetime.datetime | None:
        with contextlib.suppress(InputError, OSError, ValueError):
            if row.fingerprint:
                return datetime.datetime.fromisoformat(row.start)
            return RecordingScores.load(self.out / (row.output + SCORES_SUFFIX), ()).start
        return None


def _read_summary(out: Path) -> list[SummaryRow]:
    path = out / SUMMARY
    require(
        path.is_file(),
        f"{out}: holds no {SUMMARY}; give the --out folder of a finished eegjax score",
    )
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = [_summary_row(out, cells) for cells in csv.DictReader(file)]
    except (csv.Error, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path}: not as eegjax wrote it; delete it and run eegjax score again"
        ) from None
    require(any(row.status == OK for row in rows), f"{path}: lists no recording that was scored")
    for stem in (Path(row.output) for row in rows):
        is_within = not stem.anchor and ".." not in stem.parts
        require(is_within, f"{path}: the output {stem} lies outside this folder")
    return rows


def _summary_row(out: Path, cells: dict[str, str]) -> SummaryRow:
    name, stem = _text(cells["recording"]), _text(cells["output"])
    if not os.path.lexists(out / (stem + SCORES_SUFFIX)):
        name, stem = _unescaped(name), _unescaped(stem)
    return SummaryRow(
        name,
        cells["status"],
        cells["reason"],
        duration=float(cells["duration"]) if cells["status"] == OK else None,
        output=stem,
        start=cells.get("start") or "",
        fingerprint=cells.get("fingerprint") or "",
    )


def _unescaped(name: str) -> str:
    """The summary has an escape for each byte of a name that is not UTF-8."""
    return re.sub(r"\\u(dc[89a-f][0-9a-f])", lambda match: chr(int(match[1], 16)), name)


def _text(cell: str) -> str:
    return cell[1:] if as_text(cell[1:]) == cell else cell
