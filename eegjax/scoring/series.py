"""Scoring consecutive files as one recording, and giving each file its share of the result."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegjax.errors import InputError
from eegjax.methods.method import Arrays
from eegjax.preprocessing.channel_account import ChannelAccount
from eegjax.preprocessing.derivation import choose_montage
from eegjax.preprocessing.filters import design_filter
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.bridging import Bridged, bridge
from eegjax.recordings.fingerprints import digest
from eegjax.recordings.recording import Recording, Span
from eegjax.recordings.stays.grouping import Series
from eegjax.recordings.stays.joining import Joined
from eegjax.scoring.detector import Detector
from eegjax.scoring.jobs import Job
from eegjax.scoring.recording_scores import NOTHING_SCORED, job_of, misfits, result_of, run_jobs
from eegjax.scoring.results import Reading, RecordingScores
from eegjax.scoring.series_scores import FileFacts, SeriesScores

EDGE_S = 10  # besides the filter's length, what follows a file bears on this much of its end


class Share(NamedTuple):
    """One file's part of a series' result."""

    result: RecordingScores | Exception
    span: Span  # in the series
    fingerprint: str


@dataclasses.dataclass(eq=False)
class SeriesTask:
    """Files to be scored as one.

    Attributes:
        file_keys: By file, a digest of it and of the settings.
        earlier: Scores that are used as far as they are of the same files.
    """

    series: Series
    opener: Callable[[Path], Recording]
    file_keys: Sequence[str] = ()
    earlier: SeriesScores | None = None
    fingerprint_of: Callable[[Recording], str] = lambda _: ""
    with_trends: bool = False

    def __post_init__(self) -> None:
        self._fingerprints: dict[Path, str] = {}
        self.joined = Joined(self.series, self._open)
        self.keys = [
            digest(key, round(span.start_s, 6), member.repeats)
            for key, span, member in zip(
                self.file_keys or [""] * len(self.series),
                self.joined.spans,
                self.series,
                strict=True,
            )
        ]

    @functools.cached_property
    def bridged(self) -> Bridged:
        return bridge(self.joined.recording)

    @property
    def shared(self) -> int:
        """How many of the first files `earlier` has scored."""
        return self.earlier.count_shared(self.keys) if self.earlier else 0

    @property
    def is_scored(self) -> bool:
        return self.earlier is not None and self.shared == len(self.earlier.files) == len(self.keys)

    def job(self, detector: Detector) -> Job:
        spans = self.bridged.bridged_s(self.joined.spans)
        job = job_of(detector, self.bridged, spans.ravel().tolist(), self.with_trends)
        if can_resume(detector):
            settings = detector.preprocessing
            edge_s = EDGE_S + len(design_filter(settings)) / settings.rate_hz
            job.marks_s = (np.maximum.accumulate(spans[:, 1]) - edge_s).tolist()
            if self.earlier and self.shared:
                until_s = job.marks_s[self.shared - 1]
                job.points = [each for each in self.earlier.points if each.read_until_s <= until_s]
                job.resume = job.points[-1] if job.points else None
                if job.context.recorder and self.earlier.trends:
                    job.context.recorder.adopt(self.earlier.trends, self.bridged.true_s(until_s))
        return job

    def finish(self, detector: Detector, job: Job, timeline: Arrays) -> SeriesScores:
        signal: Signal = job.context.signal
        known = self.earlier.files[: self.shared] if self.earlier else []
        if self.earlier and job.resume:
            for name, values in timeline.items():
                values[: job.resume.settled_s] = self.earlier.timeline[name][: job.resume.settled_s]
        new = (self._facts(signal, index) for index in range(len(known), len(self.series)))
        facts, warnings = [*known, *new], job.warnings + misfits(detector, signal)
        trends = job.context.recorder and job.context.recorder.trends()
        self.joined.close()
        return SeriesScores(facts, timeline, signal.names, warnings, job.points, trends)

    def whole(self, detector: Detector, scores: SeriesScores) -> RecordingScores:
        """Returns the result of the same EEG in one file, with every file's warnings."""
        result = result_of(detector, scores.timeline, self.bridged, scores.channels)
        notes = (
            f"{member.header.path.name}: {note}"
            for member, facts in zip(self.series, scores.files, strict=True)
            for note in filter(None, (*facts.warnings, facts.failure))
        )
        reading = next((x for x in scores.files if not x.failure), scores.files[0]).reading
        return dataclasses.replace(result, warnings=(*notes, *scores.warnings), reading=reading)

    def shares(self, whole: RecordingScores, scores: SeriesScores) -> Iterator[Share]:
        for member, span, facts in zip(self.series, self.joined.spans, scores.files, strict=True):
            own = dataclasses.replace(
                whole.part(span.start_s, member.header.duration_s),
                start=member.header.start,
                warnings=facts.warnings + scores.warnings,
                reading=facts.reading,
                trends=scores.trends and scores.trends.part(span.start_s, member.header.duration_s),
            )
            failure = facts.failure or NOTHING_SCORED * bool(np.isnan(own.scores["score"]).all())
            yield Share(InputError(failure) if failure else own, span, facts.fingerprint)

    def _open(self, path: Path) -> Recording:
        recording = self.opener(path)
        if path not in self._fingerprints:
            self._fingerprints[path] = self.fingerprint_of(recording)
        return recording

    def _facts(self, signal: Signal, index: int) -> FileFacts:
        header, span = self.series[index].header, self.bridged.bridged_s(self.joined.spans[index])
        if header.path not in self._fingerprints:  # other files hold all its samples
            self.joined.open(header)
        key, fingerprint = self.keys[index], self._fingerprints[header.path]
        try:
            survey = signal.survey_of(Span(*span.tolist()))
        except InputError as error:
            if self.joined.failures:
                raise
            failure = str(error).removeprefix(f"{signal.recording.path}: ")
            return FileFacts(key, (), Reading(), fingerprint, failure)
        montage = choose_montage(header, signal.preprocessing)
        dead = {signal.names[column] for column in survey.dead}
        columns = [column for column, name in enumerate(montage.names) if name in dead]
        account = ChannelAccount.of(header, montage, columns)
        reading = Reading(header.format_name, account.used_text, account.left_out_text)
        warnings = header.warnings + montage.warnings + survey.warnings
        return FileFacts(key, warnings, reading, fingerprint, "")


def can_resume(detector: Detector) -> bool:
    """Other detectors' scores may depend on all of a recording, so they score it anew."""
    return detector.network.stepper is not None and not detector.preprocessing.standardise


def score_series(
    detector: Detector, tasks: Sequence[SeriesTask]
) -> Iterator[SeriesScores | Exception]:
    """For each task in turn, its scores or what went wrong. Then see `joined.failures`."""
    finishers = (functools.partial(task.finish, detector) for task in tasks)
    makers = (functools.partial(task.job, detector) for task in tasks)
    return run_jobs(detector, zip(makers, finishers, strict=True))
