"""Computing a recording's trends from the samples that scoring reads anyway."""

import math
import threading

import numpy as np
from jaxtyping import Float32

from eegjax.preprocessing.filters import Samples
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.bridging import Bridged
from eegjax.recordings.recording import Span
from eegjax.scoring.aeeg import aeeg_margins
from eegjax.scoring.events import runs
from eegjax.scoring.head import LEFT, RIGHT, Head, electrode_position
from eegjax.scoring.spectra import WINDOW_S, mean_of_known, power_density
from eegjax.scoring.trends import (
    EPOCH_S,
    FAULTS,
    FREQUENCIES_HZ,
    SCALES,
    UNKNOWN,
    WHOLE_HEAD,
    Trends,
)

OWN_RATE_HZ = 256  # where the detector's samples will not do
VALUES_AT_ONCE = 2**20
LARGE_UV = 200  # RMS at 0.5-25 Hz
MUSCLE_HZ, BELOW_MUSCLE_HZ = (30, 32, 34, 36, 38), (10, 20)
MAINS_HZ = (50, 60)
HANN_BANDWIDTH_HZ = 1.5 / WINDOW_S  # a line's density times this is its power

_MEASURED_HZ = (*FREQUENCIES_HZ, *MUSCLE_HZ, *MAINS_HZ)
_Epochs = Float32[np.ndarray, "channel epoch time"]


