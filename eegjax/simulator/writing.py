"""Simulated recordings as EDF and events files in SzCORE's BIDS layout."""

import datetime
import io
import os
from pathlib import Path

import edfio
import numpy as np

from eegjax import files
from eegjax.errors import InputError
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.recordings.labels.events_tsv import Event, format_events
from eegjax.simulator.mixing import SimulatedRecording, simulate_recording

FIRST_START = datetime.datetime(2000, 1, 1)
RANGE_UV = (-3276.8, 3276.7)  # 0.1 uV a step in 16 bits, with an exact zero


def write_corpus(
    root: str | os.PathLike[str],
    *,
    seed: int,
    patients: int,
    recordings: int,
    duration_s: float,
    seizures: int = 1,
    first_patient: int = 1,
    artefact_rate: float = 1.0,
    flat_stretches: bool = True,
) -> list[Path]:
    """Write a corpus and return the paths of its EDFs. The same arguments give the same bytes.

    Args:
        recordings: For each patient. Runs count from 1.
        duration_s: Of each recording, in whole seconds.
        seizures: In each recording.
        first_patient: The first patient's number; a later one gives people not seen before.
    """
    if patients < 1 or recordings < 1:
        raise InputError(
            f"the simulator needs at least 1 patient and 1 recording, got {patients}, {recordings}"
        )
    if not float(duration_s).is_integer():
        raise InputError(f"the simulator's duration_s must be whole seconds, got {duration_s}")
    paths = []
    for patient in range(first_patient, first_patient + patients):
        folder = Path(root, f"sub-{patient:02d}", "ses-01", "eeg")
        for run in range(1, recordings + 1):
            recording = simulate_recording(
                seed, patient, run, duration_s, seizures, artefact_rate, flat_stretches
            )
            start = FIRST_START + datetime.timedelta(seconds=(run - 1) * duration_s)
            events = [Event(onset_s, stop_s - onset_s) for onset_s, stop_s in recording.seizures]
            stem = f"sub-{patient:02d}_ses-01_task-szMonitoring_run-{run:02d}"
            # Labels first, so that an interrupted run leaves no EDF that looks seizure-free.
            labels = format_events(events, duration_s, start)
            files.write_text(folder / f"{stem}_events.tsv", labels)
            paths.append(folder / f"{stem}_eeg.edf")
            files.write_bytes(paths[-1], edf_bytes(recording, start))
    return paths


def edf_bytes(recording: SimulatedRecording, start: datetime.datetime) -> bytes:
    signals = [
        edfio.EdfSignal(
            np.clip(samples.astype(np.float64), *RANGE_UV),
            recording.rate_hz,
            label=electrode,
            physical_dimension="uV",
            physical_range=RANGE_UV,
        )
        for electrode, samples in zip(ELECTRODES_10_20, recording.signal.T, strict=True)
    ]
    header = edfio.Recording(startdate=start.date(), equipment_code="eegjax_simulator")
    content = io.BytesIO()
    edfio.Edf(signals, recording=header, starttime=start.time()).write(content)
    return content.getvalue()
