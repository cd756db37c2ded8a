"""Scoring recordings with a channel-wise detector's `step`, in batches and on all devices.

Each place in the batch follows one recording at a time, and takes the next when that ends. A
recording's channels are divided among the devices, so even a single one keeps them all busy.
"""

import collections
import dataclasses
import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from eegjax.methods.channelwise import stream
from eegjax.methods.channelwise.method import ChannelWise
from eegjax.methods.method import Arrays, Variables
from eegjax.methods.parts.program import AXIS, Program
from eegjax.preprocessing.windows import aligned_empty
from eegjax.scoring.blocks import Piece, cut_piece, first_frame, frames_for, plan_batches, room_for
from eegjax.scoring.jobs import Job, ResumePoint
from eegjax.scoring.workers import map_ahead

ACCELERATOR_BATCH = 8  # recordings; a CPU gains nothing from a batch
CPU_CHANNELS_AT_ONCE = 3  # whose arrays stay in a core's cache

# Takes final frames: their onsets and filled lengths in seconds, and arrays of (frame, ...).
Sink = Callable[[np.ndarray, np.ndarray, Arrays], None]


class _Start(NamedTuple):
    """The `stream.State` of a recording that begins, or resumes, with this block."""

    is_first: Any
    channels: Any
    received: Any
    scored: Any
    is_given: Any
    baseline: Any
    history: Any


@dataclasses.dataclass
class _Progress:
    sink: Sink
    times: np.ndarray = dataclasses.field(default_factory=lambda: np.empty((0, 2)))  # not yet final
    is_done: bool = False
    scored: int = 0
    repeated: int = 0  # final frames that are still to be read again, as the next ones' context
    read_until_s: float = 0


