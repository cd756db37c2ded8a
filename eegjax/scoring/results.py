"""The scores of one recording, the events that follow from them, and their file."""

import dataclasses
import datetime
import functools
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from ml_collections import ConfigDict

from eegjax import files
from eegjax.errors import InputError
from eegjax.methods.parts.timeline import Arrays
from eegjax.recordings.labels.events_tsv import Event
from eegjax.recordings.recording import Span
from eegjax.scoring.events import find_events

FORMAT_VERSION = 1
LEADING_CHANNELS = 4
SCORE_KEYS = ("score", "channel_score", "probabilities")
# In the file, in place of "channel_score" where that leaves out a long pause:
SPARSE_SECONDS, SPARSE_SCORE = "sparse_seconds", "sparse_channel_score"
MOST_UNPACKED_GAP_S = 600  # a file with more seconds of NaN is compressed
RULE_KEYS = ("merge_s", "min_duration_s")


class Classified(NamedTuple):
    onset_s: float
    duration_s: float
    label: str
    probability: float


class Reading(NamedTuple):
    """How a file was read. The summary has this, and the file of scores does not."""

    format_name: str = ""
    channels_used: str = ""
    channels_left_out: str = ""
    clock_until_s: float | None = None  # where a pause of unknown length makes clock times unknown


@dataclasses.dataclass(frozen=True)
class RecordingScores:
    """Replacing `threshold` gives other events from the same scores.

    Attributes:
        channel_seconds: The second of each row of "channel_score", if long pauses have no rows.
    """

    scores: Arrays  # "score" is (second,) and "channel_score" (second, channel)
    channels: tuple[str, ...]
    threshold: float
    rule: ConfigDict  # has RULE_KEYS
    duration_s: float
    start: datetime.datetime | None
    is_probability: bool = False
    warnings: tuple[str, ...] = ()
    classified: Sequence[Classified] = ()  # in place of events, for a method that classifies
    reading: Reading = dataclasses.field(default_factory=Reading)
    detector: str = ""  # its name; version 0.1.0 recorded none
    channel_seconds: np.ndarray | None = None

    @functools.cached_property
    def events(self) -> list[Event]:
        return [self.event_at(span) for span in self.spans_above(self.threshold)]

    def spans_above(self, threshold: float) -> list[Span]:
        if "probabilities" in self.scores:
            return []
        return find_events(self.scores["score"], threshold, self.duration_s, self.rule)

    def highest_by_channel(self, bin_s: int) -> np.ndarray:
        """Returns (bin, channel), the highest score in every `bin_s` seconds; NaN in gaps.

        It has no channels if the method scores none.
        """
        count = len(self.scores["score"])
        rows = self.scores.get("channel_score", np.empty((count, 0), np.float32))
        seconds = np.arange(count) if self.channel_seconds is None else self.channel_seconds
        bins, firsts = np.unique(seconds // bin_s, return_index=True)
        highest = np.full((-(-count // bin_s), rows.shape[1]), np.nan, rows.dtype)
        highest[bins] = np.fmax.reduceat(rows, firsts)
        return highest

    def save(self, path: Path) -> None:
        arrays = {
            "format_version": FORMAT_VERSION,
            "channels": np.array(self.channels),
            "threshold": self.threshold,
            "duration_s": self.duration_s,
            "start": self.start.isoformat() if self.start else "",
            "is_probability": self.is_probability,
            "detector": self.detector,
            **{key: self.rule[key] for key in RULE_KEYS},
            **self.scores,
        }
        if self.channel_seconds is not None:
            arrays[SPARSE_SECONDS] = self.channel_seconds
            arrays[SPARSE_SCORE] = arrays.pop("channel_score")
        gap_s = int(np.isnan(self.scores["score"]).sum())
        files.write_arrays(path, arrays, compress=gap_s > MOST_UNPACKED_GAP_S)

    @classmethod
    def load(cls, path: Path, keys: Sequence[str] = SCORE_KEYS) -> Self:
        """With those of the scores that `keys` names, and no warnings or classes."""
        try:
            with path.open("rb") as file, np.load(file) as saved:
                if saved["format_version"] <= FORMAT_VERSION:
                    start = str(saved["start"])
                    scores, seconds = {key: saved[key] for key in keys if key in saved}, None
                    if "channel_score" in keys and SPARSE_SCORE in saved:
                        scores["channel_score"] = saved[SPARSE_SCORE]
                        seconds = saved[SPARSE_SECONDS]
                    return cls(
                        scores,
                        tuple(saved["channels"].tolist()),
                        float(saved["threshold"]),
                        ConfigDict({key: float(saved[key]) for key in RULE_KEYS}),
                        float(saved["duration_s"]),
                        datetime.datetime.fromisoformat(start) if start else None,
                        bool(saved["is_probability"]),
                        detector=str(saved.get("detector", "")),
                        channel_seconds=seconds,
                    )
        except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path}: damaged; delete it and score the recording again") from error
        raise InputError(f"{path}: written by a newer eegjax; upgrade to open it")

    def event_at(self, span: Span) -> Event:
        seconds = slice(int(span.start_s), int(np.ceil(span.stop_s)))
        confidence = float(self.scores["score"][seconds].mean()) if self.is_probability else None
        return Event(span.start_s, span.stop_s - span.start_s, confidence, self._leading(seconds))

    def _leading(self, seconds: slice) -> tuple[str, ...]:
        """The channels that score highest during an event, the highest first."""
        if "channel_score" not in self.scores:
            return ()
        if self.channel_seconds is not None:
            seconds = slice(*np.searchsorted(self.channel_seconds, [seconds.start, seconds.stop]))
        during = self.scores["channel_score"][seconds]
        counts = np.isfinite(during).sum(axis=0)
        means = np.nansum(during, axis=0) / np.maximum(counts, 1).astype(during.dtype)
        means[counts == 0] = np.nan
        ranked = [self.channels[index] for index in np.argsort(-means)[: np.count_nonzero(counts)]]
        return tuple(dict.fromkeys(ranked))[:LEADING_CHANNELS]
