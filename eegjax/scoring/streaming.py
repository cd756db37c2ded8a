"""Scoring any number of recordings of any length in batches of one shape and in bounded memory."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from eegjax.methods.method import Arrays
from eegjax.methods.parts.timeline import Timeline
from eegjax.preprocessing.windows import aligned_empty, to_inputs
from eegjax.scoring.detector import Detector, Network
from eegjax.scoring.jobs import Job, Windows, cut_windows, windows_of
from eegjax.scoring.stepping import Sink, Stepper
from eegjax.scoring.workers import map_ahead

VALUES_PER_READ = 2**21  # by one worker at a time, in whole batches


def score_jobs(detector: Detector, jobs: Iterable[Job]) -> Iterator[tuple[Job, Arrays]]:
    """Each job in turn with its per-second scores, which are empty if it has an `error`."""
    if detector.network.stepper:
        yield from _score_in_steps(detector, detector.network.stepper, jobs)
        return
    scorer = None
    for (job, onsets_s, filled_s, _), measures in measure_jobs(detector, jobs):
        scorer = scorer or detector.method.scorer(detector.variables, job.reference, job.duration_s)
        if measures:
            scorer.add(onsets_s, filled_s, measures)
        else:
            scores = {} if job.error else scorer.result()
            job.warnings, scorer = tuple(scorer.warnings), None
            yield job, scores


def measure_jobs(detector: Detector, jobs: Iterable[Job]) -> Iterator[tuple[Windows, Arrays]]:
    """The measures of all windows in order; the end of a job comes with none."""
    pieces = (piece for job in jobs for piece in windows_of(detector.method, job))
    loads = _pack(pieces, detector.network)
    # Even with one core, an accelerator should not wait while the next batch is read.
    for outcomes in map_ahead(functools.partial(_measure, detector), loads, fewest_workers=2):
        for piece, outcome in outcomes:
            if isinstance(outcome, Exception):
                piece.job.error = piece.job.error or outcome
            elif not (outcome and piece.job.error):
                yield piece, outcome


def _score_in_steps(
    detector: Detector, stepper: Stepper, jobs: Iterable[Job]
) -> Iterator[tuple[Job, Arrays]]:
    method, timelines = detector.method, {}

    def sink_for(job: Job) -> Sink:
        timeline = timelines[job] = Timeline(job.duration_s, method.window / method.rate_hz)
        return lambda onsets_s, filled_s, frames: timeline.add(
            onsets_s, filled_s, {name: frames[name][:, None] for name in ("score", "channel_score")}
        )

    for job in stepper.score(detector.variables, jobs, sink_for):
        timeline = timelines.pop(job)
        yield job, {} if job.error else timeline.means()


def _pack(pieces: Iterable[Windows], network: Network) -> Iterator[list[Windows]]:
    """Fill each worker's load from as many jobs as it takes. Nothing is read yet."""
    rows = network.rows * max(VALUES_PER_READ // (network.rows * network.values_per_row), 1)
    load: list[Windows] = []
    room = rows
    for piece in pieces:
        job, onsets_s, filled_s, source = piece
        if source is None:
            load.append(piece)
            continue
        (stretch, starts), first = source, 0
        rows_each = network.rows_per_window(stretch.channels)
        while first < len(starts) and not job.error:
            # Only now, so that a job's end goes out with its last windows.
            if room < min(rows_each, rows):
                yield load
                load, room = [], rows
            own = slice(first, min(first + max(room // rows_each, 1), len(starts)))
            load.append(Windows(job, onsets_s[own], filled_s[own], (stretch, starts[own])))
            first, room = own.stop, room - (own.stop - first) * rows_each
    if load:
        yield load


def _measure(detector: Detector, load: list[Windows]) -> list[tuple[Windows, Arrays | Exception]]:
    """Windows are cut straight into the rows that the devices read."""
    network = detector.network
    counts = [
        len(each.onsets_s) * network.rows_per_window(each.source[0].channels) if each.source else 0
        for each in load
    ]
    rows = aligned_empty(
        (sum(counts) + -sum(counts) % network.rows, *network.row_shape), np.float32
    )
    places: list[slice | Exception] = []
    filled = 0
    for piece, count in zip(load, counts, strict=True):
        try:
            if piece.source:
                stretch, starts = piece.source
                cut_windows(
                    stretch, starts, network.as_windows(rows[filled:][:count], stretch.channels)
                )
            places.append(slice(filled, filled + count))
            filled += count
        except Exception as error:  # whatever is wrong with one recording, the others go on
            places.append(error)
    rows[filled:] = 0
    measures = detector.measure(to_inputs(rows, in_place=True)) if filled else {}

    def own(piece: Windows, place: slice) -> Arrays:
        if not piece.source:
            return {}
        return network.by_window(
            {name: x[place] for name, x in measures.items()}, len(piece.onsets_s)
        )

    return [
        (piece, own(piece, place) if isinstance(place, slice) else place)
        for piece, place in zip(load, places, strict=True)
    ]
