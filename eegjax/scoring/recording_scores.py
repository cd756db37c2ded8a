"""From recordings to their scores and events."""

import collections
import contextlib
import dataclasses
import functools
import math
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from etils import epath

from eegjax.errors import InputError, require
from eegjax.methods.capabilities import EvaluationOnly, SharesChannels, TakesBaseline
from eegjax.methods.method import Arrays
from eegjax.methods.parts.timeline import count_seconds
from eegjax.preprocessing.derivation import choose_montage, own_channels
from eegjax.preprocessing.signal import Signal
from eegjax.preprocessing.windows import Stretch
from eegjax.recordings.bridging import Bridged, bridge
from eegjax.recordings.recording import Recording
from eegjax.scoring.baseline_check import Baseline, Levels
from eegjax.scoring.classes import classify
from eegjax.scoring.detector import REFERENCE_WINDOWS, Detector, concatenate
from eegjax.scoring.events import smooth
from eegjax.scoring.limits import limits_of
from eegjax.scoring.results import MOST_PAUSE_VALUES, Reading, RecordingScores
from eegjax.scoring.streaming import Job, measure_jobs, score_jobs
from eegjax.scoring.trend_recorder import TrendRecorder

FEWEST_BASELINE_WINDOWS = 3
NOTHING_SCORED = "no usable channel; no window holds enough signal to be scored"

Opener = Callable[[], Recording]
Result = TypeVar("Result")


@dataclasses.dataclass(frozen=True)
class _WithBaseline(Detector):
    """A detector whose reference is a patient's baseline."""

    checked_against: Baseline | None = None


class _Source(NamedTuple):
    """A job's context. The signal is on the bridged clock."""

    signal: Signal
    bridged: Bridged
    recorder: TrendRecorder | None


def load_for_scoring(checkpoint: epath.PathLike | None) -> Detector:
    detector = Detector.load(checkpoint)
    if isinstance(detector.method, EvaluationOnly):
        method = detector.method.config.method
        raise InputError(f"{checkpoint}: {method} is for evaluation only; it cannot score new data")
    return detector


def score_recordings(
    detector: Detector, openers: Iterable[Opener], with_trends: bool = False
) -> Iterator[RecordingScores | Exception]:
    """For each recording in turn, its result or what went wrong with it."""
    finish = functools.partial(_result, detector)
    makers = (functools.partial(_job, detector, each, with_trends) for each in openers)
    return run_jobs(detector, ((make, finish) for make in makers))


def run_jobs(
    detector: Detector, steps: Iterable[tuple[Callable[[], Job], Callable[[Job, Arrays], Result]]]
) -> Iterator[Result | Exception]:
    """Yields each job's result in turn, or what went wrong with it.

    Args:
        steps: For each, what makes the job, and what makes the result of its per-second scores.
    """
    waiting = collections.deque(steps)
    is_alone = False
    while waiting:
        batch = [waiting[0]] if is_alone else list(waiting)
        try:
            for job, timeline in score_jobs(detector, (_made(make) for make, _ in batch)):
                outcome = _outcome(waiting[0][1], job, timeline)
                waiting.popleft()
                yield outcome
            is_alone = False
        except Exception as error:
            # Recordings share batches, so the first is to blame only if it fails by itself.
            _release(error)
            is_alone = len(batch) > 1
            if not is_alone:
                waiting.popleft()
                yield error


def with_baseline(detector: Detector, openers: Sequence[Opener]) -> Detector:
    """The detector measuring against these seizure-free recordings of one patient."""
    method = detector.method
    if not isinstance(method, TakesBaseline):
        raise InputError(f"{method.config.method} takes no baseline; drop --baseline")
    chooses_channels = not detector.preprocessing.channels
    if chooses_channels:  # the baseline decides, and all else is matched to it
        channels = choose_montage(openers[0](), detector.preprocessing).names
        preprocessing = dataclasses.replace(detector.preprocessing, channels=channels)
        detector = dataclasses.replace(detector, preprocessing=preprocessing)
    kept: list[Arrays] = []
    levels: list[Levels] = []
    stride = seen = 1
    jobs = (_made(functools.partial(_job, detector, each)) for each in openers)
    for windows, measures in measure_jobs(detector, jobs):
        if not measures:
            _survey(windows.job)
        if windows.job.error:
            raise windows.job.error
        if not measures:
            levels.append(Levels.of(windows.job.context.signal))
        else:  # Keep an even sample, halving it whenever it grows too large.
            chosen = (seen + np.arange(len(windows.onsets_s))) % stride == 0
            kept.append({name: values[chosen] for name, values in measures.items()})
            seen += len(chosen)
            if seen // stride > 2 * REFERENCE_WINDOWS:
                kept = [{name: values[::2] for name, values in concatenate(kept).items()}]
                stride *= 2
    if seen <= FEWEST_BASELINE_WINDOWS and detector.reference:  # other methods say so and go on
        raise InputError("the baseline is too short; give at least a minute of seizure-free EEG")
    reference = method.reference(concatenate(kept))
    fields = {each.name: getattr(detector, each.name) for each in dataclasses.fields(Detector)}
    fields |= {"reference": reference, "threshold": detector.baseline_threshold}
    pooled = Levels.pooled(levels)
    baseline = Baseline(pooled.quiet(), pooled.rate_hz, chooses_channels)
    return _WithBaseline(**fields, checked_against=baseline)


