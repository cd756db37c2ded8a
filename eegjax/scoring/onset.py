"""Where an event begins, and how it spreads. studies/onset_side.py measures the side.

A detector may fire many seconds into a seizure, when it is largest on the other side. So the onset
is first traced back from the event's start. The detector's channel scores do this best, since they
pass over muscle and movement. The signal's own rise finds an earlier onset that they miss, and
stands in for them where a detector has none.
"""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from jaxtyping import Float

from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.bridging import Bridged, bridge
from eegjax.recordings.recording import Recording, Span
from eegjax.scoring.head import LEFT, RIGHT, Head
from eegjax.scoring.results import RecordingScores
from eegjax.scoring.rise import AFTER_S, RATE_HZ, STEPS_PER_S, Rise, rise_around
from eegjax.scoring.spectra import mean_of_known
from eegjax.scoring.workers import map_ahead

BILATERAL, UNCLEAR = "bilateral", "unclear"

FIRST_S = 4  # that decide the channels and the side
CHANNELS_PER_SIDE = 4  # the highest, whose mean stands for the side
MOST_ONSET_CHANNELS = 4
FEWEST_BILATERAL_PAIRS = 4  # fewer may lie far from a one-sided onset
SPREAD_BEFORE_S = 5

# By the channel scores:
TRACED_ABOVE, TRACED_BACK_S = 0.15, 30
SPARED = -1.0  # the log odds that the other side of a one-sided onset stays below
# The difference between the sides, in log odds. One that is only LIKELY must still be so, and the
# other side still spared, when the detector fires.
CERTAIN, LIKELY, ALIKE = 1.8, 0.8, 0.6
ONSET_CHANNEL_LOG_ODDS = 1.0  # below the highest channel

# By the signal:
RISE_DB, FULL_RISE_DB = 3.0, 15.0  # that counts as a change, and as 1 in `spread`
SEARCH_AFTER_S = 8
DIP_WEIGHT = 2  # of a step below RISE_DB, against one above, in tracing the onset back
ONE_SIDED_BELOW = 0.55  # the weaker side's rise over the stronger side's
ONSET_CHANNEL_SHARE = 0.7  # of the highest channel's rise

_TOO_LITTLE, _NOT_SEEN = "too little EEG before it", "its beginning was not seen"
_UNDECIDED = "the sides differ too little"

ByChannel = Float[np.ndarray, "*time channel"]  # NaN where unusable


@dataclasses.dataclass(frozen=True, eq=False)
class Onset:
    """Where one event begins. Times are in seconds from the recording's first sample.

    Attributes:
        head: The channels of `spread`, with their places for a head map.
        spread: (second, channel), from `spread_start_s` until a minute into the event. It is the
            channel's score, or else its rise as a share of FULL_RISE_DB: 0 to 1, or NaN.
        side: "left", "right", "bilateral" or "unclear".
        reason: Why the side is unclear, and otherwise empty.
        channels: The highest in the first seconds, in order. Empty if no beginning was seen.
        onset_s: When those seconds begin, which may be before the event; or else None. Scores
            look ahead, so this can be some seconds early.
    """

    head: Head = dataclasses.field(repr=False)
    spread: ByChannel = dataclasses.field(repr=False)
    spread_start_s: float
    side: str = UNCLEAR
    reason: str = ""
    channels: tuple[str, ...] = ()
    onset_s: float | None = None


def find_onsets(
    recording: Recording, events: Iterable[Span], result: RecordingScores | None = None
) -> list[Onset]:
    """Finds the onset of each event, reading about three minutes of signal around its start.

    Args:
        events: In seconds from the recording's first sample.
        result: The recording's scores. They are used if each channel's is a probability.
    """
    bridged = bridge(recording)
    signal = Signal(bridged.recording, Preprocessing(RATE_HZ), is_lazy=True)
    head = Head.of(recording, signal.names)
    scored_head = Head.of(recording, result.channels) if result and _are_usable(result) else None

    def find(event: Span) -> Onset:
        shift_s = _bridged_shift_s(bridged, event)
        rise = rise_around(signal, Span(event.start_s + shift_s, event.stop_s + shift_s))
        onset = _by_signal(rise and rise._replace(times_s=rise.times_s - shift_s), head, event)
        if result and scored_head and (scored_head.pairs or not head.pairs):
            onset = _by_scores(result, scored_head, event, onset)
        return onset

    return list(map_ahead(find, events))


