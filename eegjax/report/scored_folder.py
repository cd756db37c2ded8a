"""Reading back what `eegjax score` wrote, with no detector at hand."""

import collections
import contextlib
import datetime
import functools
import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from eegjax.errors import InputError, require
from eegjax.recordings.channels.montage import a_few
from eegjax.recordings.fingerprints import FILE, clock_fingerprint
from eegjax.recordings.labels.review_table import Eeg, plain_name
from eegjax.recordings.recording import Span
from eegjax.report.summary_rows import read_summary
from eegjax.scoring.archive.outputs import OK, SCORES_SUFFIX, SummaryRow
from eegjax.scoring.archive.overview import Finding, Overview
from eegjax.scoring.archive.records import overview_name
from eegjax.scoring.archive.sources import Sources
from eegjax.scoring.events import runs
from eegjax.scoring.results import RecordingScores


class Scored(NamedTuple):
    name: str
    stem: str
    duration_s: float
    fingerprints: tuple[str, ...]  # the surest first; an earlier release kept none of the signal


class ScoredFolder:
    def __init__(self, out: Path, rows: Iterable[SummaryRow] | None = None) -> None:
        """Without `rows`, those of its summary."""
        self.out, rows = out, read_summary(out) if rows is None else list(rows)
        self.rows = {row.recording: row for row in rows}
        self._stays: dict[str, list[SummaryRow]] = {}
        for row in sorted(rows, key=lambda row: row.stay_offset_s):
            if row.status == OK:
                self._stays.setdefault(row.stay or row.recording, []).append(row)
        self.scores = functools.lru_cache(maxsize=1)(self._scores)
        self.findings = functools.cache(self._findings)
        self.scored_spans = functools.cache(self._scored_spans)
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

    def stay_of(self, name: str) -> list[SummaryRow]:
        """The scored recordings that are joined with this one, in order, itself among them."""
        return self._stays[self.rows[name].stay or name]

    def reach_s(self, name: str) -> float:
        """How far its stay goes on, from its first sample."""
        end_s = max(row.stay_offset_s + (row.duration or 0) for row in self.stay_of(name))
        return round(end_s - self.rows[name].stay_offset_s, 3)

    def detections(self, name: str) -> list[Span]:
        """The events that start in a recording. They may end in the next ones of its stay."""
        return [Span(each.onset_s, each.onset_s + each.duration_s) for each in self.findings(name)]

    def has_events(self, eeg: Eeg) -> bool:
        """Whether it is scored here, by a detector, with scores that can be read."""
        if scored := self.with_eeg(eeg):
            with contextlib.suppress(InputError, OSError):
                self.scored_spans(scored.name)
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

    def _findings(self, name: str) -> list[Finding]:
        """A folder that was copied without its hidden files has only each recording's scores."""
        stem = self.recordings[name].stem
        with contextlib.suppress(OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return Overview.load(self.out / overview_name(stem)).findings
        return Overview.of(RecordingScores.load(self.out / (stem + SCORES_SUFFIX))).findings

    def _scored_spans(self, name: str) -> list[Span]:
        scores = self.scores(name)
        known = runs(np.isfinite(scores.scores["score"]))
        return [Span(start, min(stop, scores.duration_s)) for start, stop in known]

    def _start(self, row: SummaryRow) -> datetime.datetime | None:
        with contextlib.suppress(InputError, OSError, ValueError):
            if row.fingerprint:
                return datetime.datetime.fromisoformat(row.start)
            return RecordingScores.load(self.out / (row.output + SCORES_SUFFIX), ()).start
        return None
