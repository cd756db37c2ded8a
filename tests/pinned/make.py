"""Writes the scores that every later release must give: python -m tests.pinned.make NAME...

A name is pinned once, by the release that first has its detector, and is never made again.
"""

import functools
import sys
import tempfile
from pathlib import Path

import numpy as np

from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.formats import open_recording
from eegjax.scoring.detector import Detector
from eegjax.scoring.recording_scores import score_recordings, with_baseline
from eegjax.simulator import simulate_recording
from tests.edf_files import write_edf

HERE = Path(__file__).parent
# The last two are checkpoints of format 3: `eegjax adapt` on two simulated recordings of the same
# patient, and 300 steps of `eegjax train --config=demo`.
CHECKPOINTS = {
    "adaptive": "builtin:adaptive",
    "dual_view": "builtin:dual_view",
    "label_free": "builtin:label_free",
    "adapted": HERE / "adapted",
    "spectral": HERE / "spectral",
}
SEED, PATIENT = 7, 2
SIGNAL_S, GAP_AT_S, GAP_S = 1800, 731, 45  # the gap follows half a frame, in the middle of a block
KEPT_CHANNELS = [0, 7, 17]


def write_recordings(folder):
    """Thirty minutes with three seizures and a gap, and two minutes of baseline."""
    signal = simulate_recording(SEED, PATIENT, 1, SIGNAL_S, seizures=3).signal
    baseline = simulate_recording(SEED, PATIENT, 2, 120, seizures=0).signal
    starts_s = [*range(GAP_AT_S), *range(GAP_AT_S + GAP_S, SIGNAL_S + GAP_S)]
    return (
        write_edf(folder / "night.edf", _named(signal), record_starts_s=starts_s),
        write_edf(folder / "baseline.edf", _named(baseline)),
    )


def scores_of(name, night, baseline):
    """The score and three channels' scores as (second, 4), without and with the baseline."""
    alone = Detector.load(CHECKPOINTS[name])
    given = with_baseline(alone, [functools.partial(open_recording, baseline)])
    scores = {}
    for setting, detector in {"alone": alone, "with_baseline": given}.items():
        (result,) = score_recordings(detector, [functools.partial(open_recording, night)])
        channels = result.scores["channel_score"][:, KEPT_CHANNELS]
        scores[setting] = np.column_stack([result.scores["score"], channels])
    return scores


def _named(signal):
    return dict(zip(ELECTRODES_10_20, signal.T, strict=True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        paths = write_recordings(Path(scratch))
        for each in sys.argv[1:]:
            with (HERE / f"{each}.npz").open("xb") as file:
                np.savez_compressed(file, **scores_of(each, *paths))
