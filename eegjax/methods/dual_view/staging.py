"""One training scene: a few channels of background, with or without something laid over them.

Whatever is done to a seizure is also done to a stretch of background, the sham. So no seam, gain,
pace or amplifier says which class a scene is of, and nor does its place in a file.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegjax.methods.parts.sources import Run, Sources
from eegjax.simulator import noise
from eegjax.synthesis import grafts, waveforms
from eegjax.synthesis.grafts import Tracks, log_uniform

CHANNELS = 4
BASELINE_REACH_S = 600
BACKGROUND_PACE_DEVIATION = 0.12  # of the logarithm
DONOR_PACE_DEVIATION = 0.2
SHARE_SLOWED, SHARE_HASTENED = 0.08, 0.06  # stand-ins for the newborn, and for fast onsets
SHARE_FILLED, SHARE_BRIEF = 0.3, 0.15
SHARE_OF_LOW_VOLTAGE = 0.08
LOUDEST_MIMIC_IN_SEIZURE = 0.6  # on half of the channels, so that the seizure stays visible


class Place(NamedTuple):
    """Where one channel of a scene comes from."""

    run: Run
    channel: int
    offset: int


class Stage:
    """Builds a scene in `tracks`, whose first `lead` samples are from another time: the baseline.

    Attributes:
        presence: Of a seizure, from 0 to 1, at each sample after the lead.
    """

    def __init__(self, sources: Sources, rng: np.random.Generator, lead: int, length: int) -> None:
        self.sources, self.rng, self.rate_hz = sources, rng, sources.rate_hz
        self.lead, self.length = lead, length
        self.tracks = np.full((CHANNELS, lead + length), np.nan, np.float32)
        self.presence = np.zeros(length, np.float32)

    def places_in(self, run: Run) -> list[Place]:
        """Channels at one time. Where there are too few, each is taken from a time of its own."""
        count, room = len(self.sources.levels(run)), max(run.length - self.length, run.length // 4)
        offsets = self.rng.integers(room + 1, size=CHANNELS if count < CHANNELS else 1)
        channels = np.resize(self.rng.permutation(count), CHANNELS).tolist()
        return [
            Place(run, *x)
            for x in zip(channels, np.resize(offsets, CHANNELS).tolist(), strict=True)
        ]

    def set_background(self, places: Sequence[Place], pace: float | None = None) -> None:
        pace = pace or self.rng.lognormal(0, BACKGROUND_PACE_DEVIATION)
        lead, whole = round(self.lead * pace), grafts.source_length(self.lead + self.length, pace)
        reach, parts = round(BASELINE_REACH_S * self.rate_hz), []
        elsewhere = {run: self.sources.own_background(self.rng, run) or run for run, *_ in places}
        shift = int(self.rng.integers(-reach, reach))
        for run, channel, offset in places:
            baseline = self.sources.read(elsewhere[run], [channel], offset + shift, lead)
            scene = self.sources.read(run, [channel], offset, whole - lead)
            parts.append((baseline, scene))
        joined = np.hstack([grafts.centred(np.vstack(part)) for part in zip(*parts, strict=True)])
        self.tracks = grafts.change_pace(joined, pace, self.lead + self.length)

    def suppress_between_bursts(self) -> None:
        """As deep anaesthesia does, and the quiet sleep of the newborn."""
        duration_s = self.tracks.shape[1] / self.rate_hz
        course = noise.wander(self.rng, duration_s, self.rate_hz, self.rng.uniform(1, 5))
        bursts = noise.smoothstep(3 * (course - self.rng.random()))
        self.tracks *= bursts + log_uniform(self.rng, 0.05, 0.4)

    def splice(self, donor: Run) -> None:
        """The donor takes over from its own patient's background, at its true size."""
        channels = self._involved_channels(donor)
        host = self.sources.own_background(self.rng, donor)
        pace = self.rng.lognormal(0, BACKGROUND_PACE_DEVIATION)
        start, curve, tracks = self._cut(donor, channels, pace, fills=host is None)
        if host:
            # Up to the donor's onset if that is in the same recording, as it really happened.
            is_before = (host.recording, host.segment, host.stop) == donor[:3]
            offset = (
                host.length - round(start * pace) if is_before else self.rng.integers(host.length)
            )
            self.set_background([Place(host, each, int(offset)) for each in channels], pace)
        else:
            self.tracks[:, self.lead :] = 0
        self._lay(tracks, start, curve, 0, donor.is_seizure)

    def graft(self, donor: Run) -> None:
        """Onto the background that is set, at a size relative to it."""
        pace, chance = self.rng.lognormal(0, DONOR_PACE_DEVIATION), self.rng.random()
        if chance < SHARE_SLOWED:
            pace = self.rng.uniform(0.4, 0.7)
        elif chance < SHARE_SLOWED + SHARE_HASTENED:
            pace = self.rng.uniform(1.8, 4)
        start, curve, tracks = self._cut(donor, self._involved_channels(donor), pace)
        levels = grafts.level(tracks, self.rate_hz)
        tracks /= np.sqrt(levels * np.fmax.reduce(levels))  # quiet channels stay somewhat quieter
        self._lay_to_scale(tracks, start, curve, donor.is_seizure, is_faint=pace > 1.8)

    def simulate(self, is_seizure: bool) -> None:
        """As `graft`, with a simulated seizure or mimic."""
        wave = self._simulated(is_seizure)
        start, length = self._placement(len(wave))
        first = self.rng.integers(len(wave) - length + 1)
        curve = grafts.envelope(self.rng, length, self.rate_hz, start > 0)
        gains = self.rng.uniform(0.5, 1, (CHANNELS, 1)).astype(np.float32)
        self._lay_to_scale(
            gains * wave[first : first + length], start, curve, is_seizure, False, 0.5
        )

    def add_mimic(self) -> None:
        wave = self._simulated(is_seizure=False)
        if self.rng.random() < 0.25:  # all along, and so in the baseline too
            start, wave = 0, np.resize(wave, self.tracks.shape[1])
        else:
            start, length = self._placement(len(wave))
            start += self.lead
            wave = wave[:length] * grafts.envelope(self.rng, length, self.rate_hz)
        covered = self.tracks[:, start : start + len(wave)]
        sizes = self.rng.lognormal(self.rng.normal(0.6, 0.8), 0.6, (CHANNELS, 1))
        if self.presence.any():
            sizes[: CHANNELS // 2] = sizes[: CHANNELS // 2].clip(0, LOUDEST_MIMIC_IN_SEIZURE)
        covered += (sizes * grafts.level(covered, self.rate_hz)).astype(np.float32) * wave

    def _simulated(self, is_seizure: bool) -> np.ndarray:
        wave = waveforms.draw(self.rng, is_seizure)
        pace = self.rng.lognormal(0, 0.1) * waveforms.GENERATED_HZ / self.rate_hz
        return grafts.change_pace(wave[None], pace, int(len(wave) / pace))[0]

    def _involved_channels(self, run: Run) -> list[int]:
        """No channel has a label, so a seizure's are likelier the more they exceed their norm."""
        weights = self.sources.levels(run)
        if run.is_seizure and (normal := self.sources.own_background(self.rng, run)):
            weights = weights / np.resize(self.sources.levels(normal), len(weights))
        merit = 4 * run.is_seizure * np.log(weights) + self.rng.gumbel(size=len(weights))
        return np.resize(np.argsort(-merit), CHANNELS).tolist()

    def _placement(self, available: int) -> tuple[int, int]:
        """The start and length of something in the scene, which either end may cut off."""
        length, chance = available, self.rng.random()
        if chance < SHARE_FILLED and available >= self.length:
            return 0, self.length
        if chance > 1 - SHARE_BRIEF:
            length = min(round(self.rng.uniform(5, 12) * self.rate_hz), available)
        length = min(length, self.length)
        start = int(self.rng.integers(-length // 2, self.length - length // 2))
        return max(start, 0), min(start + length, self.length) - max(start, 0)

    def _cut(
        self, donor: Run, channels: list[int], pace: float, fills: bool = False
    ) -> tuple[int, np.ndarray, Tracks]:
        """The start, envelope and samples of a part of the donor. A short one may be repeated."""
        available = max(int(donor.length / pace), round(5 * self.rate_hz))
        if self.rng.random() < SHARE_FILLED:
            available = max(available, self.length)
        start, length = (0, self.length) if fills else self._placement(available)
        needed = grafts.source_length(length, pace)
        from_onset = start > 0 and self.rng.random() < 0.5
        offset = 0 if from_onset else int(self.rng.integers(max(donor.length - needed, 0) + 1))
        tracks = grafts.centred(self.sources.read(donor, channels, offset, needed))
        curve = grafts.envelope(
            self.rng, length, self.rate_hz, start > 0, start + length < self.length
        )
        return start, curve, grafts.change_pace(tracks, pace, length)

    def _lay_to_scale(
        self,
        tracks: Tracks,
        start: int,
        curve: np.ndarray,
        is_seizure: bool,
        is_faint: bool,
        least_host_share: float = 0.1,
    ) -> None:
        # Shams span the same sizes, but are small more often: growth is a sign, if a weak one.
        size = (
            max(self.rng.lognormal(1.1, 0.5), 1.4) if is_seizure else self.rng.lognormal(0.4, 0.7)
        )
        if is_faint or self.rng.random() < SHARE_OF_LOW_VOLTAGE:
            size = log_uniform(self.rng, 0.5, 2)
        host_share = min(self.rng.uniform(least_host_share, 1), size / 2.5)
        tracks *= np.float32(size) * grafts.level(self.tracks[:, self.lead :], self.rate_hz)
        self._lay(tracks, start, curve, host_share, is_seizure)

    def _lay(
        self, tracks: Tracks, start: int, curve: np.ndarray, host_share: float, is_seizure: bool
    ) -> None:
        grafts.graft(self.tracks, tracks, self.lead + start, curve, host_share)
        self.presence[start : start + len(curve)] = curve * is_seizure
