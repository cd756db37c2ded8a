"""A split's recordings as frames in memory, patient by patient."""

import collections
from typing import NamedTuple

import jax
import numpy as np

from eegjax.methods.compat.adaptive import features
from eegjax.methods.compat.adaptive.features import Frames
from eegjax.methods.compat.adaptive.mixtures import mix
from eegjax.methods.training_data import Passage, Windows
from eegjax.preprocessing.filters import Samples
from eegjax.preprocessing.windows import cut_windows, to_inputs, window_starts
from eegjax.recordings.recording import time_within

LONGEST_CLIP_S = 900  # what a baseline is taken from in scoring
MOST_CLIPS = 1000  # 2 GB at 18 channels; half are those with seizures, if there are so many
MIXTURES_PER_CASE = 8
MIXTURE_S = 60
BASELINES_PER_CASE = 12
SHORTEST_BASELINE = 16  # frames
_TRANSFORM_ROWS = 1024  # one shape, so one compilation

_transform = jax.jit(features.frame_features, static_argnums=1)


class Clip(NamedTuple):
    frames: Frames
    seizure: np.ndarray  # (frame,)
    own_baseline: np.ndarray | None  # as scoring would find it, if seizures leave room for one


class Case(NamedTuple):
    corpus: int
    clips: list[Clip]
    mixtures: list[Clip]
    baselines: list[np.ndarray]  # from stretches of the patient's background


def load_cases(windows: Windows, rng: np.random.Generator) -> list[Case]:
    """Simulated seizures are mixed in only where there is no real one, since they add alarms."""
    pieces = list(windows.passages(LONGEST_CLIP_S))
    shuffled = [pieces[index] for index in rng.permutation(len(pieces))]
    ictal = [piece for piece in shuffled if piece.has_seizure][: MOST_CLIPS // 2]
    normal = [piece for piece in shuffled if not piece.has_seizure][: MOST_CLIPS - len(ictal)]
    by_case = collections.defaultdict(list)
    for piece in sorted(ictal + normal):
        by_case[piece.corpus, piece.case].append(piece)
    return [_case(windows, corpus, own, not ictal, rng) for (corpus, _), own in by_case.items()]


def _case(
    windows: Windows,
    corpus: int,
    pieces: list[Passage],
    simulate_seizures: bool,
    rng: np.random.Generator,
) -> Case:
    rate_hz = windows.preprocessing.rate_hz
    clips, backgrounds = [], []
    for piece in pieces:
        times_s = piece.segment_onset_s + np.arange(piece.start, piece.stop) / rate_hz
        ictal_s = time_within(piece.seizures, times_s, times_s + 1 / rate_hz)
        samples, is_seizure = windows.read(*piece[:4]), ictal_s > 0.5 / rate_hz
        clips.append(_clip(windows, samples, is_seizure))
        length = min(round(MIXTURE_S * rate_hz), len(samples))
        for first in (0, len(samples) - length, rng.integers(len(samples) - length + 1)):
            part = slice(first, first + length)
            if not is_seizure[part].any() and np.isfinite(samples[part]).any():
                backgrounds.append(samples[part].copy())

    mixtures = []
    for _ in range(MIXTURES_PER_CASE if backgrounds else 0):
        background = backgrounds[rng.integers(len(backgrounds))]
        mixtures.append(_clip(windows, *mix(rng, background, rate_hz, simulate_seizures)))

    normal = np.concatenate([clip.frames[~clip.seizure] for clip in clips])
    baselines = []
    for _ in range(BASELINES_PER_CASE if len(normal) >= SHORTEST_BASELINE else 0):
        length = int(rng.integers(SHORTEST_BASELINE, min(len(normal), LONGEST_CLIP_S) + 1))
        first = rng.integers(len(normal) - length + 1)
        baselines.append(features.baseline_of(normal[first : first + length]))
    return Case(corpus, clips, mixtures, baselines)


def _clip(windows: Windows, samples: Samples, is_seizure: np.ndarray) -> Clip:
    window, rate_hz = windows.window, windows.preprocessing.rate_hz
    starts = window_starts(len(samples), window, round(rate_hz), to_the_end=False)
    signal, _ = to_inputs(cut_windows(samples, starts, window))
    rows = np.asarray(signal).swapaxes(1, 2).reshape(-1, window)
    padded = np.pad(rows, ((0, -len(rows) % _TRANSFORM_ROWS), (0, 0)))
    parts = [_transform(part, rate_hz) for part in padded.reshape(-1, _TRANSFORM_ROWS, window)]
    frames = np.concatenate(parts)[: len(rows)].reshape(len(starts), samples.shape[1], -1)
    seizure = is_seizure[np.minimum(starts + window // 2, len(samples) - 1)]
    has_room = (~seizure).sum() >= max(SHORTEST_BASELINE, 0.3 * len(seizure))
    return Clip(frames, seizure, features.baseline_of(frames) if has_room else None)
