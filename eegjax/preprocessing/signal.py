"""A recording as a model sees it."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from eegjax.preprocessing import filters
from eegjax.preprocessing.channel_account import ChannelAccount
from eegjax.preprocessing.derivation import choose_montage, group_by_rate, values_per_second
from eegjax.preprocessing.filters import Samples
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.survey import (
    Seconds,
    Survey,
    Surveyor,
    seconds_in,
    statistics_of,
    usable_seconds,
)
from eegjax.recordings.recording import Recording, Span

SOURCE_VALUES_AT_ONCE = 2**22  # at the file's own rates, which can be a hundred times the model's


class Signal:
    """The preprocessed channels of a recording, computed piece by piece as they are read.

    Values are in microvolts unless standardised, and NaN where a channel is unusable.
    """

    def __init__(
        self,
        recording: Recording,
        preprocessing: Preprocessing,
        survey: Survey | None = None,
        *,
        is_lazy: bool = False,
        cuts_s: Sequence[float] = (),
    ) -> None:
        """Reads the whole recording once, unless the survey from such a pass is given.

        One that `is_lazy` leaves the survey, and any error of it, until that is needed. Whoever
        has read all of the signal by then is spared the pass. `cuts_s` are the edges of the
        spans that `survey_of` will be asked for.
        """
        self.montage = choose_montage(recording, preprocessing)
        self.recording = recording
        self.preprocessing = preprocessing
        self.names = self.montage.names
        self._groups = group_by_rate(recording, self.montage)
        self._surveyor = Surveyor(recording, self.montage, self._groups, cuts_s)
        self._survey = survey if survey or is_lazy else self._surveyor.survey()
        self._taps = filters.design_filter(preprocessing)

    @property
    def survey(self) -> Survey:
        self._survey = self._survey or self._surveyor.survey()
        return self._survey

    def survey_of(self, span: Span) -> Survey:
        return self._surveyor.survey(span)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.recording.warnings + self.montage.warnings + self.survey.warnings

    @property
    def account(self) -> ChannelAccount:
        return ChannelAccount.of(self.recording, self.montage, self.survey.dead)

    def length(self, segment: int) -> int:
        """In samples, rounded up so that the recording's last instant is covered."""
        start_s, stop_s = self.recording.segments[segment]
        return max(math.ceil((stop_s - start_s) * self.preprocessing.rate_hz - 1e-4), 1)

    def read(self, segment: int, start: int, stop: int) -> Samples:
        """It may be called from several threads at once. Time is mostly contiguous in memory."""
        at_once_s = SOURCE_VALUES_AT_ONCE / values_per_second(self._groups)
        # Each part is read with the filter's margins, which must not be most of it.
        step = max(math.ceil(max(at_once_s, 1) * self.preprocessing.rate_hz), 2 * len(self._taps))
        if stop - start <= step:
            return self._part(segment, start, stop)
        firsts = range(start, stop, step)
        return np.hstack([self._part(segment, at, min(at + step, stop)).T for at in firsts]).T

    def _part(self, segment: int, start: int, stop: int) -> Samples:
        rate_hz, count = self.preprocessing.rate_hz, seconds_in(self.recording, segment)
        first = min(int(start / rate_hz), count - 1)
        seconds = range(first, max(min(math.ceil(stop / rate_hz), count), first + 1))
        by_rate = [Seconds(group, segment, seconds) for group in self._groups]
        resampled = functools.partial(self._resampled, by_rate)
        samples = filters.apply_filter(resampled, self.length(segment), self._taps, start, stop)
        statistics = statistics_of(by_rate)
        if not self._survey:
            self._surveyor.note(segment, seconds, statistics)
        samples = samples.astype(np.float32, copy=False)
        usable = usable_seconds(statistics)
        channels, edges = np.nonzero(np.diff(usable.T, prepend=True, append=True))
        runs = np.ceil((first + edges) * rate_hz).astype(int).clip(start, stop) - start
        for channel, (begin, end) in zip(channels[::2], runs.reshape(-1, 2), strict=True):
            samples[begin:end, channel] = np.nan
        return samples

    def _resampled(self, by_rate: Sequence[Seconds], start: int, stop: int) -> Samples:
        shares = [
            filters.resample(
                functools.partial(self._finite, seconds),
                seconds.length,
                self.preprocessing.rate_hz / seconds.group.rate_hz,
                start,
                stop,
            )
            for seconds in by_rate
            if seconds.length
        ]
        if not shares:
            return np.zeros((stop - start, len(self.names)), np.float32)
        samples = functools.reduce(np.add, shares)
        if self.preprocessing.standardise:
            samples = samples - self.survey.mean.astype(np.float32)
            samples /= self.survey.deviation.astype(np.float32)
        return samples

    def _finite(self, seconds: Seconds, start: int, stop: int) -> Samples:
        """Holes are filled with the channel's level, so that the filters see no step."""
        samples = seconds.read(start, stop)
        if np.isnan(samples.min()):
            return np.where(np.isnan(samples), self.survey.mean.astype(np.float32), samples)
        return samples
