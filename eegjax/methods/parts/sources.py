"""Where a split's seizures and background lie, and their samples on demand in bounded memory."""

import bisect
import collections
import itertools
import random
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from eegjax.methods.training_data import Passage, Windows
from eegjax.simulator import noise

PIECE_SAMPLES = 8192
CACHE_BYTES = 384 * 2**20  # in each process that loads batches
SHORTEST_S = 4.0  # or a whole clip
FIRST_CORPUS_SEIZURE_SHARE = 0.6  # the rest goes to the seizures of `data.also`
SURVEYED_S = 60


class Region(NamedTuple):
    """Continuous signal that is all seizure or all background."""

    recording: int
    segment: int
    start: int  # in samples
    stop: int
    is_seizure: bool

    @property
    def length(self) -> int:
        return self.stop - self.start


class WeightedSampler:
    """Draws regions so that neither a long corpus nor a patient with many seizures takes over."""

    def __init__(self, regions: list[Region], chances: np.ndarray) -> None:
        self.regions, self._bounds = regions, np.cumsum(chances).tolist()

    def draw(self, rng: random.Random) -> Region:
        return self.regions[bisect.bisect_left(self._bounds, rng.random() * self._bounds[-1])]


class Sources:
    def __init__(self, windows: Windows) -> None:
        self.windows, self.rate_hz = windows, windows.preprocessing.rate_hz
        passages = list(windows.passages())
        self.corpus_of = {each.recording: each.corpus for each in passages}
        self._cases = {each.recording: (each.corpus, each.patient, each.case) for each in passages}
        regions = [region for passage in passages for region in _regions(passage, self.rate_hz)]
        normal = [region for region in regions if not region.is_seizure]
        self.seizures = self._sampler([region for region in regions if region.is_seizure], 0.5)
        self.backgrounds = self._sampler(normal, 1 / 3)
        self._by_case = collections.defaultdict(list)
        by_corpus = collections.defaultdict(list)
        for region in normal:
            self._by_case[self._cases[region.recording]].append(region)
            by_corpus[self.corpus_of[region.recording]].append(region)
        self._by_corpus = {corpus: self._sampler(own, 1) for corpus, own in by_corpus.items()}
        self._pieces = _Cache()
        self._own: dict[int, list[Region]] = {}
        self._counts: dict[Region, int] = {}
        self._levels: dict[Region, np.ndarray] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pieces": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _pieces=_Cache())

    def own_background(self, rng: random.Random, region: Region) -> Region | None:
        """Draws one of the same person and electrodes; of the same recording if it has a minute."""
        if region.recording not in self._own:
            own = self._by_case.get(self._cases[region.recording], [])
            near = [each for each in own if each.recording == region.recording]
            has_minute = sum(each.length for each in near) > 60 * self.rate_hz
            self._own[region.recording] = near if has_minute else own
        return rng.choice(regions) if (regions := self._own[region.recording]) else None

    def backgrounds_like(self, region: Region | None) -> WeightedSampler:
        """Gives those of the region's corpus, and so of its kind of amplifier, if there are any."""
        corpus = self.corpus_of[region.recording] if region else -1
        return self._by_corpus.get(corpus, self.backgrounds)

    def channel_count(self, region: Region) -> int:
        if region not in self._counts:
            self._counts[region] = len(self._piece(region, region.start // PIECE_SAMPLES))
        return self._counts[region]

    def involved_channels(self, rng: random.Random, region: Region, count: int) -> list[int]:
        """Draws channels. None has a label, so a seizure's are likelier the louder than usual."""
        available = self.channel_count(region)
        if region.is_seizure:
            merits = self._log_levels(region)
            if normal := self.own_background(rng, region):
                usual = self._log_levels(normal)
                merits = merits - (
                    usual if len(usual) == available else np.resize(usual, available)
                )
            exponential = -np.log([1 - rng.random() for _ in range(available)]) + 1e-30
            order = np.argsort(np.log(exponential) - 4 * merits).tolist()  # with Gumbel's noise
        else:
            order = rng.sample(range(available), min(available, count))
        return [order[n % len(order)] for n in range(count)]

    def read_into(self, samples: np.ndarray, region: Region, channel: int, offset: int) -> None:
        """Fills a row from `offset` samples into the region, starting over whenever that ends."""
        (recording, segment, start, stop, _), cached = region, self._pieces.get
        filled, length = 0, len(samples)
        while filled < length:
            position = start + (offset + filled) % (stop - start)
            number, first = divmod(position, PIECE_SAMPLES)
            count = min(length - filled, stop - position, PIECE_SAMPLES - first)
            if (piece := cached((recording, segment, number))) is None:
                piece = self._piece(region, number)
            samples[filled : filled + count] = piece[channel % len(piece), first : first + count]
            filled += count

    def _log_levels(self, region: Region) -> np.ndarray:
        if region not in self._levels:
            length = min(region.length, round(SURVEYED_S * self.rate_hz))
            signal = np.empty((self.channel_count(region), length), np.float32)
            for channel, row in enumerate(signal):
                self.read_into(row, region, channel, (region.length - length) // 2)
            self._levels[region] = np.log(noise.level(signal, self.rate_hz)[:, 0])
        return self._levels[region]

    def _piece(self, region: Region, number: int) -> np.ndarray:
        key = region.recording, region.segment, number
        if (piece := self._pieces.get(key)) is None:
            start = number * PIECE_SAMPLES
            samples = self.windows.read(
                region.recording, region.segment, start, start + PIECE_SAMPLES
            )
            piece = self._pieces.put(key, np.ascontiguousarray(_without_repeats(samples).T))
        return piece

    def _sampler(self, regions: list[Region], corpus_power: float) -> WeightedSampler:
        """A corpus counts by a power of its length, and within it a case by the square root."""
        if not regions:
            return WeightedSampler([], np.empty(0))
        numbers: dict[tuple[int, str, str], int] = {}
        case = np.array(
            [numbers.setdefault(self._cases[region.recording], len(numbers)) for region in regions]
        )
        corpus = np.array([self.corpus_of[region.recording] for region in regions])
        lengths = np.array([region.length for region in regions], float)
        chances = lengths / np.sqrt(np.bincount(case, lengths))[case]
        shares = np.bincount(corpus, lengths) ** corpus_power
        if regions[0].is_seizure and shares[0]:
            odds = FIRST_CORPUS_SEIZURE_SHARE / (1 - FIRST_CORPUS_SEIZURE_SHARE)
            shares[0] = max(shares[0], odds * shares[1:].sum())
        return WeightedSampler(
            regions, chances / np.bincount(corpus, chances)[corpus] * shares[corpus]
        )


class _Cache:
    """Forgets the oldest pieces beyond CACHE_BYTES. Threads may share it."""

    def __init__(self) -> None:
        self._pieces: dict[tuple[int, int, int], np.ndarray] = {}
        self._lock, self._bytes = threading.Lock(), 0
        self.get = self._pieces.get

    def put(self, key: tuple[int, int, int], piece: np.ndarray) -> np.ndarray:
        with self._lock:
            if self._pieces.setdefault(key, piece) is piece:
                self._bytes += piece.nbytes
            while self._bytes > CACHE_BYTES:
                self._bytes -= self._pieces.pop(next(iter(self._pieces))).nbytes
        return piece


def _regions(passage: Passage, rate_hz: float) -> Iterator[Region]:
    """The passage, cut wherever a seizure starts or stops."""
    recording, segment, start, stop = passage[:4]
    edges = (np.ravel(passage.seizures) - passage.segment_onset_s) * rate_hz
    bounds = [start, *edges.round().astype(int).clip(start, stop).tolist(), stop]
    for index, (first, last) in enumerate(itertools.pairwise(bounds)):
        if last - first >= min(SHORTEST_S * rate_hz, stop - start):
            yield Region(recording, segment, first, last, index % 2 == 1)


def _without_repeats(samples: np.ndarray) -> np.ndarray:
    """`preprocessing.by_position` repeats a short montage to fill the dataset's width."""
    bits = np.ascontiguousarray(samples[::16]).view(np.uint32)  # so that NaN equals NaN
    for count in range(1, bits.shape[1]):
        if np.array_equal(bits[:, count:], bits[:, :-count]):
            return samples[:, :count]
    return samples
