"""The part of `benchmarks.adapt` on seizure-free EEG, with real seizures grafted into it."""

import collections
import dataclasses
import functools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from benchmarks import left_out
from benchmarks.position_control import spliced
from eegjax.experiment.adapt.gathering import Opener, gather
from eegjax.experiment.adapt.learning import Outcome, learn
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.folders.labelling import without
from eegjax.recordings.folders.users_folder import Known
from eegjax.recordings.formats import find_recordings, open_recording
from eegjax.recordings.recording import Channel, Recording, Span
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import score_recordings
from eegjax.scoring.results import RecordingScores
from eegjax.simulator import noise

RATE_HZ = 256
# The built-in threshold leaves too few alarms to count, so lower ones are tried too.
ENOUGH_ALARMS, LOWER_THRESHOLDS = 5, expit(np.arange(1, -6, -0.1)).tolist()
GRAFT_S, GRAFT_SIZE, HOST_SHARE = 20, 3.0, 0.5
GRAFT_EVERY_S = 300
SHORTEST_PERSON_S = 1800
TAUGHT_S = 300

Counts = dict[str, np.ndarray]  # [unadapted, adapted]


class Eeg(NamedTuple):
    """One person's, end to end."""

    names: tuple[str, ...]
    tracks: np.ndarray

    @property
    def duration_s(self) -> int:
        return self.tracks.shape[1] // RATE_HZ

    def part(self, start_s: int, stop_s: int) -> "Eeg":
        return Eeg(self.names, self.tracks[:, start_s * RATE_HZ : stop_s * RATE_HZ])

    def halves(self) -> tuple["Eeg", "Eeg"]:
        return self.part(0, self.duration_s // 2), self.part(self.duration_s // 2, self.duration_s)

    def recording(self) -> Recording:
        def read(channels: Sequence[int], _: int, start: int, stop: int) -> np.ndarray:
            return self.tracks[list(channels), start:stop].T

        channels = tuple(Channel(name, RATE_HZ, "uV") for name in self.names)
        return Recording(
            Path("eeg"), channels, (Span(0, self.duration_s),), read, has_known_scale=False
        )

    def grafted(
        self, rng: np.random.Generator, donors: list[np.ndarray]
    ) -> tuple["Eeg", list[Span]]:
        """Each donor's loudest channels, at GRAFT_SIZE times the host's level."""
        tracks, spans = self.tracks.copy(), []
        levels = np.nan_to_num(noise.level(tracks, RATE_HZ))
        for stop_s in range(self.duration_s - 2, GRAFT_S, -GRAFT_EVERY_S):
            donor = donors[rng.integers(len(donors))]
            donor = donor[np.arange(len(tracks)) % len(donor)] * (GRAFT_SIZE * levels)
            start_s, curve = stop_s - GRAFT_S, noise.random_fade(rng, donor.shape[1], RATE_HZ)
            covered = tracks[:, start_s * RATE_HZ :][:, : len(curve)]
            covered += curve * (donor - (1 - HOST_SHARE) * covered)
            spans.append(Span(start_s, start_s + donor.shape[1] / RATE_HZ))
        return Eeg(self.names, tracks), spans


def adapted(start: Detector, known: Sequence[Known], opener: Opener = open_recording) -> Outcome:
    return learn(start, gather(start, known, opener).runs)


def results_of(detector: Detector, recordings: Iterable[Recording]) -> Iterator[RecordingScores]:
    for result in score_recordings(detector, [lambda x=x: x for x in recordings]):
        if isinstance(result, Exception):
            raise result
        yield result


def eeg_of(detector: Detector, recordings: Iterable[Recording]) -> Eeg:
    signals = [Signal(recording, detector.preprocessing) for recording in recordings]
    parts = [x.read(0, 0, x.length(0)).T for x in signals]
    parts = [part - np.nanmedian(part, axis=1, keepdims=True) for part in parts]
    return Eeg(signals[0].names, np.hstack(parts))


def people_of(detector: Detector, folder: Path) -> list[Eeg]:
    people = sorted(path for path in folder.iterdir() if path.is_dir())
    return [eeg_of(detector, map(open_recording, find_recordings(each))) for each in people]


def donors_of(detector: Detector, data: Path, fold: int) -> list[np.ndarray]:
    """The middle of each seizure of the fold's patients, loudest channel first and at level 1."""
    donors = []
    for piece, *_ in left_out.excerpt_files(data):
        if piece.is_seizure and left_out.fold_of_patient(piece.case) == fold:
            start_s = max((piece.stop_s - GRAFT_S) // 2, 0)
            middle = piece._replace(start_s=start_s, stop_s=min(start_s + GRAFT_S, piece.stop_s))
            tracks = eeg_of(detector, [spliced([middle])]).tracks
            levels = noise.level(tracks, RATE_HZ)[:, 0]
            donors.append(np.nan_to_num(tracks[np.argsort(-levels)] / np.nanmax(levels)))
    return donors


def alarms_in(detector: Detector, eeg: Eeg) -> list[Span]:
    (result,) = results_of(detector, [eeg.recording()])
    return result.spans_above(detector.threshold)


def found(detector: Detector, eeg: Eeg, seizures: Sequence[Span]) -> int:
    alarms = alarms_in(detector, eeg)
    return sum(without([span], alarms) != (span,) for span in seizures)


def with_enough_alarms(start: Detector, ward: list[Eeg]) -> Detector:
    """At the highest threshold that gives the earlier halves ENOUGH_ALARMS."""
    results = list(results_of(start, (person.halves()[0].recording() for person in ward)))
    for threshold in LOWER_THRESHOLDS:
        if sum(len(result.spans_above(threshold)) for result in results) >= ENOUGH_ALARMS:
            break
    return dataclasses.replace(start, threshold=threshold)


def rejecting(
    start: Detector, wards: list[list[Eeg]], donors: list[np.ndarray], lower: bool
) -> Counts:
    """The earlier halves' alarms are rejected, and the rest of those halves stays unreviewed."""
    rng, counts = np.random.default_rng(1), _no_counts()
    for ward in wards:
        before = with_enough_alarms(start, ward) if lower else start
        earlier = {Path(str(n)): person.halves()[0] for n, person in enumerate(ward)}
        known = []
        for path, eeg in earlier.items():
            rejected = tuple(alarms_in(before, eeg))
            rest = without([Span(0, eeg.duration_s)], rejected)
            known.append(Known(path, path.name, (), rejected, rest))
        if not any(each.background for each in known):
            later = (alarms_in(before, person.halves()[1]) for person in ward)
            counts["later_alarms_with_none_to_reject"] += sum(map(len, later))
            continue
        outcome = adapted(before, known, lambda path, own=earlier: own[path].recording())
        counts["tried_and_adapted"] += [1, not outcome.objection]
        counts["rejected"] += sum(len(each.background) for each in known)
        for person in ward:
            _count(counts, (before, outcome.detector), person.halves()[1], rng, donors)
    return counts


def after_one_seizure(start: Detector, people: list[Eeg], donors: list[np.ndarray]) -> Counts:
    """Harm: five minutes with one grafted seizure are taught, and the hours that follow scored."""
    rng, counts = np.random.default_rng(2), _no_counts()
    for person in people:
        taught, seizures = person.part(0, TAUGHT_S).grafted(rng, donors)
        known = Known(Path("eeg"), "", tuple(seizures), without([Span(0, TAUGHT_S)], seizures), ())
        outcome = adapted(start, [known], lambda _, eeg=taught: eeg.recording())
        counts["tried_and_adapted"] += [1, not outcome.objection]
        later = person.part(TAUGHT_S, person.duration_s)
        _count(counts, (start, outcome.detector), later, rng, donors)
    return counts


def seizure_free(data: Path, folds: dict[int, Detector]) -> dict[str, Any]:
    """People with long recordings are adapted to one by one, and a kind's others as one ward."""
    results: dict[str, Any] = collections.defaultdict(dict)
    for fold, start in folds.items():
        donors = donors_of(start, data, fold)
        for kind in (kind for kind, own in left_out.SEIZURE_FREE.items() if own == fold):
            people = people_of(start, data / "seizure_free" / kind)
            long = [each for each in people if each.duration_s >= SHORTEST_PERSON_S]
            short = [each for each in people if each.duration_s < SHORTEST_PERSON_S]
            wards = [[each] for each in long] + [short] * bool(short)
            results["rejected"][kind] = rejecting(start, wards, donors, lower=False)
            results["rejected_at_a_lower_threshold"][kind] = rejecting(start, wards, donors, True)
            results["after_one_seizure"][kind] = after_one_seizure(start, long, donors)
    for by_kind in results.values():
        names = sorted({name for counts in by_kind.values() for name in counts})
        by_kind["all"] = {name: sum(x.get(name, 0) for x in by_kind.values()) for name in names}
    return results


def _count(
    counts: Counts,
    pair: Sequence[Detector],
    later: Eeg,
    rng: np.random.Generator,
    donors: list[np.ndarray],
) -> None:
    with_seizures, seizures = later.grafted(rng, donors)
    counts["later_seconds"] += later.duration_s
    counts["later_alarms"] += [len(alarms_in(each, later)) for each in pair]
    counts["grafts"] += len(seizures)
    counts["grafts_found"] += [found(each, with_seizures, seizures) for each in pair]


def _no_counts() -> Counts:
    return collections.defaultdict(functools.partial(np.zeros, 2, int))
