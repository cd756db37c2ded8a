"""From labelled recordings to the runs that a memory is fitted to."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.special import expit

from eegjax import console
from eegjax.errors import InputError
from eegjax.experiment.adapt import excerpts
from eegjax.experiment.adapt.examples import Run, Seen, look_at, signal_job, spans_by_kind
from eegjax.experiment.adapt.rehearsal import SCENE_S, Moment, choose_moments, host_spans, rehearse
from eegjax.experiment.adapt.stays import JoinedFiles
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.bridging import bridge
from eegjax.recordings.folders.listing import Dropped
from eegjax.recordings.folders.users_folder import Known
from eegjax.recordings.recording import Recording, Span, time_within
from eegjax.scoring.detector import Detector
from eegjax.scoring.streaming import Job

MOST_READ_S, LEAST_READ_S = 24 * 3600, 2 * 3600
ORDINARY_SAMPLES_PER_S = 32 * 256.0  # over all channels
SIZED_RECORDINGS = 8

Opener = Callable[[Path], Recording]


@dataclasses.dataclass
class Gathered:
    runs: list[Run] = dataclasses.field(default_factory=list)
    used: list[Known] = dataclasses.field(default_factory=list)
    dropped: list[Dropped] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    read_s: float = 0


def gather(detector: Detector, files: Sequence[Known], opener: Opener) -> Gathered:
    joined, gathered = JoinedFiles(files, opener), Gathered()
    most_s = _most_read_s(files, opener)
    read: list[Known] = []
    false_alarms: list[Moment] = []

    def job_of(known: Known, spans: Sequence[Span]) -> Job:
        try:
            bridged = bridge(excerpts.cropped(joined.open(known.path), spans))
            signal = Signal(bridged.recording, detector.preprocessing)
        except (InputError, OSError) as error:
            return Job((), 0, {}, (known, spans, (), None), error)
        return signal_job(signal, (known, spans, signal.warnings, bridged.true_s))

    recordings = joined.recordings
    while recordings:
        parts = excerpts.choose_excerpts(recordings, max(most_s - gathered.read_s, LEAST_READ_S))
        chosen = [(known, spans) for known, spans in zip(recordings, parts, strict=True) if spans]
        recordings = []
        with console.progress_bar("Reading", len(chosen)) as advance:
            for job, seen in look_at(detector, (job_of(*each) for each in chosen)):
                known, spans, warnings, true_s = job.context
                if seen and len(seen.logits):
                    seen = seen._replace(times=true_s(seen.times))
                    read.append(known)
                    gathered.runs += seen.runs(spans_by_kind(known))
                    gathered.used += joined.files_of(known)
                    false_alarms += _false_alarms(known, seen, detector.threshold)
                    gathered.warnings += joined.warnings_of(known)
                    gathered.warnings += [f"{known.path.name}: {each}" for each in warnings]
                    gathered.read_s += excerpts.seconds_in(spans)
                elif len(joined.files_of(known)) > 1:  # one bad file must not cost the others
                    recordings += joined.take_apart(known)
                else:
                    reason = str(job.error or "no usable channel").removeprefix(f"{known.path}: ")
                    gathered.dropped.append(Dropped(known.path, reason))
                advance(1)
    moments = choose_moments(read, false_alarms)
    gathered.runs += rehearse(detector, _hosts(detector, moments, joined.open))
    return gathered


def _most_read_s(recordings: Sequence[Known], opener: Opener) -> float:
    """Less where a second holds more samples, as an implant's does."""
    sizes = [ORDINARY_SAMPLES_PER_S]
    for known in recordings[:: len(recordings) // SIZED_RECORDINGS + 1]:
        with contextlib.suppress(InputError, OSError):  # it is reported when it is read
            sizes.append(sum(channel.rate_hz for channel in opener(known.path).channels))
    return max(MOST_READ_S * ORDINARY_SAMPLES_PER_S / max(sizes), LEAST_READ_S)


def _false_alarms(known: Known, seen: Seen, threshold: float) -> list[Moment]:
    """One at most for each scene's length."""
    starts_s, stops_s = seen.times[expit(seen.logits) > threshold].T
    times_s = starts_s[time_within(known.background, starts_s, stops_s) > 0].tolist()
    times_s += [span.start_s for span in excerpts.rejected_alarms(known)]
    return list({time_s // SCENE_S: Moment(known, time_s) for time_s in times_s}.values())


def _hosts(detector: Detector, moments: Sequence[Moment], opener: Opener) -> Iterator[np.ndarray]:
    for path, span in host_spans(moments):
        with contextlib.suppress(InputError):  # the leads were off just then
            host = bridge(excerpts.cropped(opener(path), [span])).recording
            signal = Signal(host, detector.preprocessing)
            yield signal.read(0, 0, signal.length(0)).T
