"""Simulate two nights of two patients, for docs/start/first_seizures.md.

usage: python examples/simulated_ward.py FOLDER

The built-in detector finds the simulator's plain seizures, which would leave nothing to correct.
So Anna gets a rhythmic artefact, and Ben's seizures are made faint. Anna's nights are in two files,
and her seizure runs from one into the other. Each night gets a diary of its true seizures.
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
FILE_S = {"anna": 150, "ben": DURATION_S}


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


def write_stay(
    folder: Path, night: int, recording: SimulatedRecording, start: datetime.datetime
) -> None:
    """Writes the recording as consecutive files, in the folder that is named after its patient."""
    file_s = FILE_S[folder.name]
    for n, signal in enumerate(np.split(recording.signal, DURATION_S // file_s)):
        clock = start + datetime.timedelta(seconds=n * file_s)
        content = edf_bytes(recording._replace(signal=signal), clock)
        files.write_bytes(folder / f"night{night}_{n + 1}.edf", content)


def main(root: str) -> None:
    for night, folder in enumerate(("ward", "next_night"), 1):
        start = datetime.datetime(2000, 1, night, 23)
        diary = "patient,date,time,duration (s)\n"
        for name, patient in (("anna", anna), ("ben", ben)):
            recording = patient(night)
            write_stay(Path(root, folder, name), night, recording, start)
            seizures = [(round(onset_s), round(stop_s)) for onset_s, stop_s in recording.seizures]
            for onset_s, stop_s in seizures:
                clock = start + datetime.timedelta(seconds=onset_s)
                diary += f"{name},{clock:%Y-%m-%d,%H:%M:%S},{stop_s - onset_s}\n"
            times = ", ".join(f"{onset_s}-{stop_s} s" for onset_s, stop_s in seizures)
            print(f"{folder}/{name}: seizures at {times}")
        files.write_text(Path(root, f"diary{night}.csv"), diary)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
