"""Other seizures and artefacts, laid over the user's own background, to be kept as they score."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegjax.experiment.adapt.examples import Kind, Run, array_job, look_at, spans_by_kind
from eegjax.recordings.folders.users_folder import Known
from eegjax.recordings.recording import Span
from eegjax.scoring.detector import Detector
from eegjax.scoring.streaming import Job
from eegjax.simulator import noise
from eegjax.simulator.events import EventBank

SCENES_ANYWHERE, MOST_SCENES_AT_ALARMS = 8, 16
EVENTS_PER_SCENE = 6  # half of them seizures
SLOT_S, LONGEST_EVENT_S = 50, 20
SCENE_S = EVENTS_PER_SCENE * SLOT_S
SHORTEST_HOST_S = 10


class Moment(NamedTuple):
    known: Known
    time_s: float


def choose_moments(recordings: Sequence[Known], false_alarms: Sequence[Moment]) -> list[Moment]:
    """Some anywhere, and more at false alarms, where scores are about to be lowered."""
    rng = np.random.default_rng(0)
    moments = [false_alarms[x] for x in rng.permutation(len(false_alarms))[:MOST_SCENES_AT_ALARMS]]
    if quiet := [(known, span) for known in recordings for span in _quiet_spans(known)]:
        lengths_s = np.array([span.stop_s - span.start_s for _, span in quiet])
        for index in rng.choice(len(quiet), SCENES_ANYWHERE, p=lengths_s / lengths_s.sum()):
            known, span = quiet[index]
            moments.append(Moment(known, rng.uniform(*span)))
    return moments


def host_spans(moments: Iterable[Moment]) -> Iterator[tuple[Path, Span]]:
    """For each, up to a scene's length of the nearest EEG without a known event."""
    for known, time_s in moments:
        if quiet := _quiet_spans(known):
            first_s, last_s = min(quiet, key=lambda x: max(x.start_s - time_s, time_s - x.stop_s))
            start_s = max(min(time_s - SCENE_S / 2, last_s - SCENE_S), first_s)
            yield known.path, Span(start_s, min(start_s + SCENE_S, last_s))


def rehearse(detector: Detector, hosts: Iterable[np.ndarray]) -> list[Run]:
    """`hosts` are stretches without a known seizure, of any length and montage."""
    rng, rate_hz = np.random.default_rng(0), detector.method.rate_hz
    seen = look_at(detector, (_scene(rng, host, rate_hz) for host in hosts))
    return [run for job, each in seen if each for run in each.runs(job.context)]


def _quiet_spans(known: Known) -> list[Span]:
    spans = spans_by_kind(known)
    quiet = spans[Kind.BACKGROUND] + spans[Kind.UNREVIEWED]
    return [span for span in quiet if span.stop_s - span.start_s >= SHORTEST_HOST_S]


def _scene(rng: np.random.Generator, host: np.ndarray, rate_hz: float) -> Job:
    length = round(SCENE_S * rate_hz)
    tracks = np.pad(host, ((0, 0), (0, max(length - host.shape[1], 0))), "reflect")[:, :length]
    levels = np.nan_to_num(noise.level(tracks, rate_hz))
    bank = EventBank(rate_hz, rate_hz / 2, "beside_real_seizures")
    spans: dict[Kind, list[Span]] = {Kind.SIMULATED_SEIZURE: [], Kind.SIMULATED_MIMIC: []}
    for slot, kind in enumerate(list(spans) * (EVENTS_PER_SCENE // 2)):
        wave = bank.draw(rng.random(), kind.is_seizure)[None]
        count = min(wave.shape[1], round(LONGEST_EVENT_S * rate_hz))
        first = rng.integers(wave.shape[1] - count + 1)
        # From a focus of a few neighbouring channels to the whole head.
        distance = np.abs(np.arange(len(tracks)) - rng.integers(len(tracks)))[:, None]
        field = np.exp(-np.square(distance / noise.log_uniform(rng, 3, 30)))
        sizes = (rng.lognormal(1.1, 0.4) * field * levels).astype(np.float32)
        start_s = (slot + 1) * SLOT_S - LONGEST_EVENT_S - 4
        curve, start = noise.random_fade(rng, count, rate_hz), round(start_s * rate_hz)
        tracks[:, start : start + count] += sizes * wave[:, first : first + count] * curve
        spans[kind].append(Span(start_s, start_s + count / rate_hz))
    return array_job(tracks, rate_hz, spans)
