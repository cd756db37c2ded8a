import functools
import tracemalloc

import numpy as np
import pytest

from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.recording import Channel, Recording, Span
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import score_recordings

NOISE = np.random.default_rng(0).normal(0, 30, (2**16, 19)).astype(np.float32)


def noise_for(hours):
    def read(channels, segment, start, stop):
        return NOISE.take(np.arange(start, stop), axis=0, mode="wrap")[:, channels]

    channels = tuple(Channel(name, 256, "uV") for name in ELECTRODES_10_20)
    return Recording("long.edf", channels, (Span(0, hours * 3600),), read)


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize("is_built_in", [True, False])
def test_memory_grows_with_the_scores_and_not_with_the_signal(trained, is_built_in, monkeypatch):
    # How full the reader's queue gets is a matter of timing, so its items are made small.
    monkeypatch.setattr("eegjax.scoring.streaming.VALUES_PER_READ", 2**17)
    monkeypatch.setattr("eegjax.scoring.detector.VALUES_PER_DEVICE", 2**16)
    monkeypatch.setattr("eegjax.scoring.workers.SPARE_ITEMS", 0)  # a step's block has one size
    detector = Detector.load(None if is_built_in else trained)

    def peak_bytes(hours):
        tracemalloc.start()
        try:
            (result,) = score_recordings(detector, [functools.partial(noise_for, hours)])
            assert len(result.scores["score"]) == hours * 3600
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(0.01)  # compiles
    hour_of_signal = 3600 * 256 * NOISE[0].nbytes
    assert peak_bytes(2.5) - peak_bytes(0.5) < 0.2 * hour_of_signal
