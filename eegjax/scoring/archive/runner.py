"""Scoring files and folders into an output folder, with no work done twice."""

import collections
import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegjax import __version__, files
from eegjax.checkpoints import store
from eegjax.errors import InputError, require
from eegjax.recordings.channels.choice import EVERY_EEG_CHANNEL, ChannelChoice
from eegjax.recordings.fingerprints import digest, signal_fingerprint, size_of
from eegjax.recordings.recording import Recording
from eegjax.scoring.archive import edits, outputs
from eegjax.scoring.archive.derived import remove_derived
from eegjax.scoring.archive.inputs import Input, collect_inputs, list_inputs
from eegjax.scoring.archive.one_detector import made_by_another
from eegjax.scoring.archive.outputs import FAILED, OK, PENDING, SCORES_SUFFIX, SummaryRow
from eegjax.scoring.archive.overview import Overview
from eegjax.scoring.archive.patients import find_patients
from eegjax.scoring.archive.records import Record, checksum, overview_name, record_name
from eegjax.scoring.classes import verdict_of
from eegjax.scoring.detector import detector_name, find_checkpoint
from eegjax.scoring.recording_scores import (
    Opener,
    load_for_scoring,
    score_recordings,
    with_baseline,
)
from eegjax.scoring.results import Reading, RecordingScores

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
    ) -> None:
        """Checks what it can, and writes nothing."""
        listed = list_inputs(paths)
        self.inputs, self.passed_over = listed.recordings, listed.passed_over
        self.out, self.unit, self.choice = out, unit, choice
        self._patients, _ = find_patients(paths, self.inputs)
        self.detector = load_for_scoring(checkpoint)
        self.detector_name = detector_name(checkpoint)
        self.baseline = collect_inputs([baseline]) if baseline else []
        if threshold is None:
            threshold = self.detector.baseline_threshold if baseline else self.detector.threshold
        else:
            require(math.isfinite(threshold), "--threshold must be a finite number")
            require(not self.detector.method.classes, "a classifier has no --threshold; drop it")
        self.threshold = threshold
        self.outdated: list[str] = []  # the exports and evaluations that this run has removed
        self._fingerprints: dict[str, str] = {}  # by name
        self._settings = digest(
            __version__,
            store.describe(find_checkpoint(checkpoint)),  # holds the arrays' checksum
            [(each.name, each.parts) for each in self.baseline],
            unit,
            choice,
            READING_VERSION,
        )

    def opener(self, source: Input) -> Opener:
        return functools.partial(source.open, self.unit, self.choice)

    def row(self, source: Input) -> SummaryRow:
        """As the folder has it now, whichever process did the work."""
        record = self._record(source)
        if record and (record.row.status == FAILED or record.is_finished(self.threshold)):
            return self._placed(source, record.row)
        return self._placed(source, SummaryRow(source.name, PENDING, "not scored yet"))

    def _placed(self, source: Input, row: SummaryRow) -> SummaryRow:
        patient = self._patients.get(source.path) or source.stem
        return dataclasses.replace(row, patient=patient, stay=source.name)

    def refuse_to_overwrite(self, sources: Sequence[Input]) -> None:
        def is_recorded(stem: str, name: str) -> bool:
            record = Record.load(self.out, stem)
            return record is not None and record.vouches_for(self.out, name)

        outputs.refuse_to_overwrite(self.out, (each.stem for each in sources), is_recorded)
        for source in sources:
            if self.row(source).status != OK:  # else its table stays as it is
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
            self._withdraw_summaries()
        for record in others:
            self._remove(record.row.output)
        return collections.Counter(record.row.detector for record in others)

    def score(self, sources: Sequence[Input]) -> Iterator[SummaryRow]:
        """Each row comes once its files are whole. Scores that still hold are used again."""
        unscored = []
        for source in sources:
            if row := self._from_saved_scores(source):
                yield row
            else:
                unscored.append(source)
        if not unscored:
            return
        detector = self.detector
        if self.baseline:
            detector = with_baseline(detector, [self.opener(each) for each in self.baseline])
        detector = dataclasses.replace(detector, threshold=self.threshold)
        results = score_recordings(detector, map(self._fingerprinting_opener, unscored))
        for source, result in zip(unscored, results, strict=True):
            yield self._deliver(source, result)

    def _fingerprinting_opener(self, source: Input) -> Opener:
        """Opening it a second time for this would unpack a compressed file twice."""

        def note(recording: Recording) -> None:
            self._fingerprints[source.name] = signal_fingerprint(recording, self.unit)

        return functools.partial(source.open, self.unit, self.choice, note)

    def _from_saved_scores(self, source: Input) -> SummaryRow | None:
        record = self._record(source)
        if record is None or record.row.status == FAILED:
            return None
        name = source.stem + SCORES_SUFFIX
        try:
            saved = RecordingScores.load(self.out / name)
        except InputError:
            return None
        edits.refuse_if_edited(self.out, source.stem)
        self._withdraw_summaries()
        # Should this be cut short, the scores still count and the events do not.
        row, sizes = record.row, {name: record.sizes[name]}
        pending = dataclasses.replace(row, status=PENDING)
        dataclasses.replace(record, row=pending, sizes=sizes).save(self.out, source.stem)
        self._fingerprints[source.name] = row.fingerprint
        reading = Reading(row.format, row.channels_used, row.channels_left_out, row.clock_until)
        result = dataclasses.replace(saved, threshold=self.threshold, reading=reading)
        return self._write(source, result, row.warnings)

    def _deliver(self, source: Input, result: RecordingScores | Exception) -> SummaryRow:
        earlier = Record.load(self.out, source.stem)
        if earlier and earlier.row.status != FAILED:
            self._withdraw_summaries()
        self._remove(source.stem)
        # Release 0.1.0 kept the _ieeg of a BIDS name in its outputs.
        older = Record.load(self.out, f"{source.stem}_ieeg")
        if older and older.row.recording == source.name:
            self._remove(f"{source.stem}_ieeg")
        if isinstance(result, RecordingScores):
            try:
                return self._write(source, result, " | ".join(result.warnings))
            except OSError as error:
                if not files.is_name_too_long(error):  # a full disk would fail every other file too
                    raise
                outputs.remove_recording(self.out, source.stem)
                result = InputError("the name is too long for its outputs; shorten it")
            except Exception as error:  # whatever is wrong with one recording, the others go on
                self._remove(source.stem)
                result = error
        return self._close(source, SummaryRow(source.name, FAILED, source.reason(result)), [])

    def _remove(self, stem: str) -> None:
        edits.refuse_if_edited(self.out, stem)  # a run can take days
        if size_of(self.out / (stem + SCORES_SUFFIX)):
            self.outdated += remove_derived(self.out, stem)
        outputs.remove_recording(self.out, stem)
        for name in (record_name(stem), overview_name(stem)):
            (self.out / name).unlink(missing_ok=True)

    def _write(self, source: Input, result: RecordingScores, warnings: str) -> SummaryRow:
        result = dataclasses.replace(result, detector=self.detector_name)
        self.outdated += remove_derived(self.out, source.stem)
        names = outputs.write_recording(self.out, source.stem, result)
        Overview.of(result).save(self.out / overview_name(source.stem))
        row = SummaryRow(
            source.name,
            OK,
            warnings=warnings,
            duration=round(result.duration_s, 3),
            events=len(result.events),
            output=source.stem,
            verdict=verdict_of(result.classified),
            format=result.reading.format_name,
            start=result.start.replace(tzinfo=None).isoformat(" ") if result.start else "",
            clock_until=result.reading.clock_until_s,
            channels_used=result.reading.channels_used,
            channels_left_out=result.reading.channels_left_out,
            detector=self.detector_name,
            fingerprint=self._fingerprints[source.name],
        )
        return self._close(source, row, [*names, overview_name(source.stem)])

    def _close(self, source: Input, row: SummaryRow, names: Sequence[str]) -> SummaryRow:
        row = self._placed(source, row)
        sizes = {name: (self.out / name).stat().st_size for name in names}
        tables = (name for name in names if name.endswith(outputs.TABLE_SUFFIXES))
        checksums = {name: checksum(self.out / name) for name in tables}
        Record(row, self._key(source), self.threshold, sizes, checksums).save(self.out, source.stem)
        return row

    def _withdraw_summaries(self) -> None:
        """They tell of results that are about to change, and this run may not live to merge."""
        outputs.withdraw_summaries(self.out)

    def _record(self, source: Input) -> Record | None:
        record = Record.load(self.out, source.stem)
        return record if record and record.is_intact(self.out, self._key(source)) else None

    def _key(self, source: Input) -> str:
        return digest(self._settings, source.name, source.parts, source.sample)
