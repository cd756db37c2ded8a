"""Scoring files and folders into an output folder, with no work done twice."""

import collections
import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegjax import __version__
from eegjax.checkpoints import store
from eegjax.errors import InputError, require
from eegjax.recordings.channels.choice import EVERY_EEG_CHANNEL, ChannelChoice
from eegjax.recordings.fingerprints import digest, signal_fingerprint
from eegjax.recordings.recording import Recording, Span
from eegjax.scoring.archive import edits, outputs
from eegjax.scoring.archive.inputs import Input, collect_inputs, list_inputs
from eegjax.scoring.archive.one_detector import made_by_another
from eegjax.scoring.archive.outputs import FAILED, OK, PENDING, SCORES_SUFFIX, SummaryRow
from eegjax.scoring.archive.overview import by_first_file, findings_of
from eegjax.scoring.archive.places import find_patients, find_places
from eegjax.scoring.archive.records import Record, series_name
from eegjax.scoring.archive.stays import ArchiveStays, Failed, Scored
from eegjax.scoring.archive.writer import Writer
from eegjax.scoring.detector import Detector, detector_name, find_checkpoint
from eegjax.scoring.recording_scores import (
    Opener,
    load_for_scoring,
    score_recordings,
    with_baseline,
)
from eegjax.scoring.results import Reading, RecordingScores
from eegjax.scoring.series import SeriesTask
from eegjax.scoring.series_scores import SeriesScores

READING_VERSION = 3  # goes up when a file may be read differently, so that it is scored again


