"""The wanted channels of a recording, still at the file's own rates."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from eegjax.errors import InputError
from eegjax.preprocessing.channel_account import ChannelAccount
from eegjax.preprocessing.filters import Samples
from eegjax.preprocessing.settings import Preprocessing
from eegjax.recordings.channels import COMMON_AVERAGE, DOUBLE_BANANA, ELECTRODES_10_20
from eegjax.recordings.channels.montage import Montage, a_few, eeg_channels, match_channels
from eegjax.recordings.channels.selection import (
    FEWEST_IN_SECOND_ARRAY,
    UNKNOWN_NAME,
    select_channels,
)
from eegjax.recordings.recording import Recording

# A source with less weight than this is only one of many in an average reference.
MAIN_SOURCE_WEIGHT = 0.5
# Microvolts. Anything larger is treated as infinite, since its square nearly overflows float32.
LARGEST_VALUE = 1e15
MOST_UNKNOWN_SENSORS = 8  # of a sleep study; more are probably EEG


@dataclasses.dataclass(frozen=True)
class RateGroup:
    """The share of every wanted channel that comes from the signals of one rate."""

    recording: Recording
    sources: tuple[int, ...]
    weights: np.ndarray  # (source, channel)

    @property
    def rate_hz(self) -> float:
        return self.recording.channels[self.sources[0]].rate_hz

    def length(self, segment: int) -> int:
        return self.recording.sample_count(self.sources[0], segment)

    def read(self, segment: int, start: int, stop: int) -> Samples:
        """NaN where one of a channel's main sources is not finite."""
        samples = self.recording.read(self.sources, segment, start, stop)
        if samples.min() > -LARGEST_VALUE and samples.max() < LARGEST_VALUE:
            return (self.weights.T @ samples.T).T  # time is contiguous, which later steps prefer
        broken = ~(np.abs(samples) < LARGEST_VALUE)
        derived = np.where(broken, 0, samples) @ self.weights
        derived[broken @ (np.abs(self.weights) >= MAIN_SOURCE_WEIGHT)] = np.nan
        return derived


def own_channels(recording: Recording, average_reference: bool = False) -> tuple[str, ...]:
    """The double banana, or the average reference, where at least half of it can be had.

    Other recordings give their EEG channels as they are, and so do intracranial contacts or a
    second array of electrodes beside the 10-20 ones.
    """
    own, selection = eeg_channels(recording), select_channels(recording.channels)
    if selection.is_implant:
        return own
    standard = COMMON_AVERAGE if average_reference else DOUBLE_BANANA
    try:
        missing = match_channels(recording, standard).missing
    except InputError:
        return own
    others = tuple(name for name in own if not set(name.split("-")) & set(ELECTRODES_10_20))
    if len(others) < FEWEST_IN_SECOND_ARRAY:
        others = tuple(name for name in others if {name, name.split("-")[0]} & selection.contacts)
    return tuple(name for name in standard if name not in missing) + others


def choose_montage(recording: Recording, preprocessing: Preprocessing) -> Montage:
    if preprocessing.channels and not preprocessing.by_position:
        return match_channels(recording, preprocessing.channels)
    own = own_channels(recording, preprocessing.average_reference)
    if not own:
        reasons = ChannelAccount.of(recording, None).left_out
        raise InputError(
            f"{recording.path}: no usable channel; none of these is EEG: "
            f"{a_few(f'{label} ({why})' for label, why in reasons)}; --channels overrules this"
        )
    montage = match_channels(recording, own)
    count = len(preprocessing.channels) or len(own)
    columns = np.arange(count) % len(own)
    left_out = (f"only the first {count} of {len(own)} channels are used",) * (count < len(own))
    return dataclasses.replace(
        montage,
        names=tuple(own[column] for column in columns),
        weights=montage.weights[:, columns],
        warnings=montage.warnings + left_out + _unknown_names(recording, len(montage.sources)),
    )


def _unknown_names(recording: Recording, used: int) -> tuple[str, ...]:
    """Returns a warning if most of what may be EEG is left out for the spelling of its names."""
    reasons = select_channels(recording.channels).left_out
    labels = [recording.channels[i].label for i, why in reasons.items() if why == UNKNOWN_NAME]
    if len(labels) <= max(used, MOST_UNKNOWN_SENSORS):
        return ()
    return (
        f"only {used} channels are used, and {len(labels)} are left out for their unknown names "
        f"({a_few(labels)}); if those are EEG, give --channels",
    )


def group_by_rate(recording: Recording, montage: Montage) -> list[RateGroup]:
    """Deriving and resampling are linear, so the groups can be resampled apart and summed."""
    rates = np.array([recording.channels[source].rate_hz for source in montage.sources])
    sources = np.array(montage.sources)
    return [
        RateGroup(recording, tuple(sources[rates == rate].tolist()), montage.weights[rates == rate])
        for rate in sorted(set(rates.tolist()))
    ]


def values_per_second(groups: Sequence[RateGroup]) -> float:
    """In the largest arrays that reading them makes."""
    return sum(group.rate_hz * max(group.weights.shape) for group in groups)
