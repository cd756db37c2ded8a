"""Frozen code that only the programs and checkpoints of earlier releases need."""
