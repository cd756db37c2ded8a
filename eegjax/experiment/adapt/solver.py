"""Fitting a memory to the shifts that labelled frames ask for."""

from typing import NamedTuple, Self

import numpy as np
import scipy.linalg

from eegjax.methods.channelwise.memory import Descriptions, Memory, PerFrame, likeness

ROUNDS, ADDED_PER_ROUND = 5, 600  # their product bounds a memory, and the time to fit it
MOST_NEWTON_STEPS = 12


class Demands(NamedTuple):
    """Each frame's shift, times its sign, should be at least `least`, which may be negative."""

    frames: Descriptions
    signs: PerFrame
    least: PerFrame
    costs: PerFrame  # of the square of a shortfall

    def where(self, chosen: np.ndarray) -> Self:
        return type(self)(*(x[chosen] for x in self))


def fit_memory(demands: Demands) -> Memory:
    """The smoothest shift that nearly meets the demands: a support-vector machine's problem.

    A frame that the network already gets right asks for nothing, and is not remembered. Each
    round takes in a sample of the frames that still fall short.
    """
    rng = np.random.default_rng(0)
    is_taken = np.zeros(len(demands.signs), bool)
    memory = Memory(demands.frames[:0], np.empty(0, np.float32))
    for _ in range(ROUNDS):
        shortfall = demands.least - demands.signs * memory.shift(demands.frames)
        wanting = np.flatnonzero((shortfall > 1e-3) & ~is_taken)
        if not len(wanting):
            break
        merit = np.log(demands.costs[wanting] * shortfall[wanting] ** 2)
        is_taken[wanting[np.argsort(-merit - rng.gumbel(size=len(merit)))[:ADDED_PER_ROUND]]] = True
        memory = _solved(demands.where(is_taken), shortfall[is_taken] > 0)
    return memory


def _solved(demands: Demands, is_short: np.ndarray) -> Memory:
    """By Newton's method, each step of which is a ridge regression on the frames that are short."""
    frames, signs, least, costs = demands
    kernel = likeness(frames, frames)
    for _ in range(MOST_NEWTON_STEPS):
        used, rows = is_short, kernel[is_short]
        system = rows[:, used]
        system[np.diag_indices_from(system)] += 1 / costs[used]
        factor = scipy.linalg.cho_factor(system, check_finite=False)
        weights = scipy.linalg.cho_solve(factor, (signs * least)[used]).astype(np.float32)
        is_short = least > signs * (weights @ rows)
        if np.array_equal(is_short, used) or not is_short.any():
            break
    return Memory(frames[used], weights)
