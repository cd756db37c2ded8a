"""Fitting a memory to runs, and deciding on left-out runs whether to keep it."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from eegjax.errors import require
from eegjax.experiment.adapt.check import Figures, objection
from eegjax.experiment.adapt.examples import Kind, Run
from eegjax.experiment.adapt.solver import Demands, fit_memory
from eegjax.methods.channelwise.memory import MEMORY, Memory, memory_in
from eegjax.scoring.detector import Detector

ADAPTABLE = "dual_view"
# In logits from the threshold, which stays where it is.
SEIZURE_MARGIN, BACKGROUND_MARGIN = 2.5, 3.5
# Where no seizure holds up its like, a faint alarm is lowered little: seizures would sink with it.
FAINT_ALARM_MARGIN, STRONG_ALARM_MARGIN, STRONG_ALARM = 2.0, 5.0, 2.0
COSTS = {
    Kind.SEIZURE: 2.0,
    Kind.REJECTED: 2.0,
    Kind.BACKGROUND: 2.0,
    Kind.UNREVIEWED: 0.3,  # a missed seizure may lie there
    Kind.SIMULATED_SEIZURE: 2.0,
    Kind.SIMULATED_MIMIC: 0.6,
}
LABELLED = (Kind.SEIZURE, Kind.REJECTED, Kind.BACKGROUND)
FULL_EVENT_FRAMES = 30  # a longer event counts for no more
MOST_FRAMES = 6000  # of background that scores highest, and as many again of the rest
FOLDS = 4
STRENGTHS = (1.0, 0.5)


class Outcome(NamedTuple):
    """`after` is of the memory that was tried, whether or not it is kept."""

    detector: Detector
    before: Figures
    after: Figures
    not_left_out: tuple[Kind, ...]  # too few, so judged by a memory that was fitted to them
    objection: str  # empty if the memory is kept


def adaptable(detector: Detector) -> Detector:
    method = detector.method
    require(
        method.config.method == ADAPTABLE,
        f"{method.config.method} cannot be adapted; --checkpoint takes builtin:{ADAPTABLE}, "
        f"a run of the method {ADAPTABLE}, or a workdir of eegjax adapt",
    )
    return detector


def learn(start: Detector, runs: Sequence[Run]) -> Outcome:
    threshold = float(logit(np.clip(start.threshold, 1e-3, 1 - 1e-3)))
    rule, runs = start.method.config.events, _with_enough_background(runs)
    folds, demands = _folds(runs), _demands(runs, threshold)
    fold_of_frame = np.repeat(folds, [len(run.logits) for run in runs])
    is_sampled = _sampled(runs)
    memory = fit_memory(demands.where(is_sampled))
    judges = {-1: memory} | {
        fold: fit_memory(demands.where(is_sampled & (fold_of_frame != fold)))
        for fold in set(folds) - {-1}
    }
    shifts = [judges[fold].shift(run.frames) for run, fold in zip(runs, folds, strict=True)]
    alone = tuple(run.kind for run, fold in zip(runs, folds, strict=True) if fold < 0)

    before, refusals = Figures.of(runs, threshold, rule), []
    for strength in STRENGTHS:
        shifted = [
            run._replace(logits=run.logits + strength * shift)
            for run, shift in zip(runs, shifts, strict=True)
        ]
        after = Figures.of(shifted, threshold, rule)
        if not (reason := objection(before, after)):
            return Outcome(_remembering(start, memory.scaled(strength)), before, after, alone, "")
        refusals.append(Outcome(start, before, after, alone, reason))
    return refusals[0]


def _remembering(start: Detector, memory: Memory) -> Detector:
    """The new memory was fitted to what an earlier one left wrong, so the two add up."""
    if earlier := memory_in(start.variables):
        memory = earlier.joined(memory)
    return dataclasses.replace(start, variables=start.variables | {MEMORY: memory.arrays()})


def _demands(runs: Sequence[Run], threshold: float) -> Demands:
    """Labelled frames are to clear the threshold by a margin. The others only must not worsen."""
    parts, has_seizures = [], any(run.kind is Kind.SEIZURE for run in runs)
    for kind, frames, logits, _ in runs:
        sign, excess = 1 if kind.is_seizure else -1, logits - threshold
        margin: Any = SEIZURE_MARGIN if kind.is_seizure else BACKGROUND_MARGIN
        if kind is Kind.REJECTED or (kind is Kind.BACKGROUND and not has_seizures):
            margin = np.interp(excess, (0, STRONG_ALARM), (FAINT_ALARM_MARGIN, STRONG_ALARM_MARGIN))
        least = (margin - sign * excess).astype(np.float32)
        if kind not in LABELLED:
            least = np.minimum(least, 0)
        cost = COSTS[kind] * (min(FULL_EVENT_FRAMES / len(logits), 1) if kind.is_event else 1)
        parts.append((frames, np.full_like(logits, sign), least, np.full_like(logits, cost)))
    return Demands(*map(np.concatenate, zip(*parts, strict=True)))


def _with_enough_background(runs: Sequence[Run]) -> list[Run]:
    """A lone stretch of it is halved, so that each half can be left out."""
    counts = collections.Counter(run.kind for run in runs)
    divided = []
    for run in runs:
        if run.kind.is_event or counts[run.kind] > 1 or len(run.logits) < 2:
            divided.append(run)
        else:
            halves = zip(np.array_split(run.frames, 2), np.array_split(run.logits, 2), strict=True)
            divided += [Run(run.kind, *half) for half in halves]
    return divided


def _folds(runs: Sequence[Run]) -> list[int]:
    """Each kind is dealt out in turn. The only run of its kind gets -1, and is never left out."""
    counts = collections.Counter(run.kind for run in runs)
    dealt: collections.Counter[Kind] = collections.Counter()
    folds = []
    for run in runs:
        folds.append(dealt[run.kind] % FOLDS if counts[run.kind] > 1 else -1)
        dealt[run.kind] += 1
    return folds


def _sampled(runs: Sequence[Run]) -> np.ndarray:
    """For each frame, whether it is fitted to. All are checked."""
    is_sampled = np.concatenate([np.full(len(run.logits), run.kind.is_event) for run in runs])
    logits, background = np.concatenate([run.logits for run in runs]), np.flatnonzero(~is_sampled)
    hardest_first = background[np.argsort(-logits[background])]
    is_sampled[hardest_first[:MOST_FRAMES]] = True
    is_sampled[np.random.default_rng(0).permutation(hardest_first[MOST_FRAMES:])[:MOST_FRAMES]] = (
        True
    )
    return is_sampled