def _bridged_shift_s(bridged: Bridged, event: Span) -> float:
    """Gives the bridged time less the true. An event may start a part of a second too early."""
    starts_s = np.array(bridged.original.segments)[:, 0]
    segment = max(int(np.searchsorted(starts_s, event.start_s + 1)) - 1, 0)
    return float(bridged.onsets_s[segment] - starts_s[segment])


def _are_usable(result: RecordingScores) -> bool:
    scores = result.scores.get("channel_score")
    return result.is_probability and scores is not None and not ((scores < 0) | (scores > 1)).any()


def _by_scores(result: RecordingScores, head: Head, event: Span, by_signal: Onset) -> Onset:
    origin = int(event.start_s) - TRACED_BACK_S - SPREAD_BEFORE_S  # the second of the first row
    scores = _rows(result, origin, math.ceil(min(event.stop_s, event.start_s + AFTER_S)))
    log_odds = _logit(scores.clip(1e-3, 1 - 1e-3))
    highest = _highest_side(log_odds, head)
    first = fired = int(event.start_s) - origin
    while first > SPREAD_BEFORE_S and highest[first - 1] > _logit(TRACED_ABOVE):
        first -= 1
    is_seen = first > SPREAD_BEFORE_S and np.isfinite(highest[first - 1])
    if by_signal.side != UNCLEAR and by_signal.onset_s is not None:
        earlier = round(by_signal.onset_s) - origin
        first, is_seen = (earlier, True) if earlier < first else (first, is_seen)
    shown = max(first - SPREAD_BEFORE_S, -origin)
    onset = Onset(head, scores[shown:], float(origin + shown))
    if not is_seen:
        return dataclasses.replace(onset, reason=_NOT_SEEN)

    early, later = (mean_of_known(log_odds[at : at + FIRST_S], axis=0) for at in (first, fired))
    side, (left, right, reason) = UNCLEAR, _sides(early, head)
    if not reason:
        later_left, later_right, _ = _sides(later, head)
        lead, later_lead = left - right, later_left - later_right
        is_held = min(abs(lead), later_lead * np.sign(lead)) >= LIKELY
        is_held = is_held and min(later_left, later_right) < SPARED
        if min(left, right) < SPARED and (abs(lead) >= CERTAIN or is_held):
            side = LEFT if lead > 0 else RIGHT
        elif max(abs(lead), abs(later_lead)) < ALIKE and by_signal.side == UNCLEAR:
            side = BILATERAL if len(head.pairs) >= FEWEST_BILATERAL_PAIRS else UNCLEAR
        if {side, by_signal.side} == {LEFT, RIGHT}:
            side, reason = UNCLEAR, "the scores and the signal point to opposite sides"
    least = np.fmax.reduce(early) - ONSET_CHANNEL_LOG_ODDS
    if side == UNCLEAR:  # the tracing may have run back into an artefact, which names no channel
        least = max(least, SPARED)
    return _settled(onset, side, reason, early, least, origin + first)