class TrendRecorder:
    """Stands between a `Signal` and whoever reads it, in any order and on any thread.

    An epoch depends on its own samples only, so the result does not depend on the reads. Samples
    are held only for the epochs that a read has begun and none has finished.
    """

    def __init__(self, signal: Signal, bridged: Bridged | None = None) -> None:
        """Give `bridged` if the signal is of its recording, so that the epochs get true times."""
        self._passed = signal
        if not _keeps_the_trends(signal.preprocessing):
            signal = Signal(signal.recording, Preprocessing(OWN_RATE_HZ), is_lazy=True)
        self._signal, recording = signal, signal.recording
        self._rate_hz = round(signal.preprocessing.rate_hz)
        self._length = EPOCH_S * self._rate_hz
        self._channel_count = len(set(signal.names))  # any repeats come last
        head = Head.of(recording, signal.names[: self._channel_count])
        self._members = np.array(head.pairs or [[i] for i in range(self._channel_count)])
        self._aeeg_channels = self._members[_most_central(head)]
        self._sees_mains = _sees_mains(signal)

        epochs = [_epochs_of(span) for span in recording.segments]
        self._firsts = np.cumsum([0, *map(len, epochs)]).tolist()
        self._epochs = np.concatenate(epochs)
        if bridged:
            self._epochs = _at_true_times(self._epochs, bridged)
        total, groups = self._firsts[-1], self._members.shape[1]
        shapes = {
            "spectrogram": (groups, len(FREQUENCIES_HZ)),
            "aeeg": (groups, 2),
            "quality": (len(FAULTS),),
        }
        self._codes = {
            k: np.full((total, *shape), UNKNOWN, np.uint8) for k, shape in shapes.items()
        }
        self._is_taken = np.zeros(total, bool)
        self._begun: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # samples, and which are there
        self._lock = threading.Lock()

    def read(self, segment: int, start: int, stop: int) -> Samples:
        """Gives what the signal's own `read` gives."""
        samples = self._passed.read(segment, start, stop)
        if self._signal is self._passed:
            self._note(segment, start, samples)
        return samples

    def adopt(self, earlier: Trends, until_s: float) -> None:
        """Takes over the epochs that end by then, from the trends of the same beginning."""
        count = int(np.searchsorted(earlier.epochs[:, 1], until_s, "right"))
        if np.allclose(earlier.epochs[:count], self._epochs[:count], rtol=0, atol=1e-3):
            self._is_taken[:count] = True
            for name, codes in self._codes.items():
                codes[:count] = earlier.codes[name][:count]

    def trends(self) -> Trends:
        """Reads whatever has not been read, and gives the result. No other read may be running."""
        signal = self._signal
        step = max(VALUES_AT_ONCE // (self._length * len(signal.names)), 1)
        for segment, first in enumerate(self._firsts[:-1]):
            for begin, end in runs(~self._is_taken[first : self._firsts[segment + 1]]):
                for epoch in range(begin, end, step):
                    start = min(epoch * self._length, signal.length(segment) - 1)
                    stop = min(min(epoch + step, end) * self._length, signal.length(segment))
                    self._note(segment, start, signal.read(segment, start, stop))
        return Trends(
            (LEFT, RIGHT) if self._members.shape[1] == 2 else (WHOLE_HEAD,),
            tuple(signal.names[index] for index in self._aeeg_channels),
            self._epochs,
            self._codes,
        )

    def _note(self, segment: int, start: int, samples: Samples) -> None:
        rows, length = samples.T[: self._channel_count], self._length
        first, stop = self._firsts[segment], start + len(samples)
        last = min(-(-stop // length), self._firsts[segment + 1] - first)
        whole = range(-(-start // length), min(stop // length, last))
        finished = []
        with self._lock:
            fresh = runs(~self._is_taken[first + whole.start : first + whole.stop])
            self._is_taken[first + whole.start : first + whole.stop] = True
            for epoch in range(start // length, last):
                if self._is_taken[first + epoch]:
                    self._begun.pop(first + epoch, None)
                elif (epochs := self._fill(segment, epoch, start, rows)) is not None:
                    finished.append((first + epoch, epochs))
        for begin, end in fresh:
            at = (whole.start + begin) * length - start
            epochs = rows[:, at : at + (end - begin) * length].reshape(len(rows), -1, length)
            finished.append((first + whole.start + begin, epochs))
        for index, epochs in finished:
            for name, values in self._measure(epochs).items():
                self._codes[name][index : index + len(values)] = SCALES[name].encode(values)

    def _fill(self, segment: int, epoch: int, start: int, rows: np.ndarray) -> _Epochs | None:
        """Adds a read's share to an epoch, and gives the epoch once it is complete."""
        index, begin = self._firsts[segment] + epoch, epoch * self._length
        size = min(self._length, self._signal.length(segment) - begin)
        if index not in self._begun:
            self._begun[index] = np.empty((len(rows), size), np.float32), np.zeros(size, bool)
        samples, is_there = self._begun[index]
        share = rows[:, max(begin - start, 0) : begin + size - start]
        own = slice(max(start - begin, 0), max(start - begin, 0) + share.shape[1])
        samples[:, own], is_there[own] = share, True
        if not is_there.all():
            return None
        self._is_taken[index] = True
        return self._begun.pop(index)[0][:, None]

    def _measure(self, epochs: _Epochs) -> dict[str, np.ndarray]:
        channels, count, size = epochs.shape
        window = WINDOW_S * self._rate_hz
        if size < window:
            return {}
        windows = epochs[..., : size - size % window].reshape(channels, -1, window)
        power = power_density(windows, _MEASURED_HZ).reshape(channels, count, -1, len(_MEASURED_HZ))
        is_missing = np.isnan(power[..., 0])
        power = mean_of_known(power, axis=2)  # (channel, epoch, frequency)

        members = power[self._members, :, : len(FREQUENCIES_HZ)]  # (pair, group, epoch, frequency)
        # A channel's mirror image is left out with it, unless that would leave nothing.
        is_unpaired = np.isnan(members[..., :1]).any(axis=1, keepdims=True)
        members = np.where(is_unpaired & ~is_unpaired.all(axis=0), np.nan, members)
        return {
            "spectrogram": mean_of_known(members, axis=0).swapaxes(0, 1),
            "aeeg": aeeg_margins(epochs[self._aeeg_channels], self._rate_hz).swapaxes(0, 1),
            "quality": self._quality(power, is_missing.mean(axis=(0, 2))),
        }

    def _quality(self, power: np.ndarray, missing: np.ndarray) -> np.ndarray:
        eeg, muscle, mains = np.split(power, [len(FREQUENCIES_HZ), -len(MAINS_HZ)], axis=2)
        eeg_power = eeg.sum(axis=2) / WINDOW_S
        low, high = (FREQUENCIES_HZ.index(edge_hz) for edge_hz in BELOW_MUSCLE_HZ)
        shares = {
            "missing": missing,
            "large": (eeg_power > LARGE_UV**2).mean(axis=0),
            "muscle": (muscle.mean(axis=2) > eeg[..., low : high + 1].mean(axis=2)).mean(axis=0),
            "mains": (mains.max(axis=2) * HANN_BANDWIDTH_HZ > eeg_power).mean(axis=0),
        }
        if not self._sees_mains:
            shares["mains"] = np.full_like(missing, np.nan)
        return np.stack([shares[fault] for fault in FAULTS], axis=1)


def _epochs_of(span: Span) -> np.ndarray:
    """Gives (epoch, 2): the start and stop of each."""
    count = max(math.ceil(round(span.stop_s - span.start_s, 3) / EPOCH_S), 1)
    edges_s = span.start_s + EPOCH_S * np.arange(count + 1.0)
    return np.stack([edges_s[:-1], np.minimum(edges_s[1:], span.stop_s)], axis=1)


def _at_true_times(epochs: np.ndarray, bridged: Bridged) -> np.ndarray:
    inside_s = epochs + np.array([1e-6, -1e-6])
    segment = np.maximum(np.searchsorted(bridged.onsets_s, inside_s) - 1, 0)
    return epochs + (np.array(bridged.original.segments)[:, 0] - bridged.onsets_s)[segment]


def _keeps_the_trends(settings: Preprocessing) -> bool:
    """Says whether samples so prepared still have their microvolts, and all of 1-38 Hz."""
    return (
        not (settings.standardise or settings.average_reference)
        and settings.rate_hz >= 100
        and float(settings.rate_hz).is_integer()
        and settings.highpass_hz <= 0.5
        and not 0 < settings.lowpass_hz < 45
    )


def _sees_mains(signal: Signal) -> bool:
    settings = signal.preprocessing
    rate_hz = min(settings.rate_hz, max(each.rate_hz for each in signal.recording.channels))
    is_filtered = settings.notch_hz or 0 < settings.lowpass_hz < 70
    return not is_filtered and rate_hz >= 150


def _most_central(head: Head) -> int:
    """Gives the pair that is nearest to C3-P3 and C4-P4, which is where aEEG is recorded."""
    if not head.pairs:
        return 0
    usual = np.array([electrode_position("C3"), electrode_position("P3")]).mean(axis=0)
    lefts = head.positions[[left for left, _ in head.pairs]]
    return int(np.linalg.norm(lefts - usual, axis=1).argmin())
