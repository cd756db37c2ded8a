"""Simulate two nights of two patients, for docs/start/first_seizures.md.

usage: python examples/simulated_ward.py FOLDER

The built-in detector finds the simulator's plain seizures, which would leave nothing to correct.
So Anna gets a rhythmic artefact, and Ben's seizures are made faint.
"""

import datetime
import sys
from pathlib import Path

import numpy as np

from eegjax import files
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.simulator import SimulatedRecording, simulate_recording
from eegjax.simulator.writing import edf_bytes

SEED = 3  # the built-in detectors learnt from seed 0
DURATION_S = 300
PATTING_S = (20, 50)
PATTING_UV = {"O1": 100, "T5": 70, "P3": 50}
FAINTNESS = 0.3


def anna(night: int) -> SimulatedRecording:
    """One plain seizure. Before it, someone pats the back of her head."""
    recording = simulate_recording(SEED, 1, night, DURATION_S, seizures=1, flat_stretches=False)
    first, last = (round(second * recording.rate_hz) for second in PATTING_S)
    time_s = np.arange(last - first) / recording.rate_hz
    rhythm = np.sin(2 * np.pi * 2.5 * time_s * (1 - time_s / 300))  # from 2.5 Hz, slowing
    envelope = np.sqrt(np.sin(np.pi * np.arange(last - first) / (last - first)))
    for electrode, size_uv in PATTING_UV.items():
        column = ELECTRODES_10_20.index(electrode)
        recording.signal[first:last, column] += size_uv * envelope * rhythm
    return recording


def ben(night: int) -> SimulatedRecording:
    """Two faint seizures."""
    quiet, plain = (
        simulate_recording(SEED, 3, night, DURATION_S, seizures, flat_stretches=False)
        for seizures in (0, 2)
    )
    return plain._replace(signal=quiet.signal + FAINTNESS * (plain.signal - quiet.signal))


def main(root: str) -> None:
    for night, folder in enumerate(("ward", "next_night"), 1):
        for patient in (anna, ben):
            recording, name = patient(night), f"{folder}/{patient.__name__}/night{night}.edf"
            start = datetime.datetime(2000, 1, night, 23)
            files.write_bytes(Path(root, name), edf_bytes(recording, start))
            times = ", ".join(f"{start:.0f}-{stop:.0f} s" for start, stop in recording.seizures)
            print(f"{name}: seizures at {times}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
