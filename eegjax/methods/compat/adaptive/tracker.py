"""Scoring a recording block by block, against a baseline that moves along with it."""

from collections.abc import Callable

import numpy as np

from eegjax.methods.compat.adaptive import features
from eegjax.methods.compat.adaptive.features import Frames
from eegjax.methods.method import Arrays, Method, Scorer, Variables
from eegjax.models.channel_pooling import CONTEXT

BLOCK_FRAMES = 300
BASELINE_REACH = 300  # frames on either side of a block
FEWEST_OWN_FRAMES = 40  # a seizure could fill fewer
FEWEST_GIVEN_S = 10  # of a patient's baseline

# (variables, a block with its context, a baseline) -> each frame's scores
Judge = Callable[[Variables, Frames, np.ndarray], Arrays]


class Tracker(Scorer):
    """It holds a block and the reach on both sides, so memory does not grow with the recording."""

    def __init__(
        self,
        method: Method,
        variables: Variables,
        reference: Arrays,
        duration_s: float,
        judge: Judge,
    ) -> None:
        super().__init__(method, variables, reference, duration_s)
        self._judge = judge
        self._frames: list[np.ndarray] = []
        self._times = np.empty((0, 2))  # each frame's onset and filled length, in seconds
        self._scored = 0  # of the frames held
        if reference and reference["frames"] < FEWEST_GIVEN_S:
            self.reference = {}
            self.warnings.append(f"the baseline holds under {FEWEST_GIVEN_S} s, and is not used")

    def add(self, onsets_s: np.ndarray, filled_s: np.ndarray, measures: Arrays) -> None:
        frames = measures["features"]
        if len(self._times) and onsets_s[0] > self._times[-1].sum() + 1e-3:
            # Unknown frames keep the receptive field from crossing a gap.
            self._frames.append(np.full((CONTEXT, *frames.shape[1:]), np.nan, np.float32))
            self._times = np.vstack([self._times, np.zeros((CONTEXT, 2))])
        self._frames.append(frames)
        self._times = np.vstack([self._times, np.stack([onsets_s, filled_s], axis=1)])
        while len(self._times) - self._scored >= BLOCK_FRAMES + BASELINE_REACH:
            self._score_block()

    def result(self) -> Arrays:
        while len(self._times) > self._scored:
            self._score_block()
        return super().result()

    def _score_block(self) -> None:
        frames = np.concatenate(self._frames)
        start, stop = self._scored, min(self._scored + BLOCK_FRAMES, len(frames))
        indices = np.arange(start - CONTEXT, start + BLOCK_FRAMES + CONTEXT)
        block = frames.take(indices, axis=0, mode="clip")
        block[(indices < 0) | (indices >= len(frames))] = np.nan
        scores = self._judge(self.variables, block, self._baseline(frames[: stop + BASELINE_REACH]))
        own = {name: x[CONTEXT : CONTEXT + stop - start, None] for name, x in scores.items()}
        self.timeline.add(self._times[start:stop, 0], self._times[start:stop, 1], own)
        spent = max(stop - BASELINE_REACH, 0)
        self._frames, self._times, self._scored = (
            [frames[spent:]],
            self._times[spent:],
            stop - spent,
        )

    def _baseline(self, around: Frames) -> np.ndarray:
        if self.reference:
            return self.reference["baseline"]
        usable = np.isfinite(around[..., 0]).sum(axis=0) >= FEWEST_OWN_FRAMES
        note = (
            f"under {FEWEST_OWN_FRAMES} s of EEG to take a baseline from, so it is judged against "
            "a prior from other patients; give --baseline if you can"
        )
        if not usable.any() and np.isfinite(around).any() and note not in self.warnings:
            self.warnings.append(note)
        return np.where(usable[:, None], features.baseline_of(around), np.float32(np.nan))
