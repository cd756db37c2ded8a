"""A recording's scores at a size that does not depend on its length.

It is made while the scores are in memory, so that no merge has to read an archive's scores again.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from eegjax import files
from eegjax.recordings.recording import Span
from eegjax.scoring.results import SHORTEST_PART_S, RecordingScores

MOST_BINS = 900
MOST_CANDIDATES = 3  # of a recording
PEAK_S = 5  # candidates are ranked by their mean score over this long, so that no blip wins
REACH_S, APART_S = 10, 15  # of a candidate from its peak; and from events and other candidates


class Finding(NamedTuple):
    """An event and its strength."""

    onset_s: float
    duration_s: float
    peak: float
    evidence: float  # the area between the score and the threshold, in score x seconds
    channels: tuple[str, ...]


class Overview(NamedTuple):
    score: np.ndarray  # (bin,), the highest in each
    channel_score: np.ndarray  # (bin, channel); no channels where the method scores none
    bin_s: int
    channels: tuple[str, ...]
    start: str  # ISO 8601, or empty
    findings: list[Finding]  # the events that start in it, which may end in the stay's next files
    candidates: list[Finding]  # their evidence is how far they are above the threshold: below 0

    @classmethod
    def of(cls, result: RecordingScores, findings: list[Finding] | None = None) -> Self:
        score = result.scores["score"]
        bin_s = math.ceil(len(score) / MOST_BINS)
        by_channel = result.highest_by_channel(bin_s)
        return cls(
            highest_of_each(score, bin_s),
            by_channel,
            bin_s,
            result.channels[: by_channel.shape[1]],
            result.start.replace(tzinfo=None).isoformat(timespec="seconds") if result.start else "",
            findings_of(result) if findings is None else findings,
            _candidates(result),
        )

    def save(self, path: Path) -> None:
        facts = json.dumps([self.bin_s, self.channels, self.start, self.findings]).encode()
        candidates = np.bytes_(json.dumps(self.candidates).encode())
        arrays: dict[str, object] = {"score": self.score, "channel_score": self.channel_score}
        arrays |= {"facts": np.bytes_(facts), "candidates": candidates}
        files.write_arrays(path, arrays, compress=bool(np.isnan(self.score).any()))

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as saved:
            bin_s, channels, start, findings = json.loads(saved["facts"].item())
            score, by_channel = saved["score"], saved["channel_score"]
            candidates = json.loads(saved["candidates"].item()) if "candidates" in saved else []
        findings, candidates = (
            [Finding._make([*numbers, tuple(names)]) for *numbers, names in listed]
            for listed in (findings, candidates)
        )
        return cls(score, by_channel, bin_s, tuple(channels), start, findings, candidates)


def findings_of(result: RecordingScores) -> list[Finding]:
    findings = []
    for onset_s, duration_s, _, channels in result.events:
        during = result.scores["score"][int(onset_s) : math.ceil(onset_s + duration_s)].astype(
            float
        )
        evidence = np.maximum(during - result.threshold, 0).sum()
        findings.append(Finding(onset_s, duration_s, during.max(), evidence, channels))
    return findings


def by_first_file(findings: Sequence[Finding], spans: Sequence[Span]) -> list[list[Finding]]:
    """Gives each event to the first of the files that has a part of it, in that file's time."""
    shares: list[list[Finding]] = [[] for _ in spans]
    for each in findings:
        for own, (start_s, stop_s) in zip(shares, spans, strict=True):
            onset_s, end_s = max(each.onset_s, start_s), each.onset_s + each.duration_s
            if min(end_s, stop_s) - onset_s >= SHORTEST_PART_S:
                duration_s = round(end_s - onset_s, 6)
                own.append(
                    each._replace(onset_s=round(onset_s - start_s, 6), duration_s=duration_s)
                )
                break
    return shares


def _candidates(result: RecordingScores) -> list[Finding]:
    """The highest peaks that gave no event, each down to half its height above the median."""
    score, candidates = result.scores["score"].astype(float), []
    for onset_s, duration_s, *_ in result.events:
        score[max(int(onset_s) - APART_S, 0) : math.ceil(onset_s + duration_s) + APART_S] = np.nan
    if "probabilities" in result.scores or len(score) < PEAK_S or np.isnan(score).all():
        return []
    typical = float(np.nanmedian(score))
    score[np.isnan(score)] = typical
    for _ in range(MOST_CANDIDATES):
        sums = np.convolve(score - typical, np.ones(PEAK_S), "valid")
        start = int(sums.argmax())
        if (height := sums[start] / PEAK_S) <= 0:
            break
        stop, half = start + PEAK_S, typical + height / 2
        first, last = max(start - REACH_S, 0), min(stop + REACH_S, len(score))
        while start > first and score[start - 1] > half:
            start -= 1
        while stop < last and score[stop] > half:
            stop += 1
        event = result.event_at(Span(float(start), min(float(stop), result.duration_s)))
        strength = score[start:stop].max(), typical + height - result.threshold
        candidates.append(Finding(event.onset_s, event.duration_s, *strength, event.channels))
        score[max(start - APART_S, 0) : stop + APART_S] = typical
    return candidates


def highest_of_each(values: np.ndarray, count: int) -> np.ndarray:
    """The maximum of every `count` rows, so that no brief event is lost. NaN only if all are."""
    return np.fmax.reduceat(values, np.arange(0, len(values), count))
