"""The simulator under the name that earlier releases' examples import."""

from eegjax.simulator import SimulatedRecording, simulate_recording, write_corpus

__all__ = ["SimulatedRecording", "simulate_recording", "write_corpus"]
