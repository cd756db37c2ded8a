"""The detectors that score each channel by itself, with shared weights, and pool the results.

samples -> `features` -> encoder -> temporal head, given the `baseline` -> `pooling` -> score
"""
