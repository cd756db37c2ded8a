"""Telling from the signal that a channel is not EEG, where its name does not say.

EEG is never ruled out for how it looks at one time, since a seizure can look like anything. A
channel goes only if nearly all of the excerpts spread over the recording show another signal.
Amplitude counts only against that of other channels, since units are often wrong.
"""

import collections
import dataclasses
from collections.abc import Sequence

import numpy as np

from eegjax.recordings.bridging import bridge
from eegjax.recordings.channels.names import row_and_number
from eegjax.recordings.channels.selection import is_certainly_scalp, select_channels
from eegjax.recordings.channels.traits import (
    EEG_FALL,
    LEAST_FAST_SHARE,
    MOST_REPETITION,
    Traits,
    look_at,
    spread_excerpts,
)
from eegjax.recordings.recording import Declared, Recording

FIRST_LOOK = 4  # excerpts; with fewer, nothing is judged
FEWEST_FOR_RHYTHMS = 12  # a shorter clip may be one regular seizure throughout
FEWEST_FOR_NOISE = 7  # or one steady stretch of muscle activity
NEARLY_ALL = 0.85
PEERS = 3  # channels known by name, which show how this recording's EEG looks
CHANNELS_PER_LOOK = 64  # bounds the memory

NOISE_FALL = 1.8  # of power, from a lower band to a higher one
NOISE_SPREAD = 0.25  # of log power from excerpt to excerpt; white noise has 0.15
NOISE_PEAK = 20  # a slow band this far above the noise in any excerpt may be a seizure
# How far a channel of unknown name may lie outside the range of the others: in its power from 7 to
# 25 Hz, in the share of its power above 6 Hz, and in the fall from its lowest band to its highest.
STRANGE_RATIOS = np.array([200, 30, 100])


def screen_waveforms(recording: Recording) -> Recording:
    """With an objection to each channel that would count as EEG and plainly is something else."""
    selection = select_channels(recording.channels)
    suspects: list[int] = []
    known: list[int] = []
    for name, index in selection.candidates.items():
        if index in selection.left_out or recording.channels[index].declared is Declared.CHOSEN:
            continue
        is_known = is_certainly_scalp(name.electrode) and not selection.is_implant
        (known if is_known else suspects).append(index)
    if not suspects:
        return recording
    whole = bridge(recording).recording
    places = spread_excerpts(whole)
    if len(places) < FIRST_LOOK:
        return recording

    rows = collections.Counter(row_and_number(name.electrode)[0] for name in selection.names)
    strangers = {
        index
        for index in suspects
        if rows[row_and_number(selection.names[index].electrode)[0]] == 1
        and recording.channels[index].declared is Declared.NOTHING
    }
    first = look_at(whole, suspects + known[:PEERS], places[:: len(places) // FIRST_LOOK])
    like_eeg = {index: seen for index, seen in first.items() if seen.is_like_eeg.sum() >= 3}
    peers = [seen for index, seen in like_eeg.items() if index not in strangers]
    doubtful = [i for i in suspects if i not in like_eeg or (peers and i in strangers)]
    objections = {}
    for start in range(0, len(doubtful), CHANNELS_PER_LOOK):
        chosen = doubtful[start : start + CHANNELS_PER_LOOK]
        for index, traits in look_at(whole, chosen, places).items():
            objections[index] = _objection(traits)
            others = (seen for other, seen in like_eeg.items() if other != index)
            if objections[index] or len(traits.bands) < FEWEST_FOR_NOISE:
                continue
            if any(map(first[index].moves_with, others)):
                continue
            is_stranger = index in strangers
            # Where nothing is plainly EEG there is nothing to tell noise from.
            if (like_eeg or traits.rides_on_slow_wave) and _is_steady_noise(traits, is_stranger):
                objections[index] = "its signal holds only steady noise above 7 Hz"
            elif is_stranger and peers and _is_unlike(traits, peers):
                objections[index] = "its signal is unlike that of the EEG channels"
    if not known and all(map(objections.get, suspects)):  # too much to do on a signal's looks
        warning = f"no channel looks like EEG: in the first, {objections[suspects[0]]}"
        return dataclasses.replace(recording, warnings=(*recording.warnings, warning))
    originals: dict[tuple[str, bytes], int] = {}
    for index in sorted(suspects):
        key = (recording.channels[index].label, first[index].samples.tobytes())
        if originals.setdefault(key, index) != index and first[index].samples.size:
            objections[index] = "a copy of an earlier channel"
    channels = tuple(
        channel._replace(objection=objections[index]) if objections.get(index) else channel
        for index, channel in enumerate(recording.channels)
    )
    return dataclasses.replace(recording, channels=channels)


def _objection(traits: Traits) -> str:
    """A flat channel gets none: scoring passes over each second in which it is flat."""
    count = len(traits.bands)
    if count < FIRST_LOOK:
        return ""
    is_slow = traits.fast_share <= LEAST_FAST_SHARE
    findings = {"moves in steps": traits.is_stepped, "is a slow wave": is_slow}
    if count >= FEWEST_FOR_RHYTHMS:
        findings["is a heartbeat"] = traits.is_heartbeat
        findings["repeats itself"] = traits.repetition > MOST_REPETITION
    if np.any(list(findings.values()), axis=0).mean() >= NEARLY_ALL:
        return f"its signal {max(findings, key=lambda finding: findings[finding].sum())}"
    return ""


def _is_steady_noise(traits: Traits, is_stranger: bool) -> bool:
    """EEG under muscle activity can be as white as an amplifier's noise, but not as steady.

    An electrode next to the reference can be both, with a little more power below 7 Hz. So can a
    drifting sensor, and then only its place in a row speaks for the electrode.
    """
    bands = traits.bands
    shape = np.median(bands / bands[:, -1:], axis=0)
    level = np.sqrt(bands[:, -2] * bands[:, -1])
    return bool(
        shape[0] < (EEG_FALL if is_stranger else NOISE_FALL)
        and shape[1:].max() < NOISE_FALL * shape[1:].min()
        and np.log(level).std() < NOISE_SPREAD
        and (bands[:, :2] < NOISE_PEAK * level[:, None]).all()
    )


def _is_unlike(traits: Traits, peers: Sequence[Traits]) -> bool:
    def measures(of: Traits) -> np.ndarray:
        low, middle, high, top = of.bands.T
        return np.stack([np.sqrt(middle * high), of.fast_share, low / top], axis=1)

    theirs = np.array([np.median(measures(peer), axis=0) for peer in peers])
    own = measures(traits)
    is_outside = (own < theirs.min(axis=0) / STRANGE_RATIOS) | (
        own > theirs.max(axis=0) * STRANGE_RATIOS
    )
    return bool(is_outside.any(axis=1).mean() >= NEARLY_ALL)