class Stepper:
    """Holds a method's compiled step: one program for all montages of up to 32 channels."""

    def __init__(self, method: ChannelWise) -> None:
        self.method, self._devices = method, jax.local_devices()
        self._is_cpu = self._devices[0].platform == "cpu"
        self.batch_size = 1 if self._is_cpu else ACCELERATOR_BATCH
        self._program = Program(self._step, method, self._devices, carries_state=True)

    def score(
        self, variables: Variables, jobs: Iterable[Job], sink_for: Callable[[Job], Sink]
    ) -> Iterator[Job]:
        """Gives each job in turn, once its frames have gone to its sink or it has an `error`."""
        begun: collections.OrderedDict[Job, _Progress] = collections.OrderedDict()
        for pieces, results in self._stepped(variables, jobs):
            for place, piece in enumerate(pieces):
                if piece is None:
                    continue
                if piece.is_first:
                    begun[piece.job] = self._begin(piece.job, sink_for(piece.job))
                if results and piece.channels and not piece.job.error:
                    scores, history = jax.tree.map(operator.itemgetter(np.s_[:, place]), results)
                    self._deliver(variables, piece, scores, history, begun[piece.job])
                begun[piece.job].is_done = piece.is_last
            while begun and next(iter(begun.values())).is_done:
                yield begun.popitem(last=False)[0]

    def _begin(self, job: Job, sink: Sink) -> _Progress:
        if not (point := job.resume):
            return _Progress(sink)
        job.warnings = point.warnings
        onsets_s, filled_s = point.times.T
        sink(onsets_s, filled_s, {"score": point.score, "channel_score": point.channel_score})
        repeated = point.scored - first_frame(self.method, job)
        return _Progress(sink, scored=point.scored, repeated=repeated)

    def _stepped(
        self, variables: Variables, jobs: Iterable[Job]
    ) -> Iterator[tuple[list[Piece | None], Any]]:
        """A step's scores and history are fetched only once the next step is under way."""
        state, layout, earlier = None, None, []
        read = functools.partial(self._read, variables)
        for pieces, arrays in map_ahead(
            read, plan_batches(self.method, self.batch_size, jobs), fewest_workers=2
        ):
            scores = None
            if arrays:
                if layout != (wanted := self._layout_of(pieces)):
                    layout, state = wanted, self._empty_state(wanted)
                state, scores = self._program(variables, state, *arrays)
            earlier.append((pieces, scores))
            if len(earlier) > 1:
                yield _fetched(*earlier.pop(0))
        yield from (_fetched(*each) for each in earlier)

    def _step(
        self, variables: Variables, state: stream.State, start: _Start, block: stream.Block
    ) -> tuple[stream.State, tuple[stream.Scores, Any]]:
        """Runs on each device, where arrays are (1, recording, ...)."""
        channels = state.features.shape[2]
        layout = self._layout(channels, block.samples.shape[2] // channels)

        def step(state: stream.State, start: _Start, block: stream.Block) -> Any:
            # Frames beyond `received` are never read, so the earlier recording's may stay.
            kept = {
                name: jnp.where(start.is_first, getattr(start, name), getattr(state, name))
                for name in _Start._fields[1:]
            }
            state = state._replace(**kept)
            state, scores = stream.step(self.method, layout, variables, state, block)
            return state, (scores, state.history)

        if self.batch_size == 1:
            results = step(*jax.tree.map(lambda x: x[0, 0], (state, start, block)))
            return jax.tree.map(lambda x: x[None, None], results)
        results = jax.vmap(step)(*jax.tree.map(lambda x: x[0], (state, start, block)))
        return jax.tree.map(lambda x: x[None], results)

    def _layout(self, channels: int, frames: int) -> stream.Layout:
        axis = AXIS if len(self._devices) > 1 else None
        return stream.Layout(channels, frames, axis, CPU_CHANNELS_AT_ONCE * self._is_cpu)

    def _layout_of(self, pieces: Iterable[Piece | None]) -> stream.Layout:
        channels = max(piece.channels for piece in pieces if piece)
        own = -(-room_for(channels) // len(self._devices))
        return self._layout(own, frames_for(self.method, channels))

    def _empty_state(self, layout: stream.Layout) -> stream.State:
        nothing = np.empty((0, 1, self.method.band_count))
        state = stream.init_state(self.method, layout, 0, nothing, False)
        shape = len(self._devices), self.batch_size
        return jax.tree.map(lambda x: np.broadcast_to(x, shape + x.shape).copy(), state)

    def _read(
        self, variables: Variables, pieces: list[Piece | None]
    ) -> tuple[list[Piece | None], tuple[_Start, stream.Block] | None]:
        """Frames are cut straight into the rows that the devices read."""
        if not any(piece and piece.channels for piece in pieces):
            return pieces, None
        layout, method, shape = (
            self._layout_of(pieces),
            self.method,
            (len(self._devices), len(pieces)),
        )
        samples = aligned_empty(
            (*shape, layout.channels * layout.frames, method.window), np.float32
        )
        block = stream.Block(samples, np.zeros(shape, np.int32), np.zeros(shape, bool))

        def unknown(groups: int) -> np.ndarray:
            return np.full((*shape, layout.channels, groups, method.band_count), np.nan, np.float32)

        start = _Start(
            is_first=np.zeros(shape, bool),
            channels=np.zeros(shape, np.int32),
            received=np.zeros(shape, np.int32),
            scored=np.zeros(shape, np.int32),
            is_given=np.zeros(shape, bool),
            baseline=unknown(1),
            history=unknown(method.baseline.history_groups),
        )
        for place, piece in enumerate(pieces):
            if not piece:
                continue
            start.is_first[:, place], start.channels[:, place] = piece.is_first, piece.channels
            try:
                if piece.is_first and piece.channels:
                    usual, start.is_given[:, place] = method.initial_baseline(
                        variables, piece.job.reference, piece.channels
                    )
                    _deal(usual, start.baseline[:, place])
                    if point := piece.job.resume:
                        start.received[:, place] = first_frame(self.method, piece.job)
                        start.scored[:, place] = point.scored
                        _deal(point.history, start.history[:, place])
                cut_piece(piece, samples[:, place])
                block.count[:, place], block.is_last[:, place] = len(piece.times), piece.is_last
            except Exception as error:  # whatever is wrong with one recording, the others go on
                piece.job.error = piece.job.error or error
        return pieces, (start, block)

    def _deliver(
        self, variables: Variables, piece: Piece, scores: Any, history: Any, progress: _Progress
    ) -> None:
        """`scores` and `history` have the devices as their first axis."""
        job, count, new = piece.job, int(scores.count[0]), piece.times[progress.repeated :]
        times, progress.times = np.split(np.vstack([progress.times, new]), [count])
        progress.repeated -= len(piece.times) - len(new)
        progress.scored += count
        progress.read_until_s = piece.times.sum(axis=1).max(initial=progress.read_until_s)
        notes = self.method.baseline_notes(
            variables, job.reference, piece.channels, scores.lacks_baseline[0]
        )
        job.warnings = tuple(dict.fromkeys(job.warnings + notes))
        if count:
            by_channel = scores.channel_score[:, :count].transpose(1, 2, 0).reshape(count, -1)
            arrays = {
                "score": scores.score[0, :count],
                "channel_score": by_channel[:, : piece.channels],
            }
            progress.sink(
                times[:, 0], times[:, 1], arrays | {"descriptions": scores.descriptions[0, :count]}
            )
            if job.marks_s and progress.read_until_s <= job.marks_s[-1] and not piece.is_last:
                last = times.sum(axis=1) > int(times[:, 0].max())
                history = history.swapaxes(0, 1).reshape(-1, *history.shape[2:])[: piece.channels]
                point = ResumePoint(
                    read_until_s=float(progress.read_until_s),
                    scored=progress.scored,
                    warnings=job.warnings,
                    history=history.copy(),
                    times=times[last],
                    score=arrays["score"][last],
                    channel_score=arrays["channel_score"][last],
                )
                job.keep(point)


def _deal(values: np.ndarray, by_device: np.ndarray) -> None:
    """Fills (device, channel, ...) with the channels in turn."""
    for device, rows in enumerate(by_device):
        own = values[device :: len(by_device)]
        rows[: len(own)] = own


def _fetched(pieces: Any, results: Any) -> Any:
    return pieces, jax.tree.map(np.asarray, results)
