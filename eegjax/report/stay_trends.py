"""A stay's score and trends on one regular grid of time, for the report and the patient's page."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eegjax.errors import InputError
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.archive.outputs import SummaryRow
from eegjax.scoring.archive.records import trends_name
from eegjax.scoring.trends import EPOCH_S, FAULTS, FREQUENCIES_HZ, SCALES, UNKNOWN, Trends

NIGHT_HOURS = (22, 6)


class StayTrends(NamedTuple):
    """Bins of `step_s` from the stay's first sample. NaN, or UNKNOWN, stands where nothing is."""

    step_s: int
    score: Float[np.ndarray, " bin"]  # the highest in each
    trends: Trends | None  # with an epoch for each bin; None if no recording has any


def end_of(rows: Sequence[SummaryRow]) -> float:
    return max(row.stay_offset_s + (row.duration or 0) for row in rows)


def step_for(duration_s: float, most_bins: int) -> int:
    return EPOCH_S * max(math.ceil(duration_s / EPOCH_S / most_bins), 1)


def stay_trends(folder: ScoredFolder, rows: Sequence[SummaryRow], step_s: int) -> StayTrends:
    """Averages power and quality over each bin, and the logarithms of the aEEG's margins.

    Where some recordings have hemispheres and others have none, the latter give only their quality.
    """
    count = math.ceil(end_of(rows) / step_s)
    score = np.full(count, np.nan, np.float32)
    for row in rows:
        own = folder.scores(row.recording).scores["score"]
        bins, firsts = _bins(row.stay_offset_s + np.arange(len(own)) + 0.5, step_s, count)
        score[bins] = np.fmax(score[bins], np.fmax.reduceat(own, firsts))
    saved = list(_saved(folder, rows))
    if not saved:
        return StayTrends(step_s, score, None)
    groups = max((each.groups for _, each in saved), key=len)
    shapes = {
        "spectrogram": (len(groups), len(FREQUENCIES_HZ)),
        "aeeg": (len(groups), 2),
        "quality": (len(FAULTS),),
    }
    placed = [_bins(offset_s + each.epochs.mean(axis=1), step_s, count) for offset_s, each in saved]
    filled = np.unique(np.concatenate([bins for bins, _ in placed]))  # a pause gets no sums
    codes = {}
    for name, shape in shapes.items():
        sums, counts = np.zeros((2, len(filled), *shape), np.float32)
        for (_, each), (bins, firsts) in zip(saved, placed, strict=True):
            if each.codes[name].shape[1:] == shape and len(each.epochs):
                is_known = each.codes[name] != UNKNOWN
                values = each.spectrogram if name == "spectrogram" else each.codes[name]
                places = np.searchsorted(filled, bins)
                sums[places] += np.add.reduceat(np.where(is_known, values, 0), firsts, dtype="f4")
                counts[places] += np.add.reduceat(is_known, firsts, dtype="f4")
        means = sums / np.maximum(counts, 1)
        encoded = SCALES[name].encode(means) if name == "spectrogram" else means.round()
        codes[name] = np.full((count, *shape), UNKNOWN, np.uint8)
        codes[name][filled] = np.where(counts > 0, encoded, UNKNOWN)
    names = zip(*(each.aeeg_channels for _, each in saved if each.groups == groups), strict=True)
    channels = tuple(", ".join(dict.fromkeys(own)) for own in names)
    epochs = step_s * (np.arange(count)[:, None] + np.array([0.0, 1.0]))
    return StayTrends(step_s, score, Trends(groups, channels, epochs, codes))


def score_range(score: np.ndarray, threshold: float) -> tuple[float, float]:
    """Gives the ends of an axis that shows the threshold, and that no one artefact flattens."""
    known = score[np.isfinite(score)]
    low, high = float(known.min()), float(known.max())
    if math.isfinite(threshold):
        low, high = min(low, threshold), max(high, threshold)
        if threshold > (typical := float(np.median(known))):
            high = min(high, threshold + 4 * (threshold - typical))
    return low, high + (high == low)


def decibel_range(trends: Trends) -> tuple[float, float]:
    """Gives the ends of the spectrogram's colour scale, in steps of 5 dB."""
    codes = trends.codes["spectrogram"].ravel()[::7]
    known = codes[codes != UNKNOWN]
    ends = np.quantile(known, [0.02, 0.998]) if known.size else np.array([75, 175])
    low, high = 10 * np.log10(SCALES["spectrogram"].decode(ends.astype(np.uint8))) / 5
    return 5 * math.floor(low), 5 * max(math.ceil(high), math.floor(low) + 4)


def _bins(times_s: np.ndarray, step_s: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gives the bins that these ordered times fall in, and the first time of each."""
    return np.unique(np.clip(times_s // step_s, 0, count - 1).astype(int), return_index=True)


def _saved(folder: ScoredFolder, rows: Sequence[SummaryRow]) -> Iterator[tuple[float, Trends]]:
    for row in rows:
        with contextlib.suppress(InputError, OSError):  # an earlier release kept none
            yield row.stay_offset_s, Trends.load(folder.out / trends_name(row.output))
