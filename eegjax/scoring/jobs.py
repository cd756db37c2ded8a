"""A recording as the scorers take it, and its windows."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from eegjax.methods.method import Arrays, Method
from eegjax.preprocessing.windows import Stretch, fill_window, window_starts


class ResumePoint(NamedTuple):
    """All that a channel-wise detector needs to go on from one of its steps.

    Attributes:
        read_until_s: No later frame has a bearing on this point.
        scored: How many frames were final. Those that stand for gaps count too.
        times: The onset and filled length of the last final frames, in seconds. They are those
            that reach into the second in which the last one starts.
    """

    read_until_s: float
    scored: int
    warnings: tuple[str, ...]
    history: Float[np.ndarray, "channel group band"]
    times: Float[np.ndarray, "frame 2"]
    score: Float[np.ndarray, " frame"]
    channel_score: Float[np.ndarray, "frame channel"]

    @property
    def settled_s(self) -> int:
        """Earlier seconds have their final scores."""
        return int(self.times[-1, 0])


@dataclasses.dataclass(eq=False)
class Job:
    """One recording, or one excerpt of a dataset.

    Attributes:
        stretches: Iterated on another thread, and read on several at once. What that raises ends
            up in `error`.
        context: The caller's, to know the job by.
        resume: Where a channel-wise detector goes on from. It then scores only later seconds.
        points: It adds the last point before each of `marks_s`, which are in order.
    """

    stretches: Iterable[Stretch]
    duration_s: float
    reference: Arrays
    context: Any = None
    error: Exception | None = None
    warnings: tuple[str, ...] = ()
    resume: ResumePoint | None = None
    marks_s: Sequence[float] = ()
    points: list[ResumePoint] = dataclasses.field(default_factory=list)

    def keep(self, point: ResumePoint) -> None:
        """Adds the newest point, in place of the one before if no mark lies between the two."""
        if self.points and not any(
            self.points[-1].read_until_s <= mark_s < point.read_until_s for mark_s in self.marks_s
        ):
            self.points.pop()
        self.points.append(point)


class Windows(NamedTuple):
    """Successive windows of one job. None at all marks the job's end."""

    job: Job
    onsets_s: np.ndarray
    filled_s: np.ndarray
    source: tuple[Stretch, np.ndarray] | None  # with the first sample of each


def windows_of(method: Method, job: Job) -> Iterator[Windows]:
    window, rate_hz = method.window, method.rate_hz
    hop = round(method.config.window.score_hop_s * rate_hz) or window
    try:
        for stretch in job.stretches:
            starts = window_starts(stretch.length, window, hop, to_the_end=True)
            filled_s = np.full(len(starts), min(window, stretch.length) / rate_hz)
            yield Windows(job, stretch.onset_s + starts / rate_hz, filled_s, (stretch, starts))
    except Exception as error:  # whatever is wrong with one recording, the others go on
        job.error = error
    yield Windows(job, np.empty(0), np.empty(0), None)


def cut_windows(stretch: Stretch, starts: np.ndarray, *shares: np.ndarray) -> None:
    """Reads windows into arrays of (window, time, channel), which take the channels in turn."""
    window, first = shares[0].shape[1], int(starts[0])
    samples = stretch.read(first, min(int(starts[-1]) + window, stretch.length))
    samples = fill_window(samples, max(window, len(samples)))
    every = np.lib.stride_tricks.sliding_window_view(samples, window, axis=0).swapaxes(1, 2)
    # All but the last are evenly spaced, so they take one copy.
    hop = int(starts[1]) - first if len(starts) > 1 else 1
    for turn, windows in enumerate(shares):
        own = every[..., turn :: len(shares)]
        windows[:-1], windows[-1] = own[::hop][: len(starts) - 1], own[-1]
