"""Trends and onsets as the report holds them, for the page's trends.js and heads.js."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eegjax.report import stay_trends
from eegjax.report.onsets import Onsets
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.trends import ASYMMETRY_FROM_HZ, FAULTS, FREQUENCIES_HZ, SCALES, UNKNOWN

MOST_BINS = 125_000  # over all stays: two weeks at the trends' own 10 s, and 12 MB at most


def to_levels(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Gives a byte for each score."""
    shares = (values - low) / (high - low)
    levels = np.round(shares.clip(0, 1) * (UNKNOWN - 1))
    return np.where(np.isnan(shares), UNKNOWN, levels).astype(np.uint8)


def add_onsets(recording: dict[str, Any], onsets: Onsets) -> None:
    recording["places"] = onsets.places
    for event, (side, channels, reason, heads) in zip(
        recording["events"], onsets.events, strict=True
    ):
        event |= {"onsetSide": side, "onsetChannels": channels, "onsetReason": reason}
        event["spread"] = [{"at": at_s, "levels": levels} for at_s, levels in heads]


def trends_index(
    folder: ScoredFolder, threshold: float, add_block: Callable[[bytes], int]
) -> dict[str, Any]:
    """Returns the index's entries. A block is (row, bin): the score, then each of SCALES' arrays.

    Each byte is the step from the one before, since that packs better.
    """
    names = dict.fromkeys(folder.stay_of(name)[0].recording for name in folder.recordings)
    stays = [folder.stay_of(name) for name in names]
    stays = [
        rows for rows in stays if all(folder.has_events(folder.eeg(x.recording)) for x in rows)
    ]
    step_s = stay_trends.step_for(sum(map(stay_trends.end_of, stays)), MOST_BINS)
    entries = {}
    for rows in stays:
        _, score, trends = stay_trends.stay_trends(folder, rows, step_s)
        low, high = stay_trends.score_range(score, threshold)
        columns = [to_levels(score, low, high)[:, None]]
        entry: dict[str, Any] = {"bins": len(score), "step": step_s, "low": low, "high": high}
        entry["groups"] = trends.groups if trends else []
        if trends:
            columns += [trends.codes[name].reshape(len(score), -1) for name in SCALES]
            entry |= {"channels": trends.aeeg_channels}
            entry |= {"decibels": stay_trends.decibel_range(trends)}
        steps = np.diff(np.concatenate(columns, axis=1).T.ravel(), prepend=np.uint8(0))
        entries[rows[0].stay] = entry | {"block": add_block(steps.tobytes())}
    definitions: dict[str, Any] = {
        "scales": SCALES,
        "frequencies": FREQUENCIES_HZ,
        "faults": FAULTS,
    }
    definitions |= {"asymmetryFrom": ASYMMETRY_FROM_HZ, "night": stay_trends.NIGHT_HOURS}
    return {"trends": entries, "trendDefinitions": definitions}
