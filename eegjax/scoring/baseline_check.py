"""Whether a patient's baseline was recorded as the EEG that is measured against it was.

A detector reads any difference between the two as the patient's, so another gain, filter or rate,
or a loose lead, hides seizures or raises false alarms.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float

from eegjax.preprocessing.signal import Signal
from eegjax.recordings.channels.montage import a_few

EXCERPTS = 64  # of one second, spread over each recording
BANDS_HZ = ((3, 20), (25, 40))  # of the EEG's rhythms, and of fast activity
QUIET_QUANTILE = 0.25  # low, so that seizures and artefacts may fill most of a recording
SHORTEST_TYPICAL_S = 10  # a shorter clip can be far from its patient's usual amplitude
# Ratios of the baseline's amplitude to a recording's that one patient's EEG seldom leaves:
GAINS, CLIP_GAINS = (1 / 4, 3.0), (1 / 30, 8.0)  # of the median channel
CHANNEL_RATIO = 6.0  # of one channel, beyond that of the others
FAST_RATIO = 8.0  # of fast activity, beyond that of the rhythms
RATE_RATIO = 1.25


class Levels(NamedTuple):
    """The amplitudes in excerpts of one or more recordings, as a detector sees them."""

    names: tuple[str, ...]
    amplitudes: Float[np.ndarray, "excerpt channel band"]  # NaN where a channel is unusable
    seconds: Float[np.ndarray, " excerpt"]  # that each stands for
    rate_hz: float  # the lowest, up to the detector's own

    @classmethod
    def of(cls, signal: Signal) -> Self:
        rate_hz, recording = signal.preprocessing.rate_hz, signal.recording
        width = max(round(rate_hz), 1)
        counts = [max(signal.length(i) // width, 1) for i in range(len(recording.segments))]
        ends, hertz = np.cumsum(counts), np.fft.rfftfreq(width, 1 / rate_hz)
        bands = np.array([(low <= hertz) & (hertz <= high) for low, high in BANDS_HZ], float)
        amplitudes = []
        for number in np.linspace(0, ends[-1] - 1, min(ends[-1], EXCERPTS)).astype(int):
            segment = int(np.searchsorted(ends, number, "right"))
            start = int(number - ends[segment] + counts[segment]) * width
            samples = signal.read(segment, start, min(start + width, signal.length(segment))).T
            taper = np.hanning(samples.shape[1] + 2)[1:-1]
            tapered = (samples - samples.mean(axis=1, keepdims=True)) * taper
            power = np.abs(np.fft.rfft(tapered, width)) ** 2 @ bands.T
            amplitudes.append(np.sqrt(power / (taper @ taper)))
        rates_hz = [recording.channels[source].rate_hz for source in signal.montage.sources]
        seconds = np.full(len(amplitudes), ends[-1] / len(amplitudes))
        return cls(signal.names, np.array(amplitudes), seconds, min(rate_hz, *rates_hz))

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        """Of recordings with the same channels."""
        names, amplitudes, seconds, rates_hz = zip(*parts, strict=True)
        return cls(names[0], np.concatenate(amplitudes), np.concatenate(seconds), min(rates_hz))

    def quiet(self) -> Float[np.ndarray, "channel band"]:
        """Returns a low quantile over time; NaN for a channel that is mostly unusable."""
        order = np.argsort(self.amplitudes, axis=0)  # NaN sorts last
        ranked = np.take_along_axis(self.amplitudes, order, axis=0)
        elapsed = np.cumsum(self.seconds[order] * np.isfinite(ranked), axis=0)
        rank = np.argmax(elapsed >= QUIET_QUANTILE * elapsed[-1], axis=0)
        level = np.take_along_axis(ranked, rank[None], axis=0)[0]
        return np.where((elapsed[-1] >= self.seconds.sum() / 4) & (level > 0), level, np.nan)


class Baseline(NamedTuple):
    """What is kept of a patient's baseline, to check each recording against it.

    Attributes:
        chose_channels: Whether the baseline's own channels are those that are scored.
    """

    quiet: Float[np.ndarray, "channel band"]
    rate_hz: float
    chose_channels: bool

    def warnings(self, levels: Levels, own_channels: Sequence[str]) -> tuple[str, ...]:
        """Returns a sentence for each way in which a recording differs from the baseline.

        Args:
            levels: The recording's, in the baseline's channels.
            own_channels: Those that the recording would be scored on without a baseline.
        """
        names, quiet, found = np.array(levels.names), levels.quiet(), []
        if self.chose_channels and (lacking := [x for x in own_channels if x not in levels.names]):
            found.append(f"the baseline lacks {a_few(lacking)}, so those are not scored")
        if (flat := np.isnan(self.quiet[:, 0]) & np.isfinite(quiet[:, 0])).any():
            found.append(
                f"the baseline is flat or missing in {a_few(names[flat])}, so seizures there may "
                "be missed"
            )
        is_rate_alike = 1 / RATE_RATIO <= self.rate_hz / levels.rate_hz <= RATE_RATIO
        if not is_rate_alike:
            found.append(
                f"the baseline is sampled at another rate, and reaches {self.rate_hz / 2:g} Hz "
                f"where this recording reaches {levels.rate_hz / 2:g} Hz"
            )
        ratios = self.quiet / quiet
        if (known := np.isfinite(ratios[:, 0])).any():
            gains = GAINS if levels.seconds.sum() >= SHORTEST_TYPICAL_S else CLIP_GAINS
            found += _amplitude_warnings(names[known], ratios[known, 0], gains)
            found += _filter_warnings(ratios) if is_rate_alike else []
        advice = "; give a --baseline that was recorded like this file, or none"
        return (*found[:-1], found[-1] + advice) if found else ()


def _amplitude_warnings(
    names: np.ndarray, ratios: Float[np.ndarray, " channel"], gains: tuple[float, float]
) -> list[str]:
    gain, alike, found = np.median(ratios), (gains[0] <= ratios) & (ratios <= gains[1]), []
    # Where one side is loose and the other as it should be, the median may belong to either.
    if 1 / 4 <= alike.mean() < 1:
        usual = np.median(ratios[alike])
        gain = usual if _is_beyond(np.median(ratios[~alike]) / usual, CHANNEL_RATIO) else gain
    if not gains[0] <= gain <= gains[1]:
        harm = "seizures may be missed" if gain > 1 else "events may be false, unless one fills it"
        found.append(
            f"the baseline has {_times(gain)} this recording's amplitude, as with another gain or "
            f"unit, so {harm}"
        )
    for odd, fault in (
        (ratios < gain / CHANNEL_RATIO, "nearly flat"),
        (ratios > gain * CHANNEL_RATIO, "far louder than this recording"),
    ):
        if odd.any():
            found.append(f"the baseline is {fault} in {a_few(names[odd])}, as with a loose lead")
    return found


def _filter_warnings(ratios: Float[np.ndarray, "channel band"]) -> list[str]:
    shares = ratios[:, 1] / ratios[:, 0]
    if np.isnan(shares).all() or not _is_beyond(share := np.nanmedian(shares), FAST_RATIO):
        return []
    return [
        f"the baseline has {_times(share)} this recording's share of fast activity, as with "
        "another filter"
    ]


def _is_beyond(ratio: float, limit: float) -> bool:
    return not 1 / limit <= ratio <= limit


def _times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):g} times"
