"""The host's whole share of training: it chooses crops of a fixed size, and copies them."""

import dataclasses
import math
import random
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from eegjax.methods.channelwise.examples import (
    BASELINE_FRAMES,
    CHANNELS,
    FASTEST_BACKGROUND,
    FRAMES,
    Crops,
    Recipe,
    Source,
)
from eegjax.methods.parts.sources import Region, Sources
from eegjax.methods.training_data import Windows, even_sample
from eegjax.preprocessing.windows import aligned_empty

BASELINE_REACH_S = 600
EXAMPLES_PER_WINDOW = 4
SHARE_HARD_NEGATIVE = 0.7  # of the backgrounds with no event; a quarter as many of the others
SHARE_FROM_ONSET = 0.5


class Place(NamedTuple):
    """Where one channel of a crop starts."""

    region: Region
    channel: int
    offset: int


@dataclasses.dataclass(frozen=True)
class Sampler:
    """An `ExampleSet` of `Crops`, each of which depends only on the seed and its number."""

    numbers: range | np.ndarray
    sources: Sources
    recipe: Recipe
    seed: int
    per_pass: int
    hard_negatives: tuple[Place, ...] = ()  # background that an earlier network took for a seizure
    is_shuffled = True

    @classmethod
    def of(cls, windows: Windows, recipe: Recipe, seed: int) -> Self:
        sources = Sources(windows)
        regions = sources.backgrounds.regions + sources.seizures.regions
        frames = math.ceil(sum(each.length for each in regions) / windows.window)
        count = EXAMPLES_PER_WINDOW * frames if sources.backgrounds.regions else 0
        per_pass = max(frames * len(windows.preprocessing.channels) // (CHANNELS * FRAMES), 1)
        return cls(range(count), sources, recipe, seed, per_pass)

    @property
    def seizure_count(self) -> int:
        has_real = self.recipe.has_real_events and self.sources.seizures.regions
        return round(len(self) * self.recipe.augment.seizure) if has_real else 0

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, selection: np.ndarray | slice) -> Self:
        if isinstance(selection, slice):
            return dataclasses.replace(self, numbers=self.numbers[selection])
        indices = np.flatnonzero(selection) if selection.dtype == bool else selection
        return dataclasses.replace(self, numbers=np.array([self.numbers[n] for n in indices], int))

    def at_most(self, count: int) -> Self:
        return self[even_sample(len(self), count)]

    def load(self) -> Crops:
        count, recipe = len(self), self.recipe
        frame = recipe.window * (FASTEST_BACKGROUND if recipe.augment.time_stretch else 1)

        def signals(rows: int, length: float) -> np.ndarray:
            return aligned_empty((count, rows, math.ceil(length)), np.float32)

        crops = Crops(
            signals(CHANNELS, BASELINE_FRAMES * frame),
            signals(CHANNELS, FRAMES * frame),
            np.empty((count, FRAMES), np.int32),
            signals(CHANNELS if recipe.has_real_events else 1, FRAMES * frame),
            signals(recipe.artefacts, (BASELINE_FRAMES + FRAMES) * recipe.window),
            np.empty((count, 1 + recipe.artefacts), np.int32),
            np.empty(count, np.int32),
            *np.empty((4, count), bool),
        )
        self.load_into(crops)
        return crops

    def load_into(self, batch: Crops) -> None:
        batch.segment[:], batch.lengths[:] = 1, 0
        for row, number in enumerate(self.numbers):
            self._cut(int(number), Crops(*(x[row, ...] for x in batch)))

    def places_in(self, where: random.Random, own: random.Random, region: Region) -> list[Place]:
        """Draws channels at one time. Where there are too few, each has a time of its own."""
        count, length = self.sources.channel_count(region), FRAMES * self.recipe.window
        room = max(region.length - length, region.length // 4 * self.recipe.has_real_events) + 1
        offset, channels = where.randrange(room), own.sample(range(count), min(count, CHANNELS))
        return [
            Place(region, channels[n % count], own.randrange(room) if count < CHANNELS else offset)
            for n in range(CHANNELS)
        ]

    def cut_background(
        self,
        where: random.Random,
        places: Sequence[Place],
        baseline: np.ndarray,
        background: np.ndarray,
    ) -> None:
        """Copies the places, and for the baseline the same channels up to ten minutes away."""
        shift = round(where.uniform(-1, 1) * BASELINE_REACH_S * self.sources.rate_hz)
        regions = dict.fromkeys(place.region for place in places)
        elsewhere = {each: self.sources.own_background(where, each) or each for each in regions}
        for row, (region, channel, offset) in enumerate(places):
            self.sources.read_into(baseline[row], elsewhere[region], channel, offset + shift)
            self.sources.read_into(background[row], region, channel, offset)

    def _cut(self, number: int, crops: Crops) -> None:
        """Examples that share `where` read the same EEG, and differ in channels and simulations."""
        chances, sources = self.recipe.augment, self.sources
        stream = self.seed << 96 | len(self.hard_negatives) << 64
        where = random.Random(stream | number // chances.examples_per_crop << 1)
        own = random.Random(stream | number << 1 | 1)
        is_seizure = where.random() < chances.seizure
        shares = chances.seizure_sources if is_seizure else chances.normal_sources
        (source,) = where.choices(tuple(Source), shares)
        crops.from_onset[...] = crops.ends_at_onset[...] = crops.is_alone[...] = False
        if source in (Source.CONCATENATED, Source.MIXED) and not sources.seizures.regions:
            source = Source.SIMULATED
        crops.source[...], crops.is_seizure[...] = source, is_seizure
        if source in (Source.CONCATENATED, Source.MIXED):
            self._cut_real_event(where, own, crops)
        else:
            crops.lengths[0] = self._cut_simulated(own, bool(source), is_seizure, crops.event)
        if source != Source.CONCATENATED:  # whose background came with the event
            self._cut_any_background(where, own, crops)
        chance = chances.artefact_in_seizure if is_seizure else chances.artefact
        for slot, wave in enumerate(crops.artefacts, 1):
            crops.lengths[slot] = self._cut_simulated(own, own.random() < chance, False, wave[None])
            chance = chances.second_artefact * bool(crops.lengths[slot])

    def _cut_any_background(self, where: random.Random, own: random.Random, crops: Crops) -> None:
        chance = SHARE_HARD_NEGATIVE / (1 if crops.source == Source.NONE else 4)
        if self.hard_negatives and where.random() < chance:
            shift = round(where.uniform(-0.25, 0.25) * FRAMES * self.recipe.window)
            places = where.choices(self.hard_negatives, k=CHANNELS)
            places = [each._replace(offset=max(each.offset + shift, 0)) for each in places]
        else:
            places = self.places_in(where, own, self.sources.backgrounds.draw(where))
        if self.recipe.has_real_events or self.recipe.augment.time_stretch:
            self.cut_background(where, places, crops.baseline, crops.background)
        else:
            self._join_backgrounds(where, places, crops)

    def _cut_real_event(self, where: random.Random, own: random.Random, crops: Crops) -> None:
        """Copies a seizure or background, and its patient's background if it is to take over."""
        sources, takes_over = self.sources, crops.source == Source.CONCATENATED
        region = sources.seizures.draw(where)
        if not crops.is_seizure:
            is_alike = takes_over or where.random() < 0.5
            region = sources.backgrounds_like(region if is_alike else None).draw(where)
        channels = sources.involved_channels(own, region, CHANNELS)
        crops.from_onset[...] = from_onset = where.random() < SHARE_FROM_ONSET
        room = max(region.length - FRAMES * self.recipe.window, 0) + 1
        offset = 0 if from_onset else where.randrange(room)
        crops.lengths[0] = min(region.length - offset, crops.event.shape[1])
        for row, channel in zip(crops.event, channels, strict=True):
            sources.read_into(row, region, channel, offset)
        if takes_over and (normal := sources.own_background(where, region)):
            crops.ends_at_onset[...] = leads_up = (*normal[:2], normal.stop) == region[:3]
            offset = -crops.background.shape[1] if leads_up else where.randrange(normal.length)
            places = [Place(normal, channel, offset) for channel in channels]
            self.cut_background(where, places, crops.baseline, crops.background)
        elif takes_over:
            crops.is_alone[...], crops.baseline[:], crops.background[:] = True, np.nan, 0

    def _cut_simulated(
        self, own: random.Random, is_wanted: bool, is_seizure: bool, rows: np.ndarray
    ) -> int:
        """Fills the rows with a simulated event, repeated if need be, and gives its length."""
        if not is_wanted:
            rows[:] = 0
            return 0
        wave, length = self.recipe.bank.draw(own.random(), is_seizure), rows.shape[1]
        wave = wave[own.randrange(max(len(wave) - FRAMES * self.recipe.window, 0) + 1) :][:length]
        for first in range(0, length, len(wave)):
            rows[:, first : first + len(wave)] = wave[: length - first]
        return len(wave)

    def _join_backgrounds(self, where: random.Random, places: list[Place], crops: Crops) -> None:
        """As `cut_background`, but more of the patient's EEG follows a region that is short."""
        first, window = places[0].region, self.recipe.window
        for crop in (crops.baseline, crops.background):
            done, reach_s = 0, BASELINE_REACH_S * (crop is crops.baseline)
            while done < crop.shape[1]:
                region = ((done or reach_s) and self.sources.own_background(where, first)) or first
                count = min(max(region.length // window, 1) * window, crop.shape[1] - done)
                shift = round(where.uniform(-reach_s, reach_s) * self.sources.rate_hz)
                for row, (_, channel, offset) in zip(crop, places, strict=True):
                    offset = (offset + shift) % (max(region.length - count, 0) + 1)
                    self.sources.read_into(row[done : done + count], region, channel, offset)
                done += count
                if not reach_s:
                    crops.segment[done // window :] += 1