def _by_signal(rise: Rise | None, head: Head, event: Span) -> Onset:
    if rise is None:
        spread = np.empty((0, len(head.channels)), np.float32)
        return Onset(head, spread, event.start_s, reason=_TOO_LITTLE)
    times_s, decibels = rise
    # The onset is the step from which the rise mostly lasts until the event is under way.
    highest = _highest_side(decibels[times_s < event.start_s + SEARCH_AFTER_S], head)
    gains = np.cumsum(np.clip(highest - RISE_DB, -DIP_WEIGHT, 1)[::-1])[::-1]
    first = int(gains.argmax())
    onset_s = float(times_s[first] if gains[first] > 0 else event.start_s)

    start_s = max(math.floor(onset_s) - SPREAD_BEFORE_S, math.ceil(times_s[0]))
    middles_s = np.arange(start_s + 0.5, min(event.stop_s, times_s[-1]))
    spread = decibels[np.round((middles_s - times_s[0]) * STEPS_PER_S).astype(int)]
    onset = Onset(head, np.clip(spread / FULL_RISE_DB, 0, 1), float(start_s))
    if gains[first] <= 0 or first == 0:
        reason = _NOT_SEEN if gains[first] > 0 else "no clear change in the EEG"
        return dataclasses.replace(onset, reason=reason)

    early = mean_of_known(decibels[first : first + FIRST_S * STEPS_PER_S], axis=0)
    side, (left, right, reason) = UNCLEAR, _sides(early, head)
    # Movement raises both sides alike, so the signal alone never shows an onset to be bilateral.
    if not reason and max(RISE_DB, min(left, right) / ONE_SIDED_BELOW) <= max(left, right):
        side = LEFT if left > right else RIGHT
    least = max(RISE_DB, ONSET_CHANNEL_SHARE * np.fmax.reduce(early))
    return _settled(onset, side, reason, early, least, onset_s)


def _settled(
    onset: Onset, side: str, reason: str, early: ByChannel, least: float, onset_s: float
) -> Onset:
    """Adds the channels that reach `least`. The side must not contradict the highest of them."""
    head, opposite = onset.head, {LEFT: RIGHT, RIGHT: LEFT}.get(side)
    ranked = [int(index) for index in np.argsort(-early) if early[index] >= least]
    if ranked and side != UNCLEAR and (own := head.sides[ranked[0]]):
        is_compared = any(ranked[0] in pair for pair in _usable_pairs(early, head))
        if own == opposite or (side == BILATERAL and not is_compared):
            side, opposite = UNCLEAR, None
    channels = dict.fromkeys(head.channels[i] for i in ranked if head.sides[i] != opposite)
    return dataclasses.replace(
        onset,
        side=side,
        reason=(reason or _UNDECIDED) if side == UNCLEAR else "",
        channels=tuple(channels)[:MOST_ONSET_CHANNELS],
        onset_s=float(onset_s),
    )


def _sides(values: ByChannel, head: Head) -> tuple[float, float, str]:
    """Gives the left's and the right's value from mirror images only, or why there are none."""
    usable = _usable_pairs(values, head)
    if not head.pairs:
        return math.nan, math.nan, "no channel is known to have a mirror image on the other side"
    if 2 * len(usable) <= len(head.pairs):
        return math.nan, math.nan, "too many channels are flat or missing"
    left, right = (float(_highest(values[list(own)])) for own in zip(*usable, strict=True))
    return left, right, ""


def _usable_pairs(values: ByChannel, head: Head) -> list[tuple[int, int]]:
    return [pair for pair in head.pairs if np.isfinite(values[list(pair)]).all()]


def _highest_side(values: ByChannel, head: Head) -> np.ndarray:
    if not head.pairs:
        return _highest(values)
    return np.maximum(*(_highest(values[:, np.array(head.sides) == s]) for s in (LEFT, RIGHT)))


def _highest(values: ByChannel) -> np.ndarray:
    """Gives the mean of the highest usable channels, at most half of all; or minus infinity."""
    count = min(CHANNELS_PER_SIDE, math.ceil(values.shape[-1] / 2))
    mean = mean_of_known(-np.sort(-values, axis=-1)[..., :count], axis=-1)
    return np.where(np.isnan(mean), -np.inf, mean)


def _rows(result: RecordingScores, start: int, stop: int) -> ByChannel:
    """Gives the channel scores of some seconds, with NaN for those that have none."""
    scores, seconds = result.scores["channel_score"], result.channel_seconds
    seconds = np.arange(len(scores)) if seconds is None else seconds
    own = slice(*np.searchsorted(seconds, [start, stop]))
    rows = np.full((stop - start, scores.shape[1]), np.nan, np.float32)
    rows[seconds[own] - start] = scores[own]
    return rows


def _logit(probability: Any) -> Any:
    return np.log(probability / (1 - probability))