class Archive:
    """Recordings, how they are to be scored, and what the output folder holds of them."""

    def __init__(
        self,
        paths: Sequence[Path],
        out: Path,
        checkpoint: str | None = None,
        baseline: Path | None = None,
        unit: str | None = None,
        threshold: float | None = None,
        choice: ChannelChoice = EVERY_EEG_CHANNEL,
        joins: bool = True,
        patient_pattern: str | None = None,
    ) -> None:
        """Checks what it can, and writes nothing."""
        listed = list_inputs(paths)
        self.inputs, self.passed_over = listed.recordings, listed.passed_over
        self.out, self.unit, self.choice = out, unit, choice
        patients, self.warnings = find_patients(paths, self.inputs, patient_pattern)
        self.detector = load_for_scoring(checkpoint)
        self.detector_name = detector_name(checkpoint)
        self.baseline = collect_inputs([baseline]) if baseline else []
        if threshold is None:
            threshold = self.detector.baseline_threshold if baseline else self.detector.threshold
        else:
            require(math.isfinite(threshold), "--threshold must be a finite number")
            require(not self.detector.method.classes, "a classifier has no --threshold; drop it")
        self.threshold = threshold
        self._fingerprints: dict[str, str] = {}  # by name
        self._settings = digest(
            __version__,
            store.describe(find_checkpoint(checkpoint)),  # holds the arrays' checksum
            [(each.name, each.parts) for each in self.baseline],
            unit,
            choice,
            READING_VERSION,
        )
        joins &= not self.detector.method.classes  # a verdict, or a night's stages, is of one file
        places = find_places(self.inputs, patients, unit, choice, joins)
        self.stays = ArchiveStays(self.inputs, places, out, unit, choice, self._own_key)
        self._writer = Writer(out, self.detector_name, threshold, self.stays.key, self.stays.placed)
        self.outdated = self._writer.outdated

    def opener(self, source: Input) -> Opener:
        return functools.partial(source.open, self.unit, self.choice)

    def row(self, source: Input) -> SummaryRow:
        """As the folder has it now, whichever process did the work."""
        record, row = self._record(source), SummaryRow(source.name, PENDING, "not scored yet")
        if record and (record.row.status == FAILED or record.is_finished(self.threshold)):
            row = record.row
        warnings = filter(None, [row.warnings, self.stays.places[source.path].warning])
        return dataclasses.replace(self.stays.placed(source, row), warnings=" | ".join(warnings))

    def refuse_to_overwrite(self, sources: Sequence[Input]) -> None:
        def is_recorded(stem: str, name: str) -> bool:
            record = Record.load(self.out, stem)
            return record is not None and record.vouches_for(self.out, name)

        outputs.refuse_to_overwrite(self.out, (each.stem for each in sources), is_recorded)
        for group in self.stays.groups(x for x in sources if self.row(x).status != OK):
            settled = {each.name for each in self.stays.settled(group)}
            for source in group:  # the tables of the others stay as they are
                record = Record.load(self.out, source.stem)
                is_kept = source.name in settled and record and record.is_finished(self.threshold)
                if not is_kept and self.row(source).status != OK:
                    edits.refuse_if_edited(self.out, source.stem)

    def withdraw_other_detectors(self) -> collections.Counter[str]:
        """Remove what they made of these inputs, all at once, lest this run be cut short.

        Returns how many recordings each had scored.
        """
        thresholds = self.threshold, self.detector.threshold, self.detector.baseline_threshold
        stems = {each.stem for each in self.inputs}
        others = made_by_another(self.out, stems, self.detector_name, thresholds)
        for record in others:
            edits.refuse_if_edited(self.out, record.row.output)
        if others:
            outputs.withdraw_summaries(self.out)
        for record in others:
            self._writer.remove(record.row.output)
        return collections.Counter(record.row.detector for record in others)

    def score(self, sources: Sequence[Input]) -> Iterator[SummaryRow]:
        """Each row comes once its files are whole. Scores that still hold are used again.

        The files that are joined with these get rows too. In a long stay, a file first gets one
        that is pending, once it is scored.
        """
        groups, unscored = self.stays.groups(sources), []
        for source in (group[0] for group in groups if len(group) == 1):
            (self.out / series_name(source.stem)).unlink(missing_ok=True)
            if row := self._from_saved_scores(source):
                yield row
            else:
                unscored.append(source)
        if unscored:
            openers = map(self._fingerprinting_opener, unscored)
            results = score_recordings(self._scorer, openers, not self.detector.method.classes)
            for source, result in zip(unscored, results, strict=True):
                yield self._writer.deliver(source, result, self._fingerprints.get(source.name, ""))
        joined = [group for group in groups if len(group) > 1]
        for outcome in self.stays.score(joined, lambda: self._scorer):
            if isinstance(outcome, Scored):
                yield from self._deliver_series(*outcome)
            elif isinstance(outcome, Failed):
                yield self._writer.deliver(self.stays.inputs[outcome.path], outcome.error)
            else:
                yield from (SummaryRow(each.name, PENDING) for each in outcome)

    @functools.cached_property
    def _scorer(self) -> Detector:
        detector = self.detector
        if self.baseline:
            detector = with_baseline(detector, [self.opener(each) for each in self.baseline])
        return dataclasses.replace(detector, threshold=self.threshold)

    def _deliver_series(self, task: SeriesTask, scores: SeriesScores) -> Iterator[SummaryRow]:
        whole = task.whole(dataclasses.replace(self.detector, threshold=self.threshold), scores)
        shares = list(task.shares(whole, scores))
        spans = [Span(0, 0) if isinstance(x.result, Exception) else x.span for x in shares]
        findings = by_first_file(findings_of(whole), spans)
        for member, (result, _, fingerprint), own in zip(
            task.series, shares, findings, strict=True
        ):
            source = self.stays.inputs[member.header.path]
            if member is not task.series[0]:  # it may have been the first before
                (self.out / series_name(source.stem)).unlink(missing_ok=True)
            yield self._writer.deliver(source, result, fingerprint, own)

    def _fingerprinting_opener(self, source: Input) -> Opener:
        """Opening it a second time for this would unpack a compressed file twice."""

        def note(recording: Recording) -> None:
            self._fingerprints[source.name] = signal_fingerprint(recording, self.unit)

        return functools.partial(source.open, self.unit, self.choice, note)

    def _from_saved_scores(self, source: Input) -> SummaryRow | None:
        record = self._record(source)
        if record is None or record.row.status == FAILED:
            return None
        try:
            saved = RecordingScores.load(self.out / (source.stem + SCORES_SUFFIX))
        except InputError:
            return None
        row = record.row
        reading = Reading(row.format, row.channels_used, row.channels_left_out, row.clock_until)
        result = dataclasses.replace(
            saved, threshold=self.threshold, reading=reading, warnings=(row.warnings,)
        )
        return self._writer.rewrite(source, record, result)

    def _record(self, source: Input) -> Record | None:
        record = Record.load(self.out, source.stem)
        return record if record and record.is_intact(self.out, self.stays.key(source)) else None

    def _own_key(self, source: Input) -> str:
        return digest(self._settings, source.name, source.parts, source.sample)
