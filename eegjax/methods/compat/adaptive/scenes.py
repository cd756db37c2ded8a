"""Training examples: half a minute of frames, with a baseline of the same patient's.

Scenes are cut off at random and half are played backwards, so neither the end of a file nor what
comes first in it says anything of labels.
"""

import dataclasses
from typing import NamedTuple, Self

import numpy as np

from eegjax.methods.compat.adaptive import distortions
from eegjax.methods.compat.adaptive.clips import Case, Clip, load_cases
from eegjax.methods.compat.adaptive.features import Frames
from eegjax.methods.parts.drawn import DrawnExamples
from eegjax.methods.training_data import Windows

SCENE_FRAMES = 32
SCENES = 2**18
FIRST_CORPUS_SHARE = 0.7  # the rest goes to the cases of `data.also`
SHARE_WITH_SEIZURE = 0.4
SHARE_MIXED = 0.4
SHARE_WITH_FEWER_CHANNELS = 0.4
SHARE_WITHOUT_BASELINE = 0.1
SHARE_WITH_GAIN_JUMP = 0.1
SHARE_IN_LONE_FRAMES = 0.15  # as clips of a second or two are scored
LONE_SPACING = 3  # frames; none of the network's dilations bridges it
SHARE_DILUTED = 0.4  # of the scenes with a seizure
FEWEST_DILUTING_FRAMES = 9


class Scene(NamedTuple):
    frames: np.ndarray
    baseline: np.ndarray


@dataclasses.dataclass(frozen=True)
class Scenes(DrawnExamples[Scene]):
    sources: list[Case]
    chances: np.ndarray  # of each source
    seed: int

    @classmethod
    def of(cls, windows: Windows, seed: int) -> Self:
        rng = np.random.default_rng(seed)
        cases = load_cases(windows, rng)
        is_first = np.array([case.corpus == 0 for case in cases])
        shares = np.where(is_first, FIRST_CORPUS_SHARE, 1 - FIRST_CORPUS_SHARE)
        chances = shares / np.where(is_first, is_first.sum(), (is_first == 0).sum())
        count = SCENES if cases else 0
        return cls(
            numbers=np.arange(count),
            wants_seizure=rng.random(count) < SHARE_WITH_SEIZURE,
            has_labelled_seizures=any(clip.seizure.any() for case in cases for clip in case.clips),
            sources=cases,
            chances=chances / chances.sum(),
            seed=seed,
        )

    @property
    def per_pass(self) -> int:
        frames = sum(len(clip.frames) for case in self.sources for clip in case.clips)
        return max(frames // SCENE_FRAMES, 1)

    def draw(self, number: int, wants_seizure: bool) -> tuple[Scene, np.ndarray]:
        rng = np.random.default_rng([self.seed, number])
        case = self.sources[rng.choice(len(self.sources), p=self.chances)]
        mixed, real = (
            [clip for clip in clips if (clip.seizure == wants_seizure).any()]
            for clips in (case.mixtures, case.clips)
        )
        clips = (mixed or real if rng.random() < SHARE_MIXED else real or mixed) or case.clips
        clip = clips[rng.integers(len(clips))]
        frames, seizure = _crop(rng, clip, wants_seizure)
        if rng.random() < SHARE_WITH_FEWER_CHANNELS:
            channels = frames.shape[1]
            frames[:, rng.permutation(channels)[rng.integers(channels) + 1 :]] = np.nan

        if rng.random() < SHARE_WITHOUT_BASELINE or not case.baselines:
            baseline = np.full(frames.shape[1:], np.nan, np.float32)
        elif clip.own_baseline is not None and rng.random() < 0.5:
            baseline = clip.own_baseline
        else:
            baseline = case.baselines[rng.integers(len(case.baselines))]
        drift = rng.normal(0, 1.5 if rng.random() < SHARE_WITH_GAIN_JUMP else 0.3)
        frames, baseline = distortions.amplify(rng, frames, baseline, drift)
        quiet = [clip for clip in case.clips if (~clip.seizure).sum() >= FEWEST_DILUTING_FRAMES]
        if wants_seizure and quiet and rng.random() < SHARE_DILUTED:
            clip = quiet[rng.integers(len(quiet))]
            frames = distortions.dilute(rng, frames, baseline, clip.frames[~clip.seizure])
        frames, baseline = distortions.change_pace(rng, frames, baseline)
        direction = rng.choice([-1, 1])
        if rng.random() < SHARE_IN_LONE_FRAMES:
            frames[np.arange(SCENE_FRAMES) % LONE_SPACING > 0] = np.nan
        return Scene(frames[::direction], baseline), seizure[::direction]


def _crop(rng: np.random.Generator, clip: Clip, wants_seizure: bool) -> tuple[Frames, np.ndarray]:
    matching = np.flatnonzero(clip.seizure == wants_seizure)
    centre = rng.choice(matching if len(matching) else len(clip.seizure))
    indices = centre + np.arange(SCENE_FRAMES) - SCENE_FRAMES // 2
    frames = clip.frames.take(indices, axis=0, mode="clip")
    first = max(centre - rng.integers(1, 2 * SCENE_FRAMES), 0)
    last = min(centre + rng.integers(1, 2 * SCENE_FRAMES), len(clip.frames))
    frames[(indices < first) | (indices >= last)] = np.nan
    return frames, clip.seizure.take(indices, mode="clip")
