"""Dividing recordings into the blocks of frames that a channel-wise detector's `step` takes."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from eegjax.methods.channelwise.method import ChannelWise
from eegjax.preprocessing.windows import Stretch, to_inputs
from eegjax.scoring.jobs import Job, cut_windows, windows_of

FEWEST_CHANNELS = 32  # that a program has room for; it doubles for larger montages
WAITING_BATCHES = 4  # of recordings may be finished before an earlier one is
GAP_S = 1e-3


@dataclasses.dataclass(eq=False)
class Piece:
    """One block of one job, not yet read. A job without signal has one piece, with no frames."""

    job: Job
    is_first: bool
    is_last: bool = False
    channels: int = 0
    times: np.ndarray = dataclasses.field(default_factory=lambda: np.empty((0, 2)))
    # Each part's first frame in the block, and its stretch and first samples; no stretch is a gap.
    parts: list[tuple[int, Stretch | None, np.ndarray]] = dataclasses.field(default_factory=list)


def plan_batches(
    method: ChannelWise, batch_size: int, jobs: Iterable[Job]
) -> Iterator[list[Piece | None]]:
    """Jobs start in order. One whose montage needs another program waits for the others."""
    upcoming = (_pieces(method, job) for job in jobs)
    places: list[Iterator[Piece] | None] = [None] * batch_size
    first, rest, room, numbers = None, None, 0, [0] * batch_size
    while True:
        batch = [next(each) if each else None for each in places]
        for place in (n for n, piece in enumerate(batch) if not piece):
            running = [number for number, piece in zip(numbers, batch, strict=True) if piece]
            if running and max(numbers) - min(running) >= WAITING_BATCHES * batch_size:
                break
            if not first and (rest := next(upcoming, None)):
                first = next(rest)
            if not first or (running and room_for(first.channels) != room):
                break
            room, numbers[place] = room_for(first.channels), max(numbers) + 1
            batch[place], places[place], first = first, rest, None
        if not any(batch):
            return
        places = [
            x if piece and not piece.is_last else None
            for x, piece in zip(places, batch, strict=True)
        ]
        yield batch


def _pieces(method: ChannelWise, job: Job) -> Iterator[Piece]:
    piece, end_s, skipped = Piece(job, is_first=True), np.inf, first_frame(method, job)
    for _, onsets_s, filled_s, source in windows_of(method, job):
        if source is None:
            break
        parts: list[Any] = [(source[0], source[1], np.stack([onsets_s, filled_s], axis=1))]
        if onsets_s[0] > end_s + GAP_S:  # these keep the receptive field from crossing it
            parts.insert(0, (None, np.zeros(method.context), np.zeros((method.context, 2))))
        piece.channels, end_s = source[0].channels, onsets_s[-1] + filled_s[-1]
        frames = frames_for(method, piece.channels)
        for stretch, starts, times in parts:
            starts, times, skipped = (
                starts[skipped:],
                times[skipped:],
                max(skipped - len(starts), 0),
            )
            while len(starts) and not job.error:
                if len(piece.times) == frames:
                    yield piece
                    piece = Piece(job, is_first=False, channels=piece.channels)
                count = frames - len(piece.times)
                piece.parts.append((len(piece.times), stretch, starts[:count]))
                piece.times = np.vstack([piece.times, times[:count]])
                starts, times = starts[count:], times[count:]
    piece.is_last = True
    yield piece


def first_frame(method: ChannelWise, job: Job) -> int:
    """A job that resumes reads its last final frames again, as the next ones' context."""
    return max(job.resume.scored - method.context, 0) if job.resume else 0


def room_for(channels: int) -> int:
    return max(FEWEST_CHANNELS, 1 << max(channels - 1, 0).bit_length())


def frames_for(method: ChannelWise, channels: int) -> int:
    """A block holds as many samples whatever the montage, which bounds the memory."""
    return max(method.baseline.update_frames * FEWEST_CHANNELS // room_for(channels), 1)


def cut_piece(piece: Piece, samples: np.ndarray) -> None:
    """Fills (device, row, time) as `stream.Block` and `stream.Layout` describe."""
    count, window, devices = len(piece.times), samples.shape[-1], len(samples)
    used = [
        rows[: len(range(n, piece.channels, devices)) * count] for n, rows in enumerate(samples)
    ]
    for first, stretch, starts in piece.parts:
        frames = [x.reshape(-1, count, window)[:, first : first + len(starts)] for x in used]
        if stretch:
            cut_windows(stretch, starts, *(x.transpose(1, 2, 0) for x in frames))
        for each in () if stretch else frames:
            each[:] = 0
    for rows in used:
        if len(rows):
            to_inputs(rows[..., None], in_place=True)
