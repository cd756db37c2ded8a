"""From recordings to their scores and events."""

import collections
import dataclasses
import functools
import math
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from etils import epath

from eegjax.errors import InputError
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
from eegjax.scoring.results import Reading, RecordingScores
from eegjax.scoring.streaming import Job, measure_jobs, score_jobs

FEWEST_BASELINE_WINDOWS = 3
MOST_PAUSE_VALUES = 2**23  # of NaN among the channels' scores; beyond that, pauses get no rows

Opener = Callable[[], Recording]


@dataclasses.dataclass(frozen=True)
class _WithBaseline(Detector):
    """A detector whose reference is a patient's baseline."""

    checked_against: Baseline | None = None


class _Source(NamedTuple):
    """A job's context. The signal is on the bridged clock."""

    signal: Signal
    bridged: Bridged


def load_for_scoring(checkpoint: epath.PathLike | None) -> Detector:
    detector = Detector.load(checkpoint)
    if isinstance(detector.method, EvaluationOnly):
        method = detector.method.config.method
        raise InputError(f"{checkpoint}: {method} is for evaluation only; it cannot score new data")
    return detector


def score_recordings(
    detector: Detector, openers: Iterable[Opener]
) -> Iterator[RecordingScores | Exception]:
    """For each recording in turn, its result or what went wrong with it."""
    waiting = collections.deque(openers)
    is_alone = False
    while waiting:
        batch = [waiting[0]] if is_alone else list(waiting)
        try:
            for job, timeline in score_jobs(detector, (_job(detector, each) for each in batch)):
                outcome = _outcome(detector, job, timeline)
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
    for windows, measures in measure_jobs(detector, (_job(detector, each) for each in openers)):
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


def _job(detector: Detector, opener: Opener) -> Job:
    try:
        bridged = bridge(opener())
        signal = Signal(bridged.recording, detector.preprocessing, is_lazy=True)
    except Exception as error:  # whatever is wrong with one recording, the others go on
        _release(error)
        return Job((), 0, {}, error=error)
    stretches = (
        Stretch(
            span.start_s,
            signal.length(index),
            len(signal.names),
            functools.partial(signal.read, index),
        )
        for index, span in enumerate(signal.recording.segments)
    )
    return Job(stretches, signal.recording.duration_s, detector.reference, _Source(signal, bridged))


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


def _outcome(detector: Detector, job: Job, timeline: Arrays) -> RecordingScores | Exception:
    _survey(job)
    if job.error:
        return job.error
    if not np.isfinite(timeline["score"]).any():
        return InputError("no usable channel; no window holds enough signal to be scored")
    try:
        return _result(detector, job, timeline)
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


def _misfits(detector: Detector, signal: Signal) -> tuple[str, ...]:
    """Returns warnings of what lies outside the detector's limits, or differs from the baseline."""
    method, preprocessing, recording = detector.method, detector.preprocessing, signal.recording
    window_s, shares_channels = method.window / method.rate_hz, isinstance(method, SharesChannels)
    limits = limits_of(method.config.method, preprocessing, window_s, shares_channels)
    warnings = limits.warnings(recording, signal.montage)
    if isinstance(detector, _WithBaseline) and detector.checked_against:
        own = own_channels(recording, preprocessing.average_reference)
        warnings += detector.checked_against.warnings(Levels.of(signal), own)
    return warnings


def _result(detector: Detector, job: Job, timeline: Arrays) -> RecordingScores:
    source: _Source = job.context
    signal, recording, rule = source.signal, source.bridged.original, detector.method.config.events
    account, classified = signal.account, []
    scores, channel_seconds = _at_true_times(smooth(timeline, rule), source.bridged)
    if "probabilities" in scores:
        classified = classify(detector.method, scores["probabilities"], recording.duration_s)
    return RecordingScores(
        scores,
        signal.names,
        detector.threshold,
        rule,
        recording.duration_s,
        recording.start,
        detector.method.gives_probabilities,
        job.warnings + _misfits(detector, signal),
        classified,
        Reading(
            recording.format_name,
            account.used_text,
            account.left_out_text,
            recording.clock_until_s if math.isfinite(recording.clock_until_s) else None,
        ),
        channel_seconds=channel_seconds,
    )
