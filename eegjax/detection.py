"""`eegjax.detect`: a recording, or a stay, scored from Python, with no file written."""

import dataclasses
import datetime
import functools
import math
import numbers
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from eegjax.checkpoints import store
from eegjax.errors import InputError, require
from eegjax.recordings.channels.choice import ChannelChoice, Patterns
from eegjax.recordings.formats import open_recording
from eegjax.recordings.formats.parts.mne_raw import wrap_raw
from eegjax.recordings.labels.events_tsv import Event
from eegjax.scoring.archive.inputs import collect_inputs
from eegjax.scoring.archive.records import digest
from eegjax.scoring.detector import Detector, detector_name, find_checkpoint
from eegjax.scoring.recording_scores import (
    Opener,
    load_for_scoring,
    with_baseline,
)
from eegjax.scoring.results import RecordingScores
from eegjax.scoring.stay import score_stay

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure

Source: TypeAlias = "str | os.PathLike[str] | mne.io.BaseRaw"


@dataclasses.dataclass(frozen=True, eq=False)
class Detection:
    """What was found in one recording or stay. Times are in seconds from its first sample.

    Attributes:
        events: Each has `onset_s`, `duration_s`, `confidence` and `channels`, the leader first.
        scores: (second,). Higher is more like a seizure; NaN where there is no signal.
        channel_scores: (second, channel), or None if the method has none.
        channels: The names of its columns.
        threshold: The score that an event's seconds are above.
        warnings: What was tolerated in the recording.
        caveat: What the checkpoint says of how it was made.
        left_out: The file's channels that were not used, with the reasons.
        detector: Its name, as in the outputs of `eegjax score`.
        offsets_s: Where each of the recordings starts, in the order in which they were given.
    """

    events: list[Event]
    scores: np.ndarray = dataclasses.field(repr=False)
    channels: tuple[str, ...] = dataclasses.field(repr=False)
    threshold: float
    warnings: tuple[str, ...]
    caveat: str
    left_out: str
    detector: str
    # MNE's origin of time, and the first sample's time from it
    _origin: tuple[datetime.datetime | None, float] = dataclasses.field(repr=False)
    _result: RecordingScores = dataclasses.field(repr=False)
    offsets_s: tuple[float, ...] = dataclasses.field(default=(0.0,), repr=False)

    @functools.cached_property
    def channel_scores(self) -> np.ndarray | None:
        # The rows of a long pause can take gigabytes, so they are made only for whoever asks.
        if self._result.channel_seconds is not None:
            return self._result.highest_by_channel(1)
        return self._result.scores.get("channel_score")

    def to_annotations(self) -> "mne.Annotations":
        """The events, named "seizure", for `raw.set_annotations`."""
        import mne

        origin, first_s = self._origin
        return mne.Annotations(
            [first_s + event.onset_s for event in self.events],
            [event.duration_s for event in self.events],
            ["seizure"] * len(self.events),
            origin,
        )

    def to_table(self) -> dict[str, list[Any]]:
        """Returns the events as columns by name, which `pandas.DataFrame` takes as they are.

        `onset` and `duration` are in seconds. `clock_start` and `clock_end` are datetimes, or None
        where the clock is unknown. `peak` is the highest score. Then `confidence` and `channels`.
        """
        spans = [(event.onset_s, event.onset_s + event.duration_s) for event in self.events]
        return {
            "onset": [event.onset_s for event in self.events],
            "duration": [event.duration_s for event in self.events],
            "clock_start": [self._clock(start_s) for start_s, _ in spans],
            "clock_end": [self._clock(stop_s) for _, stop_s in spans],
            "peak": [float(np.nanmax(self.scores[int(a) : math.ceil(b)])) for a, b in spans],
            "confidence": [event.confidence for event in self.events],
            "channels": [", ".join(event.channels) for event in self.events],
        }

    def _clock(self, time_s: float) -> datetime.datetime | None:
        start, until_s = self._result.start, self._result.reading.clock_until_s
        if start is None or (until_s is not None and time_s >= until_s):
            return None
        return start.replace(tzinfo=None) + datetime.timedelta(seconds=time_s)

    def plot(self) -> "Figure":
        """The scores over time and by channel, on a new pyplot figure."""
        from eegjax.report.figures.scores import draw_scores

        return draw_scores(self._result)


def detect(
    recording: "Source | Sequence[Source]",
    checkpoint: str | os.PathLike[str] | None = None,
    baseline: "Source | None" = None,
    *,
    channels: Patterns = None,
    exclude: Patterns = None,
    threshold: float | None = None,
) -> Detection:
    """Find seizures in a recording or a stay. Research software, not a medical device.

    Args:
        recording: A file, or an MNE Raw, which is left as it is. Its bad channels are not used.
            Or a list of one patient's, in any order, which are joined by their clocks.
        checkpoint: The workdir of a finished run, or "builtin:NAME". The default is
            "builtin:dual_view".
        baseline: Seizure-free EEG of the same patient: a file, a folder or a Raw.
        channels: Use just the channels that match these patterns, such as ["LA*", "Cz"].
        exclude: Leave out those that match these.
        threshold: Replaces the checkpoint's. A lower one finds more seizures and more false alarms.

    Returns:
        A `Detection`. No file is written.

    Raises:
        InputError: An argument cannot be used, the checkpoint is a classifier's, or a list's
            recordings cannot be joined.
    """
    is_finite = isinstance(threshold, numbers.Real) and math.isfinite(threshold)
    require(threshold is None or is_finite, f"threshold must be a finite number, not {threshold!r}")
    choice = ChannelChoice.parse(channels, exclude)
    given: list[Any] = list(recording) if isinstance(recording, list | tuple) else [recording]
    require(given, "the list of recordings is empty")
    openers = [_opener(each, choice) for each in given]
    folder = find_checkpoint(checkpoint)
    detector = _load(os.fspath(folder), digest(store.describe(folder)))
    require(not detector.method.classes, f"{checkpoint}: is a classifier; use eegjax score")
    if isinstance(baseline, str | os.PathLike):
        require(os.fspath(baseline), "the baseline's path is empty")
        sources = collect_inputs([Path(baseline).expanduser()])
        detector = with_baseline(detector, [_opener(each.path, choice) for each in sources])
    elif baseline is not None:
        detector = with_baseline(detector, [_opener(baseline, choice)])
    if threshold is not None:
        detector = dataclasses.replace(detector, threshold=float(threshold))
    result, events, offsets_s = score_stay(detector, openers)
    first, origin = given[int(np.argmin(offsets_s))], (None, 0.0)
    if not isinstance(first, str | os.PathLike) and first.info["meas_date"]:
        origin = (first.info["meas_date"], first.first_time)
    return Detection(
        events,
        result.scores["score"],
        result.channels,
        result.threshold,
        result.warnings,
        detector.caveat,
        result.reading.channels_left_out,
        detector_name(checkpoint),
        origin,
        result,
        offsets_s,
    )


@functools.lru_cache(maxsize=1)
def _load(folder: str, _content: str) -> Detector:
    """Kept with its compiled network, for a loop over recordings."""
    return load_for_scoring(folder)


def _opener(source: Source, choice: ChannelChoice) -> Opener:
    if isinstance(source, str | os.PathLike):
        return functools.partial(open_recording, Path(source).expanduser(), choice=choice)
    import mne

    if not isinstance(source, mne.io.BaseRaw):
        raise InputError(f"expected a path or an MNE Raw, not {type(source).__name__}")
    return functools.partial(wrap_raw, source, choice)
