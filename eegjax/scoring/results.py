"""The scores of one recording, the events that follow from them, and their file."""

import dataclasses
import datetime
import functools
import math
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from ml_collections import ConfigDict

from eegjax import files
from eegjax.errors import InputError
from eegjax.methods.parts.timeline import Arrays, count_seconds
from eegjax.recordings.labels.events_tsv import Event
from eegjax.recordings.recording import Span
from eegjax.scoring.events import find_events
from eegjax.scoring.trends import Trends

FORMAT_VERSION = 1
LEADING_CHANNELS = 4
SCORE_KEYS = ("score", "channel_score", "probabilities")
# In the file, in place of "channel_score" where that leaves out a long pause:
SPARSE_SECONDS, SPARSE_SCORE = "sparse_seconds", "sparse_channel_score"
MOST_UNPACKED_GAP_S = 600  # a file with more seconds of NaN is compressed
MOST_PAUSE_VALUES = 2**23  # of NaN among the channels' scores; beyond that, pauses get no rows
SHORTEST_PART_S = 0.01  # of an event that reaches into a file; its table has two decimals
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


class Context(NamedTuple):
    """The stay's score around one of its files, as far as it bears on that file's events."""

    score: np.ndarray  # (second,)
    start_s: float  # of its first second, from the file's first sample


@dataclasses.dataclass(frozen=True)
class RecordingScores:
    """Replacing `threshold` gives other events from the same scores.

    Attributes:
        channel_seconds: The second of each row of "channel_score", if long pauses have no rows.
        context: For a file that is joined with others. Its events are the stay's, cut to the file.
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
    trends: Trends | None = None  # only where they were asked for; they have a file of their own
    context: Context | None = None

    @functools.cached_property
    def events(self) -> list[Event]:
        return [self.event_at(span) for span in self.spans_above(self.threshold)]

    def spans_above(self, threshold: float) -> list[Span]:
        if "probabilities" in self.scores:
            return []
        if self.context is None:
            return find_events(self.scores["score"], threshold, self.duration_s, self.rule)
        score, start_s = self.context
        parts = (
            Span(max(round(a + start_s, 6), 0.0), min(round(b + start_s, 6), self.duration_s))
            for a, b in find_events(score, threshold, len(score), self.rule)
        )
        return [part for part in parts if part.stop_s - part.start_s >= SHORTEST_PART_S]

    def part(self, start_s: float, duration_s: float) -> Self:
        """Returns the share of a file that lies here. Each of its seconds takes the nearest."""
        score, stop_s = self.scores["score"], start_s + duration_s
        first, stop = math.floor(round(start_s, 6)), min(count_seconds(stop_s), len(score))
        seconds = (round(start_s) + np.arange(count_seconds(duration_s))).clip(first, stop - 1)
        scores, own_seconds = {"score": score[seconds]}, None
        if (rows := self.scores.get("channel_score")) is not None:
            held = np.arange(len(score)) if self.channel_seconds is None else self.channel_seconds
            places = np.searchsorted(held, seconds).clip(max=len(held) - 1)
            is_held = held[places] == seconds
            if np.count_nonzero(~is_held) * rows.shape[1] > MOST_PAUSE_VALUES:
                scores["channel_score"], own_seconds = (
                    rows[places[is_held]],
                    np.flatnonzero(is_held),
                )
            else:
                scores["channel_score"] = np.where(is_held[:, None], rows[places], np.nan)
        # Whether a second is in an event depends on no score that is further away.
        margin = math.ceil(self.rule.merge_s + self.rule.min_duration_s) + 1
        first = max(first - margin, 0)
        context = Context(score[first : stop + margin], round(first - start_s, 6))
        return dataclasses.replace(
            self, scores=scores, duration_s=duration_s, channel_seconds=own_seconds, context=context
        )

    def equals(self, other: Self) -> bool:
        """Whether the two would be saved alike, but for rounding and the detector's name."""
        own, others = (each._arrays() | {"detector": ""} for each in (self, other))

        def is_alike(one: np.ndarray, two: np.ndarray) -> bool:
            if one.dtype.kind == "f" and one.shape == two.shape:
                return np.allclose(one, two, rtol=1e-5, atol=1e-7, equal_nan=True)
            return np.array_equal(one, two)

        return (
            own.keys() == others.keys()
            and all(is_alike(np.asarray(x), np.asarray(others[name])) for name, x in own.items())
            and self.spans_above(self.threshold) == other.spans_above(other.threshold)
        )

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
        gap_s = int(np.isnan(self.scores["score"]).sum())
        files.write_arrays(path, self._arrays(), compress=gap_s > MOST_UNPACKED_GAP_S)

    def _arrays(self) -> dict[str, Any]:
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
        if self.context:
            arrays["stay_score"], arrays["stay_score_start_s"] = self.context
        return arrays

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
                    context = None
                    if "stay_score" in saved and "score" in keys:
                        context = Context(saved["stay_score"], float(saved["stay_score_start_s"]))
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
                        context=context,
                    )
        except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path}: damaged; delete it and score the recording again") from error
        raise InputError(f"{path}: written by a newer eegjax; upgrade to open it")

    def event_at(self, span: Span) -> Event:
        seconds = slice(int(span.start_s), int(np.ceil(span.stop_s)))
        during = self.scores["score"][seconds]
        during = during[np.isfinite(during)]  # a second of the stay may straddle two of the file
        confidence = float(during.mean()) if self.is_probability and len(during) else None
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
