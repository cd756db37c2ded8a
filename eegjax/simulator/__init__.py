"""Seeded scalp EEG with artefacts and seizures, for demonstrations and tests."""

from eegjax.simulator.mixing import SimulatedRecording, simulate_recording
from eegjax.simulator.writing import write_corpus

__all__ = ["SimulatedRecording", "simulate_recording", "write_corpus"]
