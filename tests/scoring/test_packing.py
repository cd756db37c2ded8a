"""Many recordings of all kinds at once, on several threads and in shared batches."""

import dataclasses
import threading
from pathlib import Path

import jax
import numpy as np
import pytest

from eegjax import runtime
from eegjax.errors import InputError
from eegjax.methods.parts.program import Program
from eegjax.recordings.recording import Channel, Recording, Span
from eegjax.scoring import workers
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import score_recordings


def recording(channels, rate_hz, seconds):
    """A channel's samples do not depend on which others there are."""
    shape = (max(channels) + 1, round(seconds * rate_hz))
    samples = np.random.default_rng(0).normal(0, 30, shape).astype(np.float32)[list(channels)].T
    return Recording(
        Path("x.edf"),
        tuple(Channel(f"LT{n + 1}", rate_hz, "uV") for n in channels),
        (Span(0, seconds),),
        lambda chosen, _, start, stop: samples[start:stop, list(chosen)],
    )


def scored(detector, recordings):
    return list(score_recordings(detector, [lambda each=each: each for each in recordings]))


@pytest.fixture(scope="module")
def detector():
    return Detector.load()


@pytest.mark.parametrize("batch_size", [1, 3])
def test_any_mix_takes_one_program_and_scores_as_each_does_alone(detector, batch_size, monkeypatch):
    chance = np.random.default_rng(0)
    kinds = [
        (chance.integers(1, 30), chance.choice([128, 200, 256, 500]), 2 * chance.integers(1, 40))
        for _ in range(20)
    ]
    recordings = [recording(range(count), rate_hz, seconds) for count, rate_hz, seconds in kinds]
    recordings.insert(3, recording(range(2), 128, 900))  # which holds its place for several steps
    batched = Detector.load()
    batched.network.stepper.batch_size = batch_size
    calls, call = [], Program.__call__
    monkeypatch.setattr(Program, "__call__", lambda *a: calls.append(a[0]) or call(*a))
    together = scored(batched, recordings)
    assert [len(program._ready) for program in set(calls)] == [1]
    assert len(calls) == {1: 23, 3: 8}[batch_size]
    for each, result in zip(recordings, together, strict=True):
        (alone,) = scored(detector, [each])
        for name, values in alone.scores.items():
            np.testing.assert_allclose(result.scores[name], values, atol=1e-5)


def test_a_larger_montage_gets_its_own_program_between_the_others(detector):
    small, large = recording(range(3), 128, 40), recording(range(33), 128, 40)
    before, between, after = scored(detector, [small, large, small])
    np.testing.assert_array_equal(after.scores["score"], before.scores["score"])
    channels = between.scores["channel_score"][:, :3]
    np.testing.assert_allclose(channels, before.scores["channel_score"], rtol=1e-3)


@pytest.mark.parametrize("seconds", [2, 20, 630, 640])
def test_a_channel_does_not_see_its_neighbours_in_a_packed_sequence(detector, seconds):
    """630 s leave the second block a few frames short of its whole context."""
    six, one = scored(detector, [recording(each, 128, seconds) for each in (range(6), [2])])
    assert max(six.scores["score"].max(), one.scores["score"].max()) < 0.5  # so one history
    np.testing.assert_allclose(
        six.scores["channel_score"][:, 2], one.scores["channel_score"][:, 0], rtol=1e-3
    )


def test_a_read_that_fails_midway_costs_only_its_recording(detector):
    good, long = recording(range(3), 256, 30), recording(range(16), 256, 900)

    def read(channels, segment, start, stop):
        if stop > 400 * 256:
            raise InputError("torn")
        return long.read(channels, segment, start, stop)

    before, failure, after = scored(detector, [good, dataclasses.replace(long, read=read), good])
    assert str(failure) == "torn"
    np.testing.assert_allclose(after.scores["score"], before.scores["score"], atol=1e-6)


def test_every_device_takes_its_share_of_a_batch(detector):
    def place(_, rows):
        return rows + jax.lax.axis_index("rows")

    devices = jax.local_devices()
    places = Program(place, detector.method, devices)({}, np.zeros(3 * len(devices), np.int32))
    assert places.tolist() == np.repeat(range(len(devices)), 3).tolist()
    assert len(devices) > 1


def test_each_core_has_a_worker_and_none_runs_far_ahead(monkeypatch):
    monkeypatch.setattr(runtime, "usable_cores", lambda: 4)
    all_at_once, made = threading.Barrier(4, timeout=60), []

    def square(number):
        if number < 4:
            all_at_once.wait()
        return number**2

    items = (made.append(number) or number for number in range(100))
    for number, result in enumerate(workers.map_ahead(square, items)):
        assert result == number**2
        assert len(made) <= number + 5 + workers.SPARE_ITEMS
    assert number == 99