def _job(detector: Detector, opener: Opener, with_trends: bool = False) -> Job:
    return job_of(detector, bridge(opener()), with_trends=with_trends)


def _made(make: Callable[[], Job]) -> Job:
    try:
        return make()
    except Exception as error:  # whatever is wrong with one recording, the others go on
        _release(error)
        return Job((), 0, {}, error=error)


def job_of(
    detector: Detector, bridged: Bridged, cuts_s: Sequence[float] = (), with_trends: bool = False
) -> Job:
    """Its context has the `signal`, to which `cuts_s` go."""
    signal = Signal(bridged.recording, detector.preprocessing, is_lazy=True, cuts_s=cuts_s)
    recorder = None
    with contextlib.suppress(InputError):  # the detector may read channels that are no EEG
        recorder = TrendRecorder(signal, bridged) if with_trends else None
    stretches = (
        Stretch(
            span.start_s,
            signal.length(index),
            len(signal.names),
            functools.partial((recorder or signal).read, index),
        )
        for index, span in enumerate(signal.recording.segments)
    )
    source = _Source(signal, bridged, recorder)
    return Job(stretches, signal.recording.duration_s, detector.reference, source)


def _survey(job: Job) -> None:
    """Once its signal has been read, which leaves the survey next to nothing to read."""
    if not job.error:
        try:
            job.warnings = job.context.signal.warnings + job.warnings
        except Exception as error:  # such as there being no usable channel
            job.error = error


def _release(error: BaseException | None) -> None:
    """Failures wait in a batch until it is full, and must not hold files or samples meanwhile."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _outcome(
    finish: Callable[[Job, Arrays], Result], job: Job, timeline: Arrays
) -> Result | Exception:
    try:
        return job.error or finish(job, timeline)
    except Exception as error:  # whatever is wrong with one recording, the others go on
        _release(error)
        return error


def _at_true_times(scores: Arrays, bridged: Bridged) -> tuple[Arrays, np.ndarray | None]:
    """Returns the scores by true second, and the result's `channel_seconds`."""
    if bridged.recording is bridged.original:
        return scores, None
    count, (seconds, sources) = count_seconds(bridged.original.duration_s), bridged.true_seconds()
    placed, channel_seconds = {}, None
    for name, values in scores.items():
        if name == "channel_score" and (count - len(seconds)) * values[0].size > MOST_PAUSE_VALUES:
            placed[name], channel_seconds = values[sources], seconds
        else:
            placed[name] = np.full((count, *values.shape[1:]), np.nan, values.dtype)
            placed[name][seconds] = values[sources]
    return placed, channel_seconds


def misfits(detector: Detector, signal: Signal) -> tuple[str, ...]:
    """Returns warnings of what lies outside the detector's limits, or differs from the baseline."""
    method, preprocessing, recording = detector.method, detector.preprocessing, signal.recording
    window_s, shares_channels = method.window / method.rate_hz, isinstance(method, SharesChannels)
    limits = limits_of(method.config.method, preprocessing, window_s, shares_channels)
    warnings = limits.warnings(recording, signal.montage)
    if isinstance(detector, _WithBaseline) and detector.checked_against:
        own = own_channels(recording, preprocessing.average_reference)
        warnings += detector.checked_against.warnings(Levels.of(signal), own)
    return warnings


def result_of(
    detector: Detector, timeline: Arrays, bridged: Bridged, channels: tuple[str, ...]
) -> RecordingScores:
    """Returns the smoothed scores at their true times, with no word of how the file was read."""
    recording, rule, classified = bridged.original, detector.method.config.events, []
    scores, channel_seconds = _at_true_times(smooth(timeline, rule), bridged)
    if "probabilities" in scores:
        classified = classify(detector.method, scores["probabilities"], recording.duration_s)
    return RecordingScores(
        scores,
        channels,
        detector.threshold,
        rule,
        recording.duration_s,
        recording.start,
        detector.method.gives_probabilities,
        classified=classified,
        channel_seconds=channel_seconds,
    )


def _result(detector: Detector, job: Job, timeline: Arrays) -> RecordingScores:
    signal, bridged, recorder = job.context
    warnings, account, recording = signal.warnings, signal.account, bridged.original
    require(np.isfinite(timeline["score"]).any(), NOTHING_SCORED)
    until_s = recording.clock_until_s if math.isfinite(recording.clock_until_s) else None
    return dataclasses.replace(
        result_of(detector, timeline, bridged, signal.names),
        warnings=warnings + job.warnings + misfits(detector, signal),
        reading=Reading(recording.format_name, account.used_text, account.left_out_text, until_s),
        trends=recorder and recorder.trends(),
    )
