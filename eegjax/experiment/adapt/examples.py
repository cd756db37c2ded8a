"""Frames as the starting detector sees them, in runs of one kind."""

import enum
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from eegjax.experiment.adapt.excerpts import rejected_alarms
from eegjax.methods.channelwise.features import VIEW_FRAME_S
from eegjax.methods.channelwise.memory import MEMORY, Descriptions, Memory
from eegjax.preprocessing.signal import Signal
from eegjax.preprocessing.windows import Stretch
from eegjax.recordings.folders.labelling import without
from eegjax.recordings.folders.users_folder import Known
from eegjax.recordings.recording import Span, time_within
from eegjax.scoring.detector import Detector
from eegjax.scoring.jobs import Job
from eegjax.scoring.stepping import Sink

LEAST_COVER = 0.5  # of a frame, by one kind
LABEL_DOUBT_S = 2  # round a seizure, where background is not taken
UNREVIEWED_DOUBT_S = 30  # a reviewer who accepts an event seldom moves its edges
LONGEST_RUN = 150  # frames of background


class Kind(enum.Enum):
    SEIZURE = "seizures"
    REJECTED = "rejected_alarms"
    BACKGROUND = "background"
    UNREVIEWED = "unreviewed"
    SIMULATED_SEIZURE = "simulated_seizures"
    SIMULATED_MIMIC = "simulated_artefacts"

    @property
    def is_seizure(self) -> bool:
        return self in (Kind.SEIZURE, Kind.SIMULATED_SEIZURE)

    @property
    def is_event(self) -> bool:
        return self not in (Kind.BACKGROUND, Kind.UNREVIEWED)


class Run(NamedTuple):
    """One event, or up to five minutes of background. It is left out of a fit as a whole."""

    kind: Kind
    frames: Descriptions
    logits: np.ndarray
    frame_s: int = VIEW_FRAME_S  # less in a clip that is shorter than a frame


class Seen(NamedTuple):
    """All frames of a recording that could be scored."""

    times: np.ndarray  # (frame, 2): start and stop, in seconds
    frames: Descriptions
    logits: np.ndarray

    def runs(self, spans_by_kind: Mapping[Kind, Sequence[Span]]) -> Iterator[Run]:
        starts_s, stops_s = self.times.T
        for kind, spans in spans_by_kind.items():
            for span in spans:
                near = np.flatnonzero((stops_s > span.start_s) & (starts_s < span.stop_s))
                cover = time_within([span], starts_s[near], stops_s[near])
                whole = np.minimum(stops_s[near] - starts_s[near], span.stop_s - span.start_s)
                own = near[cover >= LEAST_COVER * whole]
                if len(own):
                    parts = 1 if kind.is_event else -(-len(own) // LONGEST_RUN)
                    for part in np.array_split(own, parts):
                        frame_s = max(round(stops_s[part[0]] - starts_s[part[0]]), 1)
                        yield Run(kind, self.frames[part], self.logits[part], frame_s)


def spans_by_kind(known: Known) -> dict[Kind, tuple[Span, ...]]:
    def round_seizures(margin_s: float) -> list[Span]:
        return [Span(start_s - margin_s, stop_s + margin_s) for start_s, stop_s in known.seizures]

    rejected = rejected_alarms(known)
    return {
        Kind.SEIZURE: known.seizures,
        Kind.REJECTED: rejected,
        Kind.BACKGROUND: without(known.background, [*rejected, *round_seizures(LABEL_DOUBT_S)]),
        Kind.UNREVIEWED: without(known.unreviewed, round_seizures(UNREVIEWED_DOUBT_S)),
    }


def signal_job(signal: Signal, context: object = None) -> Job:
    channels = len(signal.names)
    stretches = [
        Stretch(span.start_s, signal.length(index), channels, functools.partial(signal.read, index))
        for index, span in enumerate(signal.recording.segments)
    ]
    return Job(stretches, signal.recording.duration_s, {}, context)


def array_job(tracks: np.ndarray, rate_hz: float, context: object = None) -> Job:
    """Of preprocessed samples, as (channel, time)."""
    channels, length = tracks.shape
    stretch = Stretch(0, length, channels, lambda start, stop: tracks[:, start:stop].T.copy())
    return Job([stretch], length / rate_hz, {}, context)


def look_at(detector: Detector, jobs: Iterable[Job]) -> Iterator[tuple[Job, Seen | None]]:
    """Just as scoring does. There is nothing to see in a job that has an `error`."""
    stepper = detector.network.stepper
    seen: dict[Job, list[tuple[np.ndarray, ...]]] = {}
    assert stepper
    # A detector describes its frames only if it has a memory, and an empty one changes no score.
    size = stepper.method.description_size({MEMORY: {}})
    empty = Memory(np.zeros((1, size), np.float32), np.zeros(1, np.float32))

    def sink_for(job: Job) -> Sink:
        parts = seen[job] = []
        return lambda onsets_s, filled_s, frames: parts.append(
            (np.stack([onsets_s, onsets_s + filled_s], 1), frames["descriptions"], frames["score"])
        )

    for job in stepper.score({MEMORY: empty.arrays()} | detector.variables, jobs, sink_for):
        parts = seen.pop(job)
        if job.error:
            yield job, None
            continue
        times, frames, scores = map(np.concatenate, zip(*parts, strict=True))
        known = np.isfinite(scores)
        yield job, Seen(times[known], frames[known], logit(scores[known].clip(1e-6, 1 - 1e-6)))
